"""From a planner's files to a `Study`: read, check and project."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyproj
import shapely

from ..costs import LinearCost
from ..errors import InputError
from ..formats import crs, levels, paths, placing
from ..formats.columns import own_names
from ..formats.coordinates import CORRIDORS, RASTER_CRS, SINK
from ..formats.layers import Layer, open_layer
from ..formats.quantities import check_flow_unit
from ..model import mention
from ..model.notice import Notice, as_notice
from ..model.options import LAYERS, Options
from ..model.options.parsed import USUALLY_ONE
from ..model.prices import Norm
from ..model.sources import Raster, Sites, Source
from ..model.study import Study
from ..model.values import spelled
from . import sites
from .area import Area
from .backup import check_shared_prices, read_secured
from .capacities import read_capacities
from .cost_option import read_cost
from .crossings import read_crossings
from .defaults import with_defaults
from .diversity import read_customers, read_diversity
from .existing import read_existing, read_locked, read_phases
from .features import read_corridors, read_obstacles, together
from .findings import Findings
from .joining import join_pieces
from .levels import read_upper
from .physics import physics_model

if TYPE_CHECKING:
    from .cost_raster import CostRaster


def read_study(terminals: object, sink: object, options: Options, *, in_crs: pyproj.CRS | None = None) -> Study:
    """Read and check the inputs, and bring them into one metric CRS: `in_crs`, if it is true to scale there.

    Raises
    ------
    InputError
        With every problem that was found.
    """
    study, findings = examine(terminals, sink, options, in_crs=in_crs)
    if study is None or findings.problems:
        raise findings.error()
    return study


def examine(
    terminals: object, sink: object, options: Options, *, in_crs: pyproj.CRS | None = None, thorough: bool = False
) -> tuple[Study | None, Findings]:
    """The study and what was found. `thorough` scans even a large raster.

    If there are problems, the study lacks whatever could not be read, and serves only to look for more of them.
    It is None if the sites themselves have no place.
    """
    found = Findings()
    source = found.attempt(Sites.of, terminals, "terminals")
    if source is None:
        return None, found
    sink_sources = () if sink is None else found.attempt(sites.sink_sources, sink) or ()
    if sink is None and options.sink_where is None:
        found.problems.append(
            InputError(
                "No sink is given.",
                remedy=f"Set {spelled('sink')} to {mention.action('give_sink', 'a layer or X,Y')}, or use "
                f"{spelled('sink_where')}.",
            )
        )
    rows, points, sinks = _read_sites(source, sink_sources, sink is None, options, found)
    cases = None if rows is None else found.attempt(sites.read_flows, rows, options)
    flows = None if cases is None else np.abs(cases).max(axis=1)
    limits = None if rows is None else found.attempt(sites.read_limits, rows, options)
    cost = found.attempt(
        read_cost,
        options.cost,
        np.ones(1) if flows is None else flows,
        has_flow_field=options.flow is not None,
        for_physics=options.physics is not None,
    )
    if options.cost is None and options.per_line:
        found.warnings.append(
            Notice(
                f"{spelled('per_line')} is added to costs in relative units, where a km costs about 1.",
                f"If it is money, give prices with {spelled('cost')}.",
            )
        )
    raster = None
    if options.cost_raster is not None:
        raster = found.attempt(_open_raster, options.cost_raster, points, sinks, found, thorough)

    penalties = None
    if options.penalty_raster is not None:
        penalties = found.attempt(_open_raster, options.penalty_raster, points, sinks, found, thorough, True)
    area, scale_error = None, 0.0
    if points is not None:
        preferred = [one for one in (in_crs, raster.crs if raster else None, points.crs) if one is not None]
        area, scale_error = found.attempt(_area, preferred, points, sinks, found) or (None, 0.0)
    obstacles, corridors = _read_features(options, area, found)
    crossings = None if area is None else _read_crossings(options, area, found)

    frames = []
    if points is not None and area is not None:
        frames = [found.attempt(sites.as_frame, layer, area) for layer in (points, *(sinks or ()))]
        if raster is not None:
            there = shapely.points(crs.move(area.xy, area.crs, raster.crs))
            shift = crs.shift(raster.crs, area.crs, there)
            found.warnings += area.record(raster.name, shift, RASTER_CRS)

    notes = [note for layer in (rows, *(sinks or ())) if layer is not None for note in layer.warnings]
    found.warnings = list(dict.fromkeys(map(as_notice, [*notes, *found.warnings])))
    if points is None or sinks is None or area is None or any(frame is None for frame in frames):
        return None, found
    source_rows = [frame.index for frame in frames if frame is not None]
    frames = [frame.reset_index(drop=True) for frame in frames if frame is not None]
    cost, prices_are_read = cost or LinearCost(1, 0), cost is not None
    study = Study(
        options=options,
        crs=area.crs,
        scale_error=scale_error,
        terminals=frames[0],
        terminals_name=points.name,
        names=points.names(),
        rows=points.rows,
        flows=np.ones(len(points)) if flows is None else flows,
        limits=np.full(len(points), np.inf) if limits is None else limits,
        sinks=together(frames[1:]),
        cost=cost,
        per_line=cost.per_line if options.per_line is None else options.per_line,
        norm=options.norm or Norm(),
        cases=cases if cases is not None and (cases.shape[1] > 1 or (cases < 0).any()) else None,
        raster=raster,
        penalties=penalties,
        obstacles=obstacles,
        corridors=corridors,
        crossings=crossings,
        inputs=_record(source, points, sink_sources, sinks, options, area),
        warnings=list(found.warnings),
    )
    study.options = with_defaults(study)
    if options.diversity is not None and (diversity := found.attempt(read_diversity, options.diversity)):
        study.diversity, study.options = diversity, study.options.but(diversity=str(diversity))
        study.customers = found.attempt(read_customers, points, options.customers, study.flows)
    if options.class_raster or options.class_polygons or options.class_field:
        from .classes import read_classes

        study.classes = found.attempt(read_classes, options, area, study.warnings) or []
    if options.merge_within:
        from .pads import pads_of

        study.pads = found.attempt(
            pads_of, shapely.get_coordinates(study.terminals.geometry.array), options.merge_within
        )
    if options.elevation is not None or options.elevation_field is not None:
        from .heights import read_heights

        study.heights = found.attempt(read_heights, study, points, sinks)
    if options.boosters_at is not None:
        from .stations import read_booster_places

        study.booster_places = found.attempt(read_booster_places, study, area)
    if options.phase is not None:
        study.phases = found.attempt(read_phases, points, options.phase)
    if options.backup:
        study.secured = found.attempt(read_secured, points, options.backup)
    if prices_are_read:
        found.attempt(check_shared_prices, study)
        for field in options.flow_fields:
            found.attempt(check_flow_unit, points, field, study)
        study.capacities = found.attempt(read_capacities, study, points, sinks, source_rows[1:])
        study.physics = found.attempt(physics_model, study, points, sinks)
    if prices_are_read and (study.physics is not None or options.physics is None):
        study.existing = together([found.attempt(read_existing, one, study) for one in options.existing or ()])
    study.locked = together([found.attempt(read_locked, one, study) for one in options.locked or ()])
    if prices_are_read and options.upper_level is not None and not found.problems:
        study.upper = found.attempt(
            read_upper, study, options, area, lambda own: read_study(terminals, sink, own, in_crs=study.crs)
        )
    study.warnings = list(map(as_notice, study.warnings))
    found.warnings = list(study.warnings)
    return study, found


def _read_sites(
    source: Sites, sinks: tuple[Sites, ...], among_terminals: bool, options: Options, found: Findings
) -> tuple[Layer | None, Layer | None, list[Layer] | None]:
    """The terminals' rows, the same once placed, and each layer of sinks; None for whichever cannot be read."""
    whole = found.attempt(sites.open_terminals, source, options)
    picked = None
    if among_terminals and options.sink_where is not None and whole is not None:
        picked = found.attempt(_pick_sinks, whole, options.sink_where)
    sink_rows = [] if picked is None else picked.rows
    rows = None if whole is None else found.attempt(sites.read_terminals, whole, source, sink_rows)
    points = None if rows is None else found.attempt(sites.as_points, rows, source)

    def read(sink: Sites) -> Layer:
        is_place = isinstance(sink.source, shapely.Geometry)
        where = None if is_place and len(sinks) > 1 else options.sink_where  # it picks among the others' rows
        layer = _pick_sinks(open_layer(sink, SINK), sink.where, where)
        if sink.x is None and source.x in layer.fields and not len(layer.shapes):
            sink = replace(sink, x=source.x, y=source.y)  # a table laid out like the terminals'
        return sites.read_sinks(layer, sink, points, source.assume_crs is not None or is_place)

    layers = [found.attempt(read, sink) for sink in sinks]
    if picked is not None and points is not None:
        layers = [found.attempt(sites.read_sinks, picked, replace(source, where=None), points, True)]
    complete = [layer for layer in layers if layer is not None]
    return rows, points, complete if complete and len(complete) == len(layers) else None


