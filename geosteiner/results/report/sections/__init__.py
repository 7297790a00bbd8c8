"""The tables of the report."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import backup, cases, changes, levels, money, paths, places, stations
from .table import Section

if TYPE_CHECKING:
    from ....model.network import Network

IN_READING_ORDER = (
    places.problems,
    places.left_out,
    changes.costs,
    changes.sites,
    changes.obstacles,
    levels.levels,
    money.kinds,
    money.statuses,
    money.phases,
    money.bill,
    levels.stations,
    stations.stations,
    stations.valves,
    money.baselines,
    places.sinks,
    places.tie_ins,
    cases.load_cases,
    paths.margins,
    paths.lengths,
    paths.slopes,
    places.crossings,
    places.bends,
    money.classes,
    backup.outages,
    backup.open_points,
    backup.trenches,
    paths.feeders,
    places.pads,
    places.sites,
    places.lines,
)


def sections(network: Network) -> list[Section]:
    """Every table that has something to say. Each maker gives those of its kind."""
    return [section for make in IN_READING_ORDER for section in make(network) if section.rows]
