"""The list of commands, and how the program ends."""

import gc
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from .. import __version__
from ..errors import GeosteinerError
from ..model.values import flagged
from . import console, interrupts

# Each is a function in the module of the same name, in the order that `--help` lists them.
COMMANDS = (
    "design",
    "check",
    "evaluate",
    "adapt",
    "sweep",
    "alternatives",
    "surface",
    "presets",
    "report",
    "export",
    "example",
    "warmup",
    "versions",
)
FAILED = 1


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"geosteiner {__version__}")
        raise typer.Exit


def _geosteiner(
    events: Annotated[
        bool,
        typer.Option(
            "--events",
            help="For programs: print progress, warnings, errors and the result as lines of JSON on stdout, and stop "
            "when a pipe on stdin closes.",
        ),
    ] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Design the cheapest branching network of pipelines or power lines over real terrain.

    Exit codes: 0 done, 2 bad input or usage, 3 no feasible design, 130 interrupted.
    """
    console.events = events
    if events:
        interrupts.stop_when_stdin_closes()


def build() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    app.callback()(_geosteiner)
    for name in COMMANDS:
        app.command(name)(getattr(import_module(f".{name}", __package__), name))
    return app


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and give its exit code."""
    console.events = console.has_failed = False
    log = logging.getLogger("geosteiner")
    log.disabled = True  # the commands print warnings themselves
    try:
        build()(arguments, prog_name="geosteiner", windows_expand_args=False)  # wells[1].gpkg is no pattern
    except SystemExit as ending:
        code = int(ending.code or 0)
        if code == interrupts.INTERRUPTED:
            console.fail("Interrupted.", code)
        elif code and console.events and not console.has_failed:
            console.fail(f"The command line cannot be used: {ending.__context__}", code)
        return code
    except KeyboardInterrupt:
        return console.fail("Interrupted.", interrupts.INTERRUPTED)
    except GeosteinerError as error:
        return console.fail(error.notice, console.exit_code(error))
    except MemoryError:
        return console.fail(f"Out of memory. Design a smaller area, or set a coarser {flagged('resolution')}.", FAILED)
    except Exception as error:
        console.fail(f"This is a fault in geosteiner, not in the inputs: {error!r}", FAILED)
        raise
    finally:
        log.disabled = console.events = False
    return 0


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a site's name may have letters that the terminal lacks
            stream.reconfigure(errors="backslashreplace")
    interrupts.stop_promptly()
    gc.set_threshold(100_000)  # imports and the compiler make many objects that live to the end
    code = run()
    if code == interrupts.INTERRUPTED:  # all is unwound, and unloading the compiler would take another second
        sys.stdout.flush()
        os._exit(code)
    gc.freeze()  # a last search for cycles among them would take half a second
    sys.exit(code)
