"""Reading a study's upper level."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from ..errors import InputError
from ..formats import paths
from ..model import mention, values
from ..model.arrays import Floats
from ..model.level import Level
from ..model.options import OPTIONS, Options, StudyOptions, declared
from ..model.options.levels import INHERITED, OF_SINKS, OF_SITES, OF_TERMINALS
from ..model.physics import Electricity
from ..model.sources import Drawn, Source
from ..model.study import Study, Upper
from ..model.unit_names import is_same_flow
from .area import Area
from .features import read_near
from .station_list import read_station_list

LEVEL_KEYS = tuple(name for name in declared(StudyOptions) if name not in (*OF_SITES, *OF_SINKS, *OF_TERMINALS))
_SHARED = (*OF_SITES, *OF_SINKS, "effort", "seed", "resolution")


def read_upper(study: Study, given: Options, area: Area, read: Callable[[Options], Study]) -> Upper:
    """`given` are the study's options before any default, and `read` reads its sites with others."""
    level = given.upper_level
    assert level is not None
    try:
        upper = read(_options(level, given))
        _check_together(study, upper)
        stations, at = read_station_list(level.stations, study), _places(level, area, study)
    except InputError as error:
        raise InputError(f"In {values.spelled('upper_level')}: {error.notice.marked}", error.features) from None
    own = {name: value for name, value in upper.options_as_json().items() if name in level.options}
    described = {"stations": stations.rows, **own, "cost": upper.cost.describe()}
    described |= {name: False for name, value in level.options.items() if value is False}
    described |= {name: one for name in ("width", "clearance") if (one := getattr(upper.options, name)) is not None}
    inputs = {name: one for name, one in upper.inputs.items() if name.partition(".")[0] in level.options}
    if level.at is not None:
        inputs["at"] = Drawn.of(level.at).as_json()
    if isinstance(level.stations, str) and os.path.isfile(paths.split(level.stations)[0]):
        inputs["stations"] = Source(level.stations).as_json()
    study.inputs |= {f"upper_level.{name}": record for name, record in inputs.items()}
    return Upper(stations, at, upper, described)


def _options(level: Level, lower: Options) -> Options:
    parsed: dict[str, Any] = {name: getattr(lower, name) for name in (*_SHARED, *INHERITED)}
    for name, value in level.options.items():
        if name not in LEVEL_KEYS:
            hint = " Give it for the whole study." if name in OPTIONS else values.suggestion(name, LEVEL_KEYS)
            raise InputError(f'A level has no option "{name}".{hint}')
        is_taken_away = value is False and OPTIONS[name].metavar
        parsed[name] = None if is_taken_away else OPTIONS[name].read(value, mention.option(name))
    if parsed.get("cost") is None:
        raise InputError("The level has no prices.", remedy=f"Give it a {mention.option('cost')} of its own.")
    if parsed["diversity"] is None:
        parsed["customers"] = None
    if parsed["elevation"] is None and parsed["elevation_field"] is None and "follow_ground" not in level.options:
        parsed["follow_ground"] = None
    return Options(**parsed)


def _check_together(lower: Study, upper: Study) -> None:
    """Flows and money pass between the levels as they are."""
    money = [one.cost.currency.upper() for one in (lower, upper) if one.cost.currency]
    if len(set(money)) > 1:
        raise InputError(f"Its prices are in {money[1]}, and the lower level's in {money[0]}.", remedy="Convert one.")
    below, above = lower.options.physics, upper.options.physics
    units = [str(own.flow_unit) if (own := one.options.physics) else one.cost.flow_unit for one in (lower, upper)]
    if units[0] and units[1] and (not is_same_flow(units[0], units[1]) or "A" in units):
        raise InputError(
            f"Its flows are in {units[1]}, and the lower level's in {units[0]}.",
            remedy=f"Give both one {mention.option('flow_unit')}, which is not amperes.",
        )
    if below and above and (below.kind, below.direction) != (above.kind, above.direction):
        raise InputError(
            f"It is {above.kind} {above.direction}, and the lower level {below.kind} {below.direction}.",
            remedy=f"Give both one kind and one {mention.option('direction')}.",
        )
    if isinstance(lower.options.max_feeders, str):
        raise InputError(f"At the stations, {values.spelled('max_feeders')} must be a number and not a field.")
    for physics, key in ((below, "sink_pressure"), (above, "terminal_pressure")):
        if physics and not isinstance(physics, Electricity) and _names_field(physics, key):
            raise InputError(f"At the stations, {mention.option(key)} must be a pressure and not a field.")


def _names_field(physics: Any, key: str) -> bool:
    given = (physics.as_liquid() if physics.kind == "heat" else physics).pressure(key)
    return given is not None and given.field is not None


def _places(level: Level, area: Area, study: Study) -> Floats | None:
    if level.at is None:
        return None
    layer = read_near(Drawn.of(level.at, "at"), "the places for stations", area)
    if not len(layer):
        raise InputError(f"There are no places for stations in {layer.name}.", remedy='Add some, or leave out "at".')
    if (lines := shapely.get_dimensions(layer.shapes) == 1).any():
        raise layer.fault(lines, "a line", "Give each place for a station as a point or a plot.")
    study.warnings += layer.warnings
    inside = shapely.point_on_surface(shapely.get_parts(shapely.make_valid(layer.shapes)))
    return np.asarray(shapely.get_coordinates(inside))
