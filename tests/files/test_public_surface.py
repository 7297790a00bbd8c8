"""What has been public stays so. Run this file as a script to add what is new to the snapshot."""

import dataclasses
import inspect
from pathlib import Path

import typer

import geosteiner as gs
from geosteiner.cli.app import build
from geosteiner.costs.published_stations import STATION_PRESETS
from geosteiner.formats.study_file import KEYS

KEPT = Path(__file__).parent / "kept"
SNAPSHOT = KEPT / "public.txt"


def parameters(name, function):
    """Each with its place, unless it is keyword-only. One that is optional may be left out by a caller."""
    for at, one in enumerate(inspect.signature(function).parameters.values()):
        if not one.name.startswith("_") and one.name != "self":
            place = "" if one.kind is one.KEYWORD_ONLY else f"{at}: "
            default = "" if one.default is one.empty else f"={one.default!r}"
            yield f"{name}({place}{one.name}{default})"


def python_names():
    for name in gs.__all__:
        thing = getattr(gs, name)
        yield name
        if inspect.isfunction(thing) or (inspect.isclass(thing) and thing is not gs.Network):
            yield from parameters(name, thing)
    yield from (f"Network.{one.name}" for one in dataclasses.fields(gs.Network) if not one.name.startswith("_"))
    for name, member in vars(gs.Network).items():
        if not name.startswith("_"):
            yield f"Network.{name}"
            if inspect.isfunction(member):
                yield from parameters(f"Network.{name}", member)


def command_line():
    root = typer.main.get_command(build())
    for name, command in {"geosteiner": root, **{f"geosteiner {n}": one for n, one in root.commands.items()}}.items():
        for at, one in enumerate(command.params):
            flags = [flag for flag in (*one.opts, *one.secondary_opts) if flag.startswith("-")]
            yield from (f"{name} {flag}" for flag in flags or [f"({at}: {one.name})"])


def surface():
    others = [*(f"study file: {key}" for key in KEYS), *(f"preset:{name}" for name in (*gs.presets, *STATION_PRESETS))]
    return {*python_names(), *command_line(), *others}


def test_nothing_public_has_gone():
    assert sorted(set(SNAPSHOT.read_text().splitlines()) - surface()) == []


def test_everything_public_is_in_the_snapshot():
    assert sorted(surface() - set(SNAPSHOT.read_text().splitlines())) == [], f"Run: python {__file__}"


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(sorted({*SNAPSHOT.read_text().splitlines(), *surface()})) + "\n")
