"""Whether things lie where their coordinates and CRS say, and near each other."""

import math
from functools import lru_cache

import numpy as np
import pyproj
import shapely

from ..errors import InputError
from ..model import mention
from ..model.arrays import Bools, Floats
from . import crs
from .layers import Layer

FAR_M = 100_000.0  # nothing nearer than this is called far
FAR_SPANS = 10  # nor anything within this many times the terminals' own spread
ABSURD_M = 3_000_000.0


def no_crs(name: str, rule: str, xy: Floats, more: str = "") -> InputError:
    """The error for a source with no CRS. `rule` is how the user supplies one."""
    hint = "EPSG:4326 if they are longitude and latitude" if in_degrees(xy).all() else "a code such as EPSG:32617"
    local = mention.action("site_grid", ", or to local for a site grid in metres")
    return InputError(
        f"{name} has no CRS, and its coordinates, such as ({xy[0, 0]:.10g}, {xy[0, 1]:.10g}), do not say which it is.",
        remedy=f"Set {rule} to {hint}{local}.{more}",
    )


def check_same_world(name: str, own: pyproj.CRS, terminals: pyproj.CRS) -> None:
    if own.is_engineering != terminals.is_engineering:
        raise InputError(
            f"{name} is in {crs.label(own)} and the terminals are in {crs.label(terminals)}. A site grid has no place "
            f"on the Earth, so either every input is local or none is: set {mention.rule('assume_crs')} to match."
        )


def in_degrees(xy: Floats) -> Bools:
    return np.asarray((np.abs(xy[:, 0]) <= 360) & (np.abs(xy[:, 1]) <= 90))


def settle(layer: Layer, rule: str, terminals: pyproj.CRS | None = None) -> None:
    """Make sure that a layer with features has a CRS, and coordinates that can be in it."""
    xy, owner = shapely.get_coordinates(layer.shapes, return_index=True)

    def rows(vertices: Bools) -> Bools:
        return np.isin(np.arange(len(layer)), owner[vertices])

    if not np.isfinite(xy).all():
        raise layer.fault(rows(~np.isfinite(xy).all(axis=1)), "a coordinate that is not a number", "Mend or remove it.")
    if layer.crs is None:
        if terminals is None or not terminals.is_engineering:
            raise no_crs(layer.name, rule, xy, layer.crs_hint)
        layer.crs = terminals
    if layer.crs.is_engineering and layer.unit and not (layer.has_chosen_unit or layer.has_default_unit):
        layer.crs = crs.parse(f"local:{layer.unit}")
    if terminals is not None:
        check_same_world(layer.name, layer.crs, terminals)
    if layer.crs.is_geographic and not in_degrees(xy).all():
        wrong = ~in_degrees(xy)
        x, y = xy[wrong][0]
        mend = "Latitude and longitude look swapped: x is the longitude."
        if not in_degrees(xy[wrong, ::-1]).all():
            mend = f"If they are projected, set {rule} to their CRS." if wrong.all() else "Correct them."
        problem = f"coordinates such as ({x:.10g}, {y:.10g}), which cannot be degrees of {crs.label(layer.crs)}"
        raise layer.fault(rows(wrong), problem, mend)
    if layer.crs.is_projected and len(own := xy[~_spans_the_world(layer)[owner]]):
        layer.warnings += check_projected(layer.name, crs.outline(own), layer.crs, rule)
    if layer.unit is not None and not layer.crs.is_geographic:
        layer.warnings += _check_unit(layer, layer.unit, layer.crs, rule)


def _spans_the_world(layer: Layer) -> Bools:
    """Shapes that may touch or overhang the rim of a map of the world, where coordinates are no place."""
    west, _, east, _ = _area_of_use(layer.known_crs.srs)
    left, _, right, _ = shapely.bounds(layer.shapes).T
    return np.asarray((east - west >= 360) & ((right - left) * crs.unit_m(layer.known_crs) > crs.EARTH_RADIUS_M))


def _check_unit(layer: Layer, unit: str, own: pyproj.CRS, rule: str) -> list[str]:
    """Refuse a stated unit that is not the CRS's. The default of a CAD program yields to a CRS that was chosen."""
    if math.isclose(crs.GRID_UNITS[unit], crs.unit_m(own), rel_tol=1e-3):
        return []
    mend = f"local:{unit}" if own.is_engineering else "a CRS in that unit, or convert the coordinates"
    message = (
        f'{layer.name} gives the unit of its coordinates as "{unit}", but that of {crs.label(own)} is '
        f"{own.axis_info[0].unit_name}. If the file is right, set {rule} to {mend}."
    )
    if not layer.has_default_unit:
        raise InputError(f"{message} Otherwise correct the file's unit.")
    if own.is_engineering and not layer.has_chosen_unit:
        raise InputError(f"{message} If it is drawn in metres, set local:m.")
    return [message]


def check_projected(name: str, xy: Floats, own: pyproj.CRS, rule: str) -> list[str]:
    """Raise, or give a warning, if coordinates do not look like those of their projected CRS."""
    start = f"{name} states {crs.label(own)}, but its coordinates, such as ({xy[0, 0]:.10g}, {xy[0, 1]:.10g}),"
    degrees = crs.move(xy, own, crs.DEGREES)
    if not np.isfinite(degrees).all():
        x, y = xy[~np.isfinite(degrees).all(axis=1)][0]
        raise InputError(
            f"{name} states {crs.label(own)}, in which ({x:.10g}, {y:.10g}) is nowhere on the Earth.",
            remedy=f"Correct the coordinates, or set {rule} to the right CRS.",
        )
    if in_degrees(xy).all() and (xy != xy.round()).any():
        message = f"{start} look like degrees. If they are, set {rule} to EPSG:4326."
        if _in_use(own, xy, 0).all() and not _in_use(own, degrees, 1).any():
            raise InputError(message)
        if np.ptp(xy, axis=0).max() < 20:
            return [message]
    if not _in_use(own, degrees, 10).any():
        return [f"{start} lie far outside the area where that CRS is used. If it is wrong, set {rule}."]
    return []


