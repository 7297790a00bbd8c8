"""`geosteiner alternatives`."""

from typing import Annotated, Any

import typer

from ..errors import counted
from ..model.options import DesignOptions
from . import console
from .flags import Json, Terminals, study_flags
from .request import gather
from .results import amount
from .swept import FolderOverwrite, rows_of, show_sweep

Count = Annotated[int, typer.Option(metavar="N", help="The most designs to give, with the cheapest among them.")]
Apart = Annotated[str, typer.Option(metavar="DISTANCE", help="Lines further apart than this count as different.")]
Folder = Annotated[
    str | None,
    typer.Option("-o", "--output", metavar="FOLDER", help="Where the networks, the report and the comparison go."),
]


@study_flags(DesignOptions)
def alternatives(
    terminals: Terminals,
    count: Count = 3,
    apart: Apart = "1km",
    output: Folder = None,
    overwrite: FolderOverwrite = False,
    json: Json = False,
    **flags: Any,
) -> None:
    """Design the cheapest routes or networks that really differ, and compare them as a permit's application does."""
    request = gather(terminals, flags)
    with console.progress() as report:
        from ..workflows.sweeps.alternatives import alternatives as search

        found = search(
            request.terminals,
            request.sink,
            count=count,
            apart=apart,
            output=output,
            overwrite=overwrite,
            **request.options,
            progress=report,
        )
    lines = [f"Found {counted(len(found.networks), 'alternative')}."]
    for row in rows_of(found):
        notes = [f"{amount(row['total_length_m'] / 1000)} km"]
        if row.get("share_apart") is not None:
            notes += [f"{row['extra_cost_share']:+.1%} on A", f"{row['share_apart']:.0%} apart from those above"]
        if penalties := found.networks[row["name"]].summary.get("penalties"):
            notes.append(f"penalties of {amount(penalties)}, which are not money")
        lines.append(f"  {row['name']}  cost {amount(row['total_cost'])} ({', '.join(notes)})")
    show_sweep(found, lines, output, json)