def _pick_sinks(layer: Layer, *filters: str | None) -> Layer:
    if not len(layer):
        raise InputError(f"There are no rows in {layer.name}, so there is no sink.")
    for where in filters:
        layer = layer.where(where)
        if not len(layer):
            raise InputError(f"No row of {layer.name} passes the filter {where}, so there is no sink.")
    return layer


def _open_raster(
    sources: tuple[Raster, ...],
    points: Layer | None,
    sinks: list[Layer] | None,
    found: Findings,
    thorough: bool,
    is_penalty: bool = False,
) -> "CostRaster":
    from .cost_raster import CostRaster

    raster = CostRaster.of(sources, None if points is None else points.crs)
    band, raster.is_penalty = raster.band, is_penalty
    found.warnings += band.warnings
    window = slice(0, 1000), slice(0, 1000)
    if points is not None:
        xy = crs.move(points.xy, points.known_crs, band.crs)
        footprint = band.footprint
        if not shapely.dwithin(footprint, shapely.points(xy[np.isfinite(xy).all(axis=1)]), footprint.length / 4).any():
            raise InputError(
                f"None of the terminals in {points.name} lies on or near {band.name}."
                f"{placing.swapped_hint(points, footprint, band.crs)} Check that it is the right raster, that the "
                f"terminals are in {crs.label(points.known_crs)}, and that the raster is in {crs.label(band.crs)}."
            )
        only = sinks if sinks and sum(len(layer.xy) for layer in sinks) == 1 else []
        ends = [crs.move(layer.xy, layer.known_crs, band.crs) for layer in only]
        window = band.window_round(np.concatenate([xy, *ends]), band.crs)
    found.warnings += raster.survey(*window, thorough=thorough)
    return raster


