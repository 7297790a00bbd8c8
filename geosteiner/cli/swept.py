"""What the commands that give several designs print."""

import os
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import console

if TYPE_CHECKING:
    import pandas as pd

    from ..workflows.sweeps.result import Sweep

FolderOverwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files in a folder that is not a sweep's.")]


def rows_of(swept: "Sweep") -> list[dict[str, Any]]:
    return _records(swept.results)


def show_sweep(swept: "Sweep", lines: list[str], output: str | None, as_json: bool) -> None:
    """Print the designs' warnings, then the `lines` and where the files are."""
    from ..model.symbols import distinct_colour
    from ..workflows.sweeps import folder

    for warning in dict.fromkeys(one for network in swept.networks.values() for one in network.summary["warnings"]):
        console.warn(warning)
    rows, files = rows_of(swept), {}
    for at, row in enumerate(rows):
        row["mentions"] = swept._messages[row["name"]].as_data()["mentions"]
        row |= {} if swept.comparison is None else {"colour": distinct_colour(at)}
    if output is not None:
        files = {name: os.path.join(output, file) for name, file in folder.files_of(swept).items()}
        for row in rows:
            network = os.path.join(output, folder.NETWORKS, row["file"])
            row["network"] = network if row["name"] in swept.networks else None
    saved = f"Wrote {output}: open {files['report']}." if files else "Nothing was saved: name a folder with -o."
    compared = {} if swept.comparison is None else {"comparison": _records(swept.comparison)}
    console.result("\n".join([*lines, saved]), {"results": rows, **compared, "files": files}, as_json=as_json)


def _records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))
