"""`geosteiner sweep`."""

import os
import re
from typing import Annotated, Any

import typer

from ..errors import InputError, counted
from ..model.notice import Notice
from ..model.options import DesignOptions
from ..model.values import flagged
from . import console
from .flags import Json, Terminals, study_flags
from .request import gather, layer_argument
from .results import amount
from .swept import FolderOverwrite, rows_of, show_sweep

Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="OPTION=VALUES",
        help="An option and its values, as in max_path_length=20km,25km. If repeated, all combinations are run.",
    ),
]
Scenarios = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="A table with a row for each scenario and a column for each option it changes."),
]
Folder = Annotated[
    str | None,
    typer.Option("-o", "--output", metavar="FOLDER", help="Where the results go. A rerun skips what is finished."),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes. By default one for each core, up to 8.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on instead.")]


@study_flags(DesignOptions)
def sweep(
    terminals: Terminals,
    vary: Vary = None,
    scenarios: Scenarios = None,
    output: Folder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: FolderOverwrite = False,
    json: Json = False,
    **flags: Any,
) -> None:
    """Design a network for each of several limits, prices, flow fields, rasters or seeds, and compare them."""
    request = gather(terminals, flags)
    with console.progress() as report:
        from ..workflows.sweeps import sweeping

        swept = sweeping.sweep(
            request.terminals,
            request.sink,
            vary=read_vary(vary or []),
            scenarios=scenarios,
            output=output,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            **request.options,
            progress=report,
        )
    rows = rows_of(swept)
    width = max(len(row["name"]) for row in rows)
    lines = [f"{counted(len(rows), 'scenario')}, {len(swept.networks):,} with a design."]
    lines += [f"  {row['name']:<{width}}  {_outcome(row, swept._messages[row['name']])}" for row in rows]
    show_sweep(swept, lines, output, json)
    if any(row["status"] == "failed" for row in rows):
        raise typer.Exit(console.fail("Some scenarios failed. A rerun tries those again.", 1))


def read_vary(arguments: list[str]) -> dict[str, list[Any]]:
    """Each option's values. Commas part them, but for those inside a formula.

    >>> read_vary(["cost=length,power:1,0.5,fixed=2,pipes.csv", "seed=1", "seed=2"])
    {'cost': ['length', 'power:1,0.5,fixed=2', 'pipes.csv'], 'seed': ['1', '2']}
    """
    lists: dict[str, list[Any]] = {}
    for argument in arguments:
        name, _, text = (part.strip() for part in argument.partition("="))
        name = name.strip("-").replace("-", "_")
        if not text:
            raise InputError(
                f'{flagged("vary")} takes an option and its values, as in max_path_length=20km,25km, not "{argument}".'
            )
        if text.startswith(("{", '["', "[{")) or name == "sink_where" or os.path.isfile(text):
            parts = [layer_argument(text)]
        elif name in ("cost", "norm"):
            parts = [part.strip() for part in re.split(r",(?!\s*(?:[-+.\de]+\s*(?:,|$)|[-+.\w]+\s*=))", text)]
        else:
            parts = [part.strip() for part in text.split(",")]
        if any(re.fullmatch(r"0\d\d[a-z]*", part) for part in parts[1:] if isinstance(part, str)):
            raise InputError(f'In "{argument}" commas part the values, so write numbers without them.')
        lists.setdefault(name, []).extend(filter(None, parts))
    return lists


def _outcome(row: dict[str, Any], message: Notice) -> str:
    if row["total_cost"] is None:
        return f"{row['status']}: " + message.marked.replace("\n", " ")
    notes = [f"{amount(row['total_length_m'] / 1000)} km", f"longest path {amount(row['longest_path_m'] / 1000)} km"]
    notes += [f"{row['unconnected']:,} left out"] * bool(row["unconnected"])
    notes += [f"the design of {row['design_from']}"] * bool(row["design_from"])
    notes += ["from an earlier run"] * row["reused"]
    return f"cost {amount(row['total_cost'])} ({', '.join(notes)})"
