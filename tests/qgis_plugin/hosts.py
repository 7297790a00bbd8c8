"""A real QGIS with an empty profile, on the command line and on a virtual screen."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path

PLUGIN = "geosteiner_qgis"
PATIENCE_S = 600  # so that a hang ends; nothing is timed by it
QUIET_PROFILE = """\
[app]
news-feed\\disabled=true
plugin_installer\\checkOnStart=false
[plugins]
automatically-check-for-updates=false
[fonts]
downloadMissingFonts=false
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
NewsFeed\\httpfeedqgisorg\\disabled=true
"""


def prefixes():
    """The installations to test: those in GEOSTEINER_TEST_QGIS, else the one on PATH, if any."""
    named = os.environ.get("GEOSTEINER_TEST_QGIS")
    if named:
        return [Path(prefix) for prefix in named.split(os.pathsep)]
    found = shutil.which("qgis") and shutil.which("xvfb-run")
    return [Path(shutil.which("qgis")).parent.parent] if found else []


class Host:
    def __init__(self, prefix, home, plugin_zip):
        self.prefix, self.home, self.plugin_zip = prefix, home, plugin_zip
        self.environment = home / "data" / "geosteiner" / "qgis"
        (home / "run").mkdir(mode=0o700, parents=True, exist_ok=True)
        # An activated virtual environment on PATH would disable QGIS's Python.
        self.variables = {
            **{
                name: value for name, value in os.environ.items() if not re.match("PYTHON|VIRTUAL_ENV|GEOSTEINER", name)
            },
            "PATH": f"{prefix}/bin:/usr/bin:/bin",
            "LC_ALL": "C.UTF-8",
            "PROJ_NETWORK": "OFF",
            "XDG_DATA_HOME": str(home / "data"),
            "XDG_RUNTIME_DIR": str(home / "run"),
        }
        if (prefix / "conda-meta").is_dir():  # what its activation would set
            self.variables |= {
                "QGIS_PREFIX_PATH": str(prefix),
                "PYTHONPATH": f"{prefix}/share/qgis/python/plugins:{prefix}/share/qgis/python",
                "QT_PLUGIN_PATH": f"{prefix}/plugins",
                "PROJ_DATA": f"{prefix}/share/proj",
                "GDAL_DATA": f"{prefix}/share/gdal",
                "GDAL_DRIVER_PATH": f"{prefix}/lib/gdalplugins",
            }

    def __enter__(self):
        return self

    def __exit__(self, *_):
        shutil.rmtree(self.environment, ignore_errors=True)  # a gigabyte, which pytest would keep

    def install(self):
        with zipfile.ZipFile(self.plugin_zip) as archive:
            archive.extractall(self.home / "headless/profiles/default/python/plugins")
        done = self.process("plugins", "enable", PLUGIN)
        assert done.returncode == 0, done.stdout + done.stderr

    def start_process(self, *arguments, **variables):
        # Debian's wrapper passes a flag that the program rejects.
        program = next(filter(Path.exists, [self.prefix / "bin/qgis_process.bin", self.prefix / "bin/qgis_process"]))
        headless = {"QGIS_CUSTOM_CONFIG_PATH": str(self.home / "headless"), "QT_QPA_PLATFORM": "offscreen"}
        return subprocess.Popen(
            [program, *map(str, arguments)],
            env={**self.variables, **headless, **{name: str(value) for name, value in variables.items()}},
            cwd=self.home,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def process(self, *arguments, **variables):
        process = self.start_process(*arguments, **variables)
        stdout, stderr = process.communicate(timeout=PATIENCE_S)
        return subprocess.CompletedProcess(arguments, process.returncode, stdout, stderr)

    def run(self, algorithm, variables=None, **parameters):
        """The results of `qgis_process run`, which must succeed."""
        words = [f"{name}={value}" for name, value in parameters.items()]
        done = self.process("--json", "run", f"geosteiner:{algorithm}", "--", *words, **(variables or {}))
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout[done.stdout.index("{") :])["results"]

    def children(self):
        """The command lines of all live processes that run in this host's private environment."""
        found = []
        for path in Path("/proc").glob("[0-9]*/cmdline"):
            with suppress(OSError):
                if (command := path.read_bytes()).startswith(bytes(self.environment)):
                    found.append(command)
        return found

    def wait_for_children(self):
        deadline = time.monotonic() + PATIENCE_S
        while self.children():
            assert time.monotonic() < deadline, self.children()
            time.sleep(0.05)

    @contextmanager
    def forking_python(self):
        """A stand-in for the private environment's Python, which runs the installed core without starting it anew."""
        script, core = Path(__file__).with_name("forking.py"), next(self.home.glob(f"headless/**/{PLUGIN}/core"))
        with tempfile.TemporaryDirectory() as name:  # a socket's path must be short
            address, stand_in, alias = (Path(name, part) for part in ("socket", "python", "environment"))
            alias.symlink_to(self.environment)  # so that it is none of `children`
            stand_in.write_text(f"#!/bin/sh\nexec '{sys.executable}' -I -S '{script}' '{address}' \"$@\"\n")
            stand_in.chmod(0o755)
            command = [alias / "env/bin/python", "-I", "-X", "utf8", script, "serve", address, core]
            with subprocess.Popen(
                command, env={**os.environ, "PROJ_NETWORK": "OFF"}, stdin=subprocess.DEVNULL
            ) as server:
                try:
                    while not address.exists():
                        assert server.poll() is None
                        time.sleep(0.02)
                    yield str(stand_in)
                finally:
                    server.kill()

    @contextmanager
    def desktop(self):
        """QGIS itself, with the zip installed as a user would."""
        mailbox, profiles = self.home / "mailbox", self.home / "desktop"
        for folder in (mailbox, profiles):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
        settings = profiles / "profiles/default/QGIS/QGIS3.ini"
        settings.parent.mkdir(parents=True)
        settings.write_text(QUIET_PROFILE)
        command = ["xvfb-run", "-a", "-s", "-screen 0 1600x1200x24", self.prefix / "bin/qgis", "--nologo"]
        command += ["--noversioncheck", "--profiles-path", profiles, "--code", Path(__file__).with_name("puppet.py")]
        with (mailbox / "log").open("w") as log:
            process = subprocess.Popen(
                command,
                env={**self.variables, "PUPPET_MAILBOX": str(mailbox), "PUPPET_FOLDER": str(Path(__file__).parent)},
                cwd=self.home,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            desktop = Desktop(process, mailbox)
            desktop.ask("install", str(self.plugin_zip))
            yield desktop
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
            process.wait()


class Desktop:
    def __init__(self, process, mailbox):
        self.process, self.mailbox = process, mailbox

    def ask(self, function, *arguments, **keywords):
        """Call a function of puppet.py inside QGIS."""
        letter, reply = self.mailbox / "letter", self.mailbox / "reply.json"
        letter.write_text(json.dumps([function, arguments, keywords], default=str))
        letter.rename(self.mailbox / "request.json")
        deadline = time.monotonic() + PATIENCE_S
        while not reply.exists():
            alive = self.process.poll() is None and time.monotonic() < deadline
            assert alive, "QGIS has crashed or hangs:\n" + (self.mailbox / "log").read_text()
            time.sleep(0.02)
        answer, fault = json.loads(reply.read_text())
        reply.unlink()
        assert fault is None, fault
        return answer

    def run(self, algorithm, **parameters):
        """Fill in a dialog and press Run, which must succeed. The report, which takes a second, is made on request."""
        parameters = parameters if algorithm == "report" else {"MAP": None, **parameters}
        outcome = self.ask("run", algorithm, parameters)
        assert outcome["ok"], outcome["log"]
        return outcome

    def run_by_hand(self, algorithm, entries, **parameters):
        """The same, with `entries` made in the plugin's own widgets as hands.enter describes."""
        return self.run(algorithm, **parameters, **self.ask("by_hand", algorithm, parameters, entries))

    def scratch(self, name, shapes, **fields):
        """Add a scratch layer of shapes in the CRS of the fixture `sites`, and give its id."""
        kinds = {name: "string" if isinstance(values[0], str) else "double" for name, values in fields.items()}
        source = f"{shapes[0].geom_type}?crs=EPSG:32617" + "".join(
            f"&field={name}:{kind}" for name, kind in kinds.items()
        )
        rows = list(zip([shape.wkt for shape in shapes], *fields.values(), strict=True))
        return self.ask("open_layer", source, name, "memory", rows)

    def refusal(self, algorithm, **parameters):
        """The log of a run that must fail, and not with a traceback."""
        outcome = self.ask("run", algorithm, parameters)
        assert not outcome["ok"], outcome["log"]
        assert "Traceback" not in outcome["log"], outcome["log"]
        return outcome["log"]
