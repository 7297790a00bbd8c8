"""Every `sh` and `python` block of the manual runs, page by page, in a folder that holds the example."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.model.options import OPTIONS
from geosteiner.model.options.combinations import as_markdown
from geosteiner.workflows.example import write_example

ROOT = Path(__file__).parent.parent
PAGES = sorted((ROOT / "docs").glob("*.md"))
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PLAIN_COMMAND = re.compile(r"""geosteiner (?:[\w .,:=%/-]|'[^']*'|"[^"$`\\!]*")*""")  # a shell would only split it


@pytest.fixture(scope="module")
def shell_environment(tmp_path_factory):
    """The environment of a shell in which `geosteiner` and `python` are those under test."""
    folder = tmp_path_factory.mktemp("bin")
    for name, arguments in (("geosteiner", "-m geosteiner"), ("python", "")):
        (folder / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n')
        (folder / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


def run_in_shell(code, environment):
    """Plain commands at a block's end run in this process instead, which saves loading the solver for each."""
    lines, commands = code.replace("\\\n", "").splitlines(), []
    while lines and PLAIN_COMMAND.fullmatch(lines[-1]):
        commands.insert(0, lines.pop())
    shell = ["bash", "-eo", "pipefail", "-c", "\n".join(lines)]
    done = subprocess.run(shell, env=environment, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
    for command in commands:
        assert run(shlex.split(command)[1:]) == 0, command


@pytest.mark.skipif(shutil.which("bash") is None, reason="the manual's commands need bash")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_blocks_of_a_page_run(page, tmp_path, monkeypatch, shell_environment):
    write_example(tmp_path, overwrite=False)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text, names = page.read_text("utf-8"), {"__name__": "manual"}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            exec(compile("\n" * text.count("\n", 0, block.start(2)) + code, page, "exec"), names)
        else:
            run_in_shell(code, shell_environment)


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.name)
def test_links_lead_to_files_and_sections(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)
    for target, section in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists()
        if section:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), flags=re.MULTILINE)
            assert section in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in PAGES if f"(docs/{page.name})" not in readme] == []


def test_the_python_reference_has_every_public_name():
    quoted = re.findall(r"`(\w+)", (ROOT / "docs" / "python.md").read_text("utf-8"))
    members = [name for name in [*vars(gs.Network), *gs.Network.__annotations__] if not name.startswith("_")]
    assert {*gs.__all__, *OPTIONS, *members} - set(quoted) == set()


def test_the_manual_prints_the_table_of_combinations():
    assert as_markdown() in (ROOT / "docs" / "limits.md").read_text("utf-8")
