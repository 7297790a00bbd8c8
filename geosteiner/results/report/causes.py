"""The lines of a drawing that each explain several of its problems."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ...formats.names import level_of
from ...model.units import BAR
from ..exports.headings import is_heat
from . import wording

if TYPE_CHECKING:
    from ...model.arrays import Floats
    from ...model.network import Network

OF_A_PATH = ("pressure", "voltage", "rating")  # kinds of problem that a line nearer the sink may cause
OF_A_LINE = ("velocity", "gradient", "current", "capacity")
LEAST_SHARE = 0.5  # of the drop along a path
LEAST_OF_RANGE = 0.3  # of the network's range of levels: with less, the hills or the limits are at fault
MOST = 3


class Cause(NamedTuple):
    line: int  # its position
    problems: list[int]  # theirs
    text: str


def causes(network: Network) -> list[Cause]:
    """Each line that takes most of the drop on the paths of several problems, the one with the most first."""
    problems, lines, level = network.tables.get("problems"), network.lines, level_of(network)
    if problems is None or level is None or lines.empty or not problems["kind"].isin(OF_A_PATH).any():
        return []
    levels = network.nodes.set_index("node_id")[level].astype(float)
    steps = lines["from_node"].map(levels) - lines["to_node"].map(levels)
    steps = lines.get("drop_bar", steps)
    if network.summary.get("physics", {}).get("is_dense") and "gradient_pa_m" in lines and not is_heat(network.summary):
        steps = lines["gradient_pa_m"] * lines["length_m"] / BAR  # no size mends a climb
    drops = np.abs(np.nan_to_num(steps.to_numpy(float, na_value=np.nan)))
    worst, totals = _worst_on_paths(network, drops)
    explained: dict[int, dict[int, float]] = defaultdict(dict)  # each problem's share, by the line
    for at, near in _lines_at(network).items():
        first = min(near, key=lambda line: totals[line])  # at a node, the line that leaves it
        line, kind = int(worst[first]), problems["kind"].iloc[at]
        if kind in OF_A_PATH and drops[line] > max(
            LEAST_SHARE * totals[first], LEAST_OF_RANGE * np.ptp(levels.dropna())
        ):
            explained[line][at] = drops[line] / totals[first]
        elif kind in OF_A_LINE:
            explained[max(near, key=lambda line: drops[line])][at] = 0.0
    several = [line for line, own in explained.items() if len(own) > 1 and any(own.values())]
    several.sort(key=lambda line: -len(explained[line]))
    return [Cause(line, list(explained[line]), _text(network, line, explained[line], level)) for line in several[:MOST]]


def _lines_at(network: Network) -> dict[int, list[int]]:
    """The lines at each problem's place."""
    places, lines = network.tables["problems"].geometry, network.lines
    at, line = lines.sindex.query(places, predicate="dwithin", distance=0.5)
    found = pd.Series(line).groupby(at).agg(list).to_dict()
    return {int(problem): near for problem, near in found.items()}


def _worst_on_paths(network: Network, drops: Floats) -> tuple[list[int], list[float]]:
    """For each line, the one with the greatest drop from there to the sink, and the sum of the drops."""
    following = dict(zip(network.nodes["node_id"], network.nodes["next_node"].fillna(-1), strict=True))
    leaving = {node: at for at, node in enumerate(network.lines["from_node"])}
    worst, totals = list(range(len(drops))), drops.tolist()
    for at, node in enumerate(network.lines["to_node"]):
        for _ in following:
            if node not in following:
                break
            if (line := leaving.get(node)) is not None:
                worst[at], totals[at] = line if drops[line] > drops[worst[at]] else worst[at], totals[at] + drops[line]
            node = following[node]
    return worst, totals


def _text(network: Network, line: int, shares: dict[int, float], level: str) -> str:
    size, count = wording.cell(network.lines.iloc[line].get("size")), len(network.tables["problems"])
    which = f"all {count:,}" if len(shares) == count else f"{len(shares):,} of the {count:,}"
    least = min(share for share in shares.values() if share)
    lost = "change in voltage" if level == "voltage_pu" else "pressure drop"
    return (
        f"({size}) " * bool(size) + f"is the likely cause of {which} problems. "
        f"It takes {int(100 * least)}% or more of the {lost} on their paths, so try a larger size there."
    )