def _area(preferred: list[pyproj.CRS], points: Layer, sinks: list[Layer] | None, found: Findings) -> tuple[Area, float]:
    places = [(points.xy, points.known_crs)]
    for layer in sinks or ():  # a line or polygon is joined near the terminals, however far it runs
        places.append(
            (shapely.get_coordinates(layer.shapes[shapely.get_dimensions(layer.shapes) == 0]), layer.known_crs)
        )
    places = [(xy, own) for xy, own in places if len(xy)]
    chosen, scale_error = crs.choose(preferred, places)
    if scale_error > crs.TRUE_SCALE:
        found.warnings.append(f"The sites are so far apart that lengths on one map are off by up to {scale_error:.1%}.")
    outline = np.concatenate([crs.move(crs.outline(xy), own, chosen) for xy, own in places])
    return Area(chosen, outline, points.crs), scale_error


def _read_features(options: Options, area: Area | None, found: Findings) -> tuple[Any, Any]:
    """The obstacles of all layers in one frame, and the corridors; None where there are none."""
    layers = options.obstacles or ()
    roles = _roles("obstacle", len(layers))
    if area is None:  # with no place for the sites, the files can still be opened
        for source, role in [*zip(layers, roles, strict=True), *((one, CORRIDORS) for one in options.along or ())]:
            found.attempt(open_layer, source, role)
        return None, None
    obstacles = [found.attempt(read_obstacles, layer, role, area) for layer, role in zip(layers, roles, strict=True)]
    corridors = [found.attempt(read_corridors, layer, area) for layer in options.along or ()]
    found.warnings += [note for _, notes in filter(None, [*obstacles, *corridors]) for note in notes]
    areas, lines = ([frame for frame, _ in filter(None, read)] for read in (obstacles, corridors))
    found.warnings += levels.warnings_between(lines)
    return together(areas), together(lines)


def _read_crossings(options: Options, area: Area, found: Findings) -> Any:
    layers = options.crossings or ()
    roles = _roles("crossing", len(layers))
    read = [found.attempt(read_crossings, layer, role, area) for layer, role in zip(layers, roles, strict=True)]
    found.warnings += [note for _, notes in filter(None, read) for note in notes]
    features = together([frame for frame, _ in filter(None, read)])
    return None if features is None else join_pieces(features)


def _roles(noun: str, count: int) -> list[str]:
    """What messages call each of an option's layers, if it has no name."""
    return [f"the {noun}s"] if count == 1 else [f"{noun} layer {number}" for number in range(1, count + 1)]


def _record(
    source: Sites, points: Layer, sources: tuple[Sites, ...], sinks: list[Layer], options: Options, area: Area
) -> dict[str, Any]:
    """Each source and its rules, from which `saved.saved_keywords` can read them again."""
    record: dict[str, Any] = {"terminals": source.as_json()}
    if points.unit and points.known_crs.is_engineering and not points.has_chosen_unit:
        record["terminals"]["assume_crs"] = f"local:{points.unit}"  # which layers with no CRS share
    if points.id is not None:
        record["id_column"] = own_names(points.fields)[points.fields.index(points.id)]
    record["sink"] = [
        {"source": [one.source.x, one.source.y, layer.known_crs.srs]}
        if isinstance(one.source, shapely.Point)
        else one.as_json()
        for one, layer in zip(sources, sinks, strict=False)  # rows of the terminals have no source of their own
    ]
    if isinstance(options.cost, str) and os.path.isfile(paths.split(options.cost)[0]):
        record["cost"] = Source(options.cost).as_json()
    if isinstance(options.diversity, str) and os.path.isfile(paths.split(options.diversity)[0]):
        record["diversity"] = Source(options.diversity).as_json()
    record |= {name: [layer.as_json() for layer in getattr(options, name) or ()] for name in LAYERS}
    record |= {name: record[name][0] for name in ("sink", *USUALLY_ONE) if len(record[name]) == 1}
    record["transformations"] = area.transformations
    return {name: value for name, value in record.items() if value != []}
