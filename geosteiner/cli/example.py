"""`geosteiner example`."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

import typer

from ..workflows.example import write_example
from . import console
from .flags import Json, Overwrite


def example(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The folder to write to. It is made if need be.")],
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write an example study: 50 generated gas wells on real ground in Tennessee."""
    place = Path(os.path.expanduser(folder))
    files = write_example(place, overwrite=overwrite)
    study, output, report = (str(place / name) for name in ("pressure.toml", "network.gpkg", "network.html"))
    words = ["geosteiner", "design", study, "-o", output, "--map", report]
    command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
    data = {"study": study, "files": [str(file) for file in files], "command": command}
    console.result(f"Wrote the example to {place}. Design its network with:\n\n{command}", data, as_json=json)
