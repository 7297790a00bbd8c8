"""The values of the options."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .. import mention, values
from ..level import Level
from ..sources import Source
from .combinations import check_combinations
from .groups import OPTIONS, DesignOptions, declared

if TYPE_CHECKING:
    from ..boosters import Boosters
    from ..classes import ClassPolygons, ClassRaster
    from ..cost_model import CostModel
    from ..physics import Electricity, Heat, Piped
    from ..prices import Norm
    from ..progress import Progress
    from ..sources import Corridors, Crossings, Drawn, Existing, Obstacles, Raster

USUALLY_ONE = ("cost_raster", "penalty_raster", "along", "elevation")  # layers, which are then saved without a list


class Options:
    """An attribute for each option, as its parser gives it: distances in metres and times in seconds.

    One that is not given has its default, which for most is None. Only the types are listed here, and a test
    holds them to the declarations.
    """

    flow: str | tuple[str, ...] | None
    signed_flow: bool | None
    flow_scale: float | None
    default_flow: float | None
    diversity: object | None
    customers: float | str | None
    sink_where: str | None

    cost: str | CostModel | None
    per_line: float | None
    norm: Norm | None

    cost_raster: tuple[Raster, ...] | None
    obstacles: tuple[Obstacles, ...] | None
    along: tuple[Corridors, ...] | None

    grade_factor: str | None
    side_slope_factor: str | None
    max_grade: float | None
    max_side_slope: float | None
    penalty_raster: tuple[Raster, ...] | None

    width: float | None
    per_bend: float | None
    per_bend_degree: float | None
    max_bend: float | None
    min_straight: float | None
    per_junction: float | None
    merge_within: float | None
    material_share: float | None
    crossings: tuple[Crossings, ...] | None

    max_path_length: float | None
    max_path_length_field: str | None
    max_exit: float | None
    skip_unreachable: bool

    junctions: str | None
    max_branches: int | None
    no_crossing: bool | None
    clearance: float | None

    existing: tuple[Existing, ...] | None
    locked: tuple[Drawn, ...] | None
    phase: str | None

    sink_capacity: float | str | None
    sink_cost: float | str | None
    sink_cost_per_flow: float | str | None
    max_sinks: int | None
    max_feeders: float | str | None
    per_feeder: float | None
    terminal_value: float | str | None
    value_per_flow: float | None
    split_flow: bool | None
    min_connected_flow: float | None
    terminal_cost: float | str | None
    max_flow: float | None

    physics: Piped | Heat | Electricity | None
    max_runs: int | None
    elevation: tuple[Raster, ...] | None
    follow_ground: bool | None
    elevation_field: str | None

    boosters: Boosters | None
    boosters_at: tuple[Drawn, ...] | None
    per_regulator: float | None
    min_section: float | None

    upper_level: Level | None
    backup: bool | str | None
    max_unsecured_flow: float | None
    separation: float | None
    shared_per_km: float | None
    derating: tuple[float, ...] | None
    class_raster: tuple[ClassRaster, ...] | None
    class_polygons: tuple[ClassPolygons, ...] | None
    class_field: str | None

    method: str | None
    resolution: float | None
    effort: str
    seed: int
    time_limit: float | None
    progress: Progress | bool | None

    def __init__(self, **parsed: object) -> None:
        vars(self).update({name: option.default for name, option in OPTIONS.items()} | parsed)
        if self.boosters is not None and self.boosters.at is not None:
            self.boosters_at = OPTIONS["boosters_at"].read(self.boosters.at, values.spelled("boosters_at"))
            self.boosters = replace(self.boosters, at=None)
        check_combinations(vars(self))

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, object], group: type = DesignOptions) -> Options:
        """Parse the keywords of a call that takes the options in `group`.

        Raises
        ------
        TypeError
            For a keyword that is no option, as any Python function would.
        InputError
            For a value that cannot be used.
        """
        known = declared(group)
        for name in keywords:
            if name not in known:
                raise TypeError(f"Unexpected keyword argument {name!r}.{values.suggestion(name, known)}")
        given = {name: value for name, value in keywords.items() if value is not None and name in OPTIONS}
        return cls(**{name: known[name].read(value, mention.option(name)) for name, value in given.items()})

    def but(self, **parsed: object) -> Options:
        """The same with other values, which are parsed already."""
        return Options(**vars(self) | parsed)

    @property
    def branches_at_sites(self) -> bool:
        """Whether lines may branch only at terminals and sinks. Strings have no junctions either."""
        return self.junctions == "sites" or self.max_branches == 1

    @property
    def has_stations(self) -> bool:
        return self.boosters is not None or self.per_regulator is not None

    @property
    def flow_fields(self) -> tuple[str, ...]:
        """One for each load case."""
        return (self.flow,) if isinstance(self.flow, str) else self.flow or ()

    @property
    def cuts_lines(self) -> bool:
        """Whether a station or a change of size may divide a route."""
        return self.has_stations or self.min_section is not None

    def as_json(self) -> dict[str, Any]:
        """The options that are set, as plain values. A layer is its file's name; `Study` has its rules, and levels."""
        given = {name: getattr(self, name) for name in OPTIONS if name not in ("progress", "upper_level")}
        if self.norm is not None:
            p, bearing, ratio = self.norm
            given["norm"] = f"p:{p!r}" if ratio == 1 else f"ellipse:{bearing!r},{ratio!r}"
        if self.cost is not None and not isinstance(self.cost, str):
            given["cost"] = repr(self.cost)
        given |= {name: given[name].describe() for name in ("physics", "boosters") if given[name] is not None}
        given |= {name: given[name][0] for name in USUALLY_ONE if len(given[name] or ()) == 1}
        return {name: _plain(value) for name, value in given.items() if value is not None}


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Source):
        return "in memory" if value.path is None else os.path.basename(value.path)
    return value
