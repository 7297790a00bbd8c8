"""What bends, crossings, width and pads add to a network's tables and summary."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from ...assess.bends import turns_to_build
from ...assess.building import crossing_factors
from ...errors import first_few
from ...formulate.building import bend_rules
from ...formulate.wording import metres
from ...model.arrays import Array, Floats
from ...model.lines import Lines
from ...model.notice import Notice
from ...model.values import spelled
from .bill import bill_of
from .frames import add_column, frame
from .pads import add_pads

if TYPE_CHECKING:
    import geopandas as gpd

    from ...assess.priced import Priced
    from ...model.network import Network
    from ...model.study import Study
    from ...spaces.space import Space

USUAL_WIDTH_M = 20.0  # at which lines of no width are priced again
BEND_OPTIONS = ("per_bend", "per_bend_degree", "max_bend", "min_straight")
PROBE_M = 0.05  # over which a direction is taken


def add_building(network: Network, priced: Priced, space: Space) -> None:
    study, options = space.study, space.study.options
    network.tables["quantities"] = bill_of(priced, study)
    if options.width or any(getattr(options, name) is not None for name in BEND_OPTIONS):
        _add_bends(network, priced, study)
    if study.crossings is not None or "crossings" in network.tables:
        network.tables["crossings"] = _crossings(network, priced, space)
    if study.pads is not None:
        add_pads(network, priced, study)
    if study.raster is not None and not options.width and priced.to_build.any():
        _add_strip(network, priced, space)
    if options.width:
        _add_narrows(network, priced, space)
    if options.width and study.raster is None and study.obstacles is None:
        network.summary["warnings"].append(
            Notice(
                f"{spelled('width')} changes nothing here, since there is no cost raster and there are no obstacles."
            )
        )


def _add_bends(network: Network, priced: Priced, study: Study) -> None:
    turns = turns_to_build(priced)
    (line, xy, along_m, _), angle = turns, turns.angle
    columns = {"line_id": line + 1, "along_m": along_m, "angle": angle, "cost": bend_rules(study).cost(angle)}
    network.tables["bends"] = frame(columns | {"x": xy[:, 0], "y": xy[:, 1]}, shapely.points(xy), study)
    add_column(network.lines, "bends", np.bincount(line, minlength=len(network.lines)))
    network.summary["counts"]["bends"] = len(line)


def _add_strip(network: Network, priced: Priced, space: Space) -> None:
    """Say what the same routes would cost with a width."""
    new = priced.to_build
    ratios = space.strip_ratios(priced.lines.shapes[new], USUAL_WIDTH_M)
    added, total = float(priced.on_lines["lines"][new] @ (ratios - 1)), priced.total_cost
    increase = added / total if total else 0.0
    network.summary["strip"] = {"width_m": USUAL_WIDTH_M, "total_cost": total + added, "increase": increase}


def _add_narrows(network: Network, priced: Priced, space: Space) -> None:
    if found := space.narrows(priced.lines.shapes[priced.to_build]):
        network.summary["narrows"] = [one._asdict() for one in found]
        places = [f"{one.lines} lines in {metres(one.gap_m)} at {one.x:.0f}, {one.y:.0f}" for one in found]
        network.summary["warnings"].append(
            Notice(
                f"Lines have to share a right-of-way where a gap in no-go ground is too narrow for one each: "
                f"{first_few(places)}.",
                "Check that they can be laid that close together.",
            )
        )


def _crossings(network: Network, priced: Priced, space: Space) -> gpd.GeoDataFrame:
    """The passages through obstacles, which cost no lump sum, together with those that do."""
    study, lines, parts = space.study, priced.lines.shapes, []
    if (passed := network.tables.get("crossings")) is not None:
        assert study.obstacles is not None
        keys = zip(study.obstacles["layer"], study.obstacles["row"], strict=True)
        outline = dict(zip(keys, study.obstacles.geometry.to_numpy(), strict=True))
        shapes = np.array([outline[key] for key in zip(passed["layer"], passed["row"], strict=True)], object)
        placed = _placed(lines[passed["line_id"].to_numpy() - 1], passed["along_m"].to_numpy(), shapes)
        parts.append(passed.assign(cost=np.nan, stretch_cost=_stretch_costs(passed, priced, space), **placed))
    if (found := priced.passages) is not None:
        assert study.crossings is not None
        features = study.crossings.iloc[found.feature]
        is_area = shapely.get_dimensions(features.geometry.to_numpy()) == 2
        inside_m = found.end_m - found.start_m
        is_across = ~is_area & (inside_m < 1)
        along_m = found.start_m + inside_m / 2 * is_across
        columns: dict[str, Any] = {"line_id": found.line + 1}
        columns |= {name: features[name].array for name in ("layer", "row", "name")}
        columns |= {"factor": np.full(len(along_m), np.nan), "along_m": along_m, "inside_m": inside_m * ~is_across}
        columns["cost"] = found.cost * crossing_factors(priced, study)[found.line]
        columns |= _placed(lines[found.line], along_m, features.geometry.to_numpy())
        stretches = [substring(*one) for one in zip(lines[found.line], found.start_m, found.end_m, strict=True)]
        parts.append(frame(columns, np.array(stretches, object), study))
    filled = [part for part in parts if len(part)] or parts[:1]
    table = pd.concat(filled).sort_values(["line_id", "along_m"], kind="stable", ignore_index=True)
    if "size" in network.lines:
        table["size"] = network.lines["size"].to_numpy()[table["line_id"].to_numpy() - 1]
    return table[[*table.columns.drop("geometry"), "geometry"]]


def _stretch_costs(passed: gpd.GeoDataFrame, priced: Priced, space: Space) -> Floats:
    """Each stretch's part of its line's cost: by span what the ground multiplies, and materials by length."""
    line = passed["line_id"].to_numpy(np.int64) - 1
    if not len(line):
        return np.zeros(0)
    entering, which = np.unique(line, return_inverse=True)
    paths = [shapely.get_coordinates(shape) for shape in (*passed.geometry, *priced.lines.shapes[entering])]
    inside, whole = np.split(space.measure(Lines.of_paths(paths)).spans, [len(line)])
    materials = priced.on_lines.get("materials", np.zeros(len(priced.lengths))) / priced.lengths
    return np.asarray(priced.on_lines["lines"][line] * inside / whole[which] + materials[line] * passed["inside_m"])


def _placed(lines: Array, along_m: Floats, features: Array) -> dict[str, Floats]:
    """Where lines meet features, and the angle there: 90 square across, and NaN for a line that starts inside."""
    points = shapely.line_interpolate_point(lines, along_m)
    borders = np.where(shapely.get_dimensions(features) == 2, shapely.boundary(features), features)
    nearest = np.array([_nearest_part(*pair) for pair in zip(borders, points, strict=True)], object)
    turn = _direction(lines, along_m) * _direction(nearest, shapely.line_locate_point(nearest, points)).conj()
    angle = np.degrees(np.arctan2(np.abs(turn.imag), np.abs(turn.real)))
    x, y = shapely.get_coordinates(points).T
    return {"angle": np.where(shapely.dwithin(nearest, points, 2 * PROBE_M), angle, np.nan), "x": x, "y": y}


def _nearest_part(border: shapely.Geometry, point: shapely.Point) -> shapely.Geometry:
    parts = shapely.get_parts(border)
    return parts[shapely.distance(parts, point).argmin()]


def _direction(lines: Array, along_m: Floats) -> Array:
    ends = (shapely.line_interpolate_point(lines, (along_m + shift).clip(0)) for shift in (-PROBE_M, PROBE_M))
    behind, ahead = (shapely.get_coordinates(points) @ [1, 1j] for points in ends)
    return np.asarray(ahead - behind)
