"""How an adapted design differs from the earlier one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....formats.names import layer_name
from ....model import symbols
from .. import wording
from ..changed import site_change
from ..marks import marks_of, titles
from ..wording import column_number, distance, heading, signed
from .table import Cell, Link, Section, figures, node_links

if TYPE_CHECKING:
    from ....model.network import Network

LINES = ("kept", "resized", "moved", "added", "removed", "unpriced")


def costs(network: Network) -> Iterator[Section]:
    """Before, after and difference, each of which adds up to its total."""
    if (changes := network.tables.get("changes")) is None or network.summary["changes"].get("built"):
        return
    summary = network.summary["changes"]
    new, old = (changes[changes["version"] == version] for version in ("new", "old"))
    before, after = (part.groupby("change")["cost"].sum().to_dict() for part in (old, new))
    old_lines = summary.get("old_lines_cost", summary["old_cost"])
    before["resized"] = summary.get("old_resized_cost", 0.0)
    before["kept"] = old_lines - old["cost"].sum() - before["resized"]
    listed = pd.concat([new, old[old["change"].isin(["removed", "unpriced"])]])
    greatest = max(summary["old_cost"], network.total_cost)

    def row(name: str, lines: pd.DataFrame | None, was: float, now: float) -> list[Cell]:
        counts = ["", ""] if lines is None else [f"{len(lines):,}", distance(lines["length_m"].sum())]
        difference = signed(column_number(abs(now - was), greatest), now - was)
        return [name, *counts, column_number(was, greatest), column_number(now, greatest), difference]

    kinds = [kind for kind in LINES if kind == "kept" or kind in set(listed["change"])]
    names = {kind: wording.words(kind) for kind in kinds} | {"unpriced": symbols.UNPRICED}
    rows = [row(names[k], listed[listed["change"] == k], before.get(k, 0), after.get(k, 0)) for k in kinds]
    rest = summary["old_cost"] - old_lines, network.total_cost - new["cost"].sum()
    if max(map(abs, rest)) > 1e-9 * greatest:
        rows.append(row("Sinks, junctions and tie-ins", None, *rest))
    unit = wording.cost_unit(network)
    yield Section(
        "Changes from the earlier design",
        ["Lines", "Number", "Length", *(heading(word, unit) for word in ("Before", "After", "Difference"))],
        list(rows),
        "A kept line stays on its route. A resized one does too, but in another size."
        if "size" in changes
        else "A kept line stays on its route, though its flow and so its cost may differ.",
        totals=[row("Total", None, summary["old_cost"], network.total_cost)],
        minor=(1, 2),
    )


def sites(network: Network) -> Iterator[Section]:
    if (rows := network.tables.get("site_changes")) is None:
        return
    links = node_links(network, rows["node_id"])
    for mark, at in enumerate(np.flatnonzero(rows["change"] == "removed")):
        links[at] = Link(wording.cell(rows["name"].iloc[at]), "site_changes", mark)
    what = zip(rows["change"], rows["moved_m"], strict=True)
    yield Section.of(
        "Sites that changed",
        {
            "Site": links,
            "Change": [site_change(kind, metres) for kind, metres in what],
            **figures(network, rows, ["old_flow", "flow"]),
        },
        text_columns=2,
    )


def obstacles(network: Network) -> Iterator[Section]:
    for marks in (marks for marks in marks_of(network) if marks.table == "new_obstacles"):
        rows = marks.rows.assign(
            factor=marks.rows["factor"].astype(float).mask(marks.rows["no_go"].astype(bool), np.inf)
        )
        yield Section.of(
            "New obstacles",
            {
                "Feature": [Link(title, marks.table, at) for at, title in enumerate(titles(marks))],
                "Layer": [layer_name(layer) for layer in rows["layer"]],
                **figures(network, rows, ["factor", "old_inside_m"]),
            },
            note="The earlier design did not know these. Of a large layer, only those on its routes are listed.",
            text_columns=2,
        )
