"""The levels of corridors: bridges above the ground, and tunnels below it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import geopandas as gpd
import numpy as np
import shapely

from ..errors import counted
from ..model import mention
from ..model.arrays import Array, Ints
from ..model.notice import Notice
from . import cad
from .layers import Layer
from .numerals import EMPTY
from .sheets import key

GROUND = "0"
CLEARANCE = 3.0  # between the heights of two lines, above which one passes over the other
_ON_THE_GROUND = {*EMPTY, "no", "n", "false", "f", "ground"}
_NUMBERED = re.compile(r"layer|(z|grade|road|vertical)?(level|lev)(code)?|[ft]zlev|possol|positionparrapportausol")
_FLAGGED = re.compile(r"(is)?(bridge|tunnel|brunnel|viaduct|flyover|overpass|underpass)|structure(type)?")
_IN_TAGS = re.compile(r'"(?:bridge|tunnel)"\s*(?:=>|:)\s*"(?!no")')


def of(layer: Layer, field: str) -> Array:
    """Each feature's level as text, in one spelling."""
    texts = (re.sub(r"^\+|(?<=\d)[.,]0*$", "", text.casefold().replace("\u2212", "-")) for text in layer.texts(field))
    return np.array([GROUND if text in _ON_THE_GROUND else text for text in texts], object)


def warnings(layer: Layer) -> list[str]:
    """A warning if corridors meet that the layer shows to lie on different levels."""
    joins = f'{mention.rule("joins")} = "vertices" to join them only at shared vertices'
    for field, levels in _shown(layer):
        if count := _meetings(layer.shapes, levels):
            mend = (
                joins
                if key(field) == "othertags"
                else f'{mention.rule("level")} = "{field}" to keep the levels apart, or {joins}'
            )
            return [_warning(layer.name, count, f'"{field}"', mend)]
    if layer.with_heights is not None and (count := _passing_over(layer.with_heights)):
        return [_warning(layer.name, count, "their heights", joins)]
    return []


def off_the_ground(layer: Layer) -> Array:
    """For each feature, the field that shows it to be a bridge or a tunnel; "" if there is none."""
    found = np.full(len(layer), "", object)
    for field, levels in _shown(layer):
        found[(levels != GROUND) & (found == "") & (key(field) != "othertags")] = field
    return found


def warnings_between(layers: Sequence[gpd.GeoDataFrame]) -> list[str]:
    """As `warnings`, where one layer's bridges or tunnels cross the ground's corridors in another."""
    found = []
    for own in layers:
        raised = own[own["level_shown_by"] != ""]
        others = [one[(one["level_shown_by"] == "") & (one["level"] == GROUND)] for one in layers if one is not own]
        if count := sum(shapely.STRtree(one.geometry).query(raised.geometry, "crosses").shape[1] for one in others):
            name, field = raised.iloc[0][["layer", "level_shown_by"]]
            found.append(
                _warning(name, count, f'"{field}"', f'{mention.rule("level")} = "{field}" to keep the levels apart')
            )
    return found


def _warning(name: str, count: int, sign: str, mend: str) -> str:
    where = mention.action("how_to_type", ", in Python or a study file,")
    return Notice(
        f"Lines of {name} are joined at {counted(count, 'crossing')} where, by {sign}, one is a bridge "
        f"or a tunnel on another level.",
        f'Give the layer{where} the rule {mend}. {mention.rule("joins")} = "crossings" confirms these joins.',
    )


def _shown(layer: Layer) -> Iterator[tuple[str, Array]]:
    """The fields that look like levels, numbered ones first."""
    for field in layer.fields:
        if _NUMBERED.fullmatch(key(field)) and layer.driver not in cad.DRIVERS:
            levels = of(layer, field)
            if np.mean([bool(re.fullmatch(r"-?\d", level)) for level in levels]) > 0.5:
                yield field, levels
    for field in layer.fields:
        if _FLAGGED.fullmatch(key(field)):
            yield field, of(layer, field)
        elif key(field) == "othertags":
            yield field, np.array(["1" if _IN_TAGS.search(tags) else GROUND for tags in layer.texts(field)], object)


def _crossing_pairs(lines: Array, some: Ints) -> tuple[Ints, Ints]:
    """The pairs of lines that cross, of which one is among `some`, each once."""
    one, other = shapely.STRtree(lines).query(lines[some], "crosses")
    once = (some[one] < other) | ~np.isin(other, some)
    return some[one][once], other[once]


def _meetings(lines: Array, levels: Array) -> int:
    """The places where two levels cross, whether or not their lines are split there."""
    one, other = _crossing_pairs(lines, np.flatnonzero(levels != GROUND))
    parts, owners = shapely.get_parts(lines, return_index=True)
    tips = (shapely.get_coordinates(shapely.get_point(parts, end), return_index=True) for end in (0, -1))
    arms = Counter(arm for xy, part in tips for arm in zip((xy @ [1, 1j]).tolist(), levels[owners[part]], strict=True))
    through = Counter(place for (place, _), count in arms.items() if count > 1)
    return int((levels[one] != levels[other]).sum()) + sum(count > 1 for count in through.values())


def _passing_over(drawn: Array) -> int:
    lines = shapely.get_parts(drawn)
    lines = lines[shapely.has_z(lines) & (shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING)]
    one, other = (lines[some] for some in _crossing_pairs(lines, np.arange(len(lines))))
    places = shapely.point_on_surface(shapely.intersection(one, other))
    heights = [
        shapely.get_z(shapely.line_interpolate_point(on, shapely.line_locate_point(on, places))) for on in (one, other)
    ]
    return int((np.abs(heights[0] - heights[1]) > CLEARANCE).sum())