@lru_cache(maxsize=64)
def _area_of_use(srs: str) -> tuple[float, float, float, float]:
    area = crs.parse(srs).area_of_use
    return area.bounds if area else (-180, -90, 180, 90)


def _in_use(own: pyproj.CRS, degrees: Floats, margin: float) -> Bools:
    west, south, east, north = _area_of_use(own.srs)
    width = east - west if east > west else east - west + 360
    lon, lat = degrees.T
    return np.asarray(
        ((lon - west + margin) % 360 <= width + 2 * margin) & (lat >= south - margin) & (lat <= north + margin)
    )


def vectors(xy: Floats, own: pyproj.CRS) -> Floats:
    """Places as unit vectors. A site grid is laid on the equator."""
    if own.is_engineering:
        return crs.on_sphere(np.degrees(xy * crs.unit_m(own) / crs.EARTH_RADIUS_M))
    return crs.on_sphere(crs.move(xy, own, crs.DEGREES))


def check_strays(terminals: Layer) -> None:
    """Call out terminals that lie far from all the rest: mostly a slip of the keyboard."""
    xy, own = terminals.xy, terminals.known_crs
    if own.is_geographic and (xy[:, 1] < -60).all() and in_degrees(xy[:, ::-1]).all():
        terminals.warnings.append(
            f"The sites of {terminals.name} lie in Antarctica. Are latitude and longitude swapped?"
        )
    if len(xy) < 3 or (not own.is_geographic and np.ptp(xy, axis=0).max() < FAR_M):
        return
    places = vectors(xy, own)
    middle = np.median(places, axis=0)
    middle = middle / max(float(np.linalg.norm(middle)), 1e-9)
    away = crs.apart_m(places, middle)
    reach = max(FAR_M, FAR_SPANS * 2 * float(np.quantile(away, 0.75, method="lower")))
    far = away > reach
    if not far.any():
        return
    swapped = far & (crs.apart_m(vectors(xy[:, ::-1], own), middle) < np.minimum(reach, away / FAR_SPANS))
    if swapped.any() and away[swapped].min() > 5 * FAR_M:
        raise terminals.fault(
            swapped, "x and y (longitude and latitude) swapped, to judge by the rest", "Swap them back."
        )
    if (zero := far & (xy == 0).all(axis=1)).any() and not own.is_engineering:
        raise terminals.fault(
            zero, "the coordinates (0, 0), far from the rest", "Fill them in, or leave them out with where."
        )
    fault = terminals.fault(
        far, f"a place {away[far].min() / 1000:,.0f} km or more from the rest", "Check the coordinates."
    )
    if away.max() > ABSURD_M:
        raise fault
    terminals.warnings.append(fault.notice)


def check_sink_near(sinks: Layer, terminals: Layer) -> None:
    """Call out a sink that lies implausibly far away, with the likely cause."""
    own, theirs = sinks.known_crs, terminals.known_crs
    sample = crs.outline(terminals.xy)
    places = vectors(sample, theirs)
    reach = max(FAR_M, FAR_SPANS * float(crs.apart_m(places, places[0]).max()))

    def gap(xy: Floats, given: pyproj.CRS) -> float:
        return float(crs.apart_m(vectors(xy, given)[:, None], places).min())

    xy = sinks.xy
    if gap(crs.outline(xy), own) <= reach:
        return
    beside = crs.move(sample, theirs, own)  # a long line may pass close, with its vertices far away
    if np.isfinite(beside).all():
        links = shapely.shortest_line(sinks.shapes, shapely.multipoints(beside))
        xy = np.concatenate([shapely.get_coordinates(links)[::2], crs.outline(xy)])
    away = gap(xy, own)
    if away <= reach:
        return
    which = "" if sinks.name == "the sink" else f" in {sinks.name}"
    start = f"The sink{which} lies {away / 1000:,.0f} km from the terminals."
    near = min(reach, away / FAR_SPANS)
    if not own.is_engineering and away > 5 * FAR_M:
        if gap(xy[:, ::-1], own) < near:
            raise InputError(f"{start} One of them looks to have x and y swapped: x is the longitude or easting.")
        for guess, given in ((xy, "X,Y"), (xy[:, ::-1], "Y,X")):
            if own.is_projected and in_degrees(guess).all() and gap(guess, crs.DEGREES) < near:
                raise InputError(f"{start} Its coordinates look like degrees: give it as {given},EPSG:4326.")
    if away > ABSURD_M and away > reach:
        raise InputError(f"{start} Check the coordinates and the CRS of both.")
    if len(terminals.xy) > 1:  # a single line may well be long
        sinks.warnings.append(f"{start} Check its coordinates and CRS.")


def swapped_hint(terminals: Layer, area: shapely.Geometry, own: pyproj.CRS) -> str:
    """A sentence if the terminals would lie in an area with their x and y swapped, else nothing."""
    xy = crs.move(crs.outline(terminals.xy)[:, ::-1], terminals.known_crs, own)
    fits = shapely.contains_xy(area, xy).any()
    return " They would with x and y (longitude and latitude) swapped." if fits else ""
