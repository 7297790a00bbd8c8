"""The places at which boosters may stand, and the stations that a drawing or an earlier design has."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..errors import InputError
from ..formats import geopackage, paths, saved
from ..model.arrays import Array, Floats
from ..model.network import Network
from ..model.notice import joined
from ..model.sources import Drawn
from ..model.stations import BOOSTER, KINDS, REGULATOR, GivenStations
from ..model.values import spelled
from .area import Area
from .drawing import on_level
from .features import read_near

if TYPE_CHECKING:
    from ..formats.layers import Layer
    from ..model.study import Study

TABLES = {BOOSTER: "boosters", REGULATOR: "regulators"}
STATION_WORDS = ("station", "transformer", "substation")  # between two levels
OTHER_NODES = ("terminal", "sink", "junction", "unconnected", "open_point", "unused_sink", *STATION_WORDS)
WORDS = {
    **dict.fromkeys(["booster", "pump", "compressor"], BOOSTER),
    **dict.fromkeys(["regulator", "valve", "prv", "break tank"], REGULATOR),
}


def read_booster_places(study: Study, area: Area) -> Array:
    layers = [read_near(source, "the places for boosters", area) for source in study.options.boosters_at or ()]
    if not any(map(len, layers)):
        raise InputError(
            joined(*(note for layer in layers for note in layer.warnings), "So no booster could be placed."),
            remedy=f"Add the places, or leave out {spelled('boosters_at')}.",
        )
    study.warnings += [note for layer in layers for note in layer.warnings]
    return np.asarray(shapely.make_valid(np.concatenate([layer.shapes for layer in layers])))


def own_layers(drawing: object, tables: Mapping[int, str] = TABLES) -> dict[int, object] | None:
    """By kind, the tables of stations of a network or of its file. None if it has neither table."""
    if isinstance(drawing, Network):
        return {kind: drawing.tables[name] for kind, name in tables.items() if name in drawing.tables} or None
    if (path := Drawn.of(drawing).path) is None or (file := paths.locate(path)[0]).suffix.lower() != ".gpkg":
        return None
    ours = geopackage.contents(file)[0]
    return {kind: f"{file}:{name}" for kind, name in tables.items() if name in ours} or None


def read_stations(
    sources: Mapping[int, object], study: Study, lines: Array, to_nodes: Floats, within_m: float
) -> GivenStations:
    """From layers of points, by kind. That of kind 0 has a field `kind`. `lines` are those on which they stand."""
    area = Area(study.crs, shapely.get_coordinates(study.terminals.geometry.array), saved.site_grid(study.inputs))
    parts = [
        _read(read_near(Drawn.of(source, "stations"), "the stations", area), kind, study)
        for kind, source in sources.items()
    ]
    xy, kinds, far_barg, flows, ids, built_kw = map(np.concatenate, zip(*parts, strict=True))
    toward = np.full((len(xy), 2), np.nan)
    for row, node in enumerate(ids.tolist()):
        if len(arriving := np.flatnonzero(to_nodes == node)) == 1:
            toward[row] = lines[arriving[0]].coords[-2][:2]
    return GivenStations(xy, kinds, far_barg, flows, toward, built_kw, within_m)


def _read(layer: Layer, kind: int, study: Study) -> tuple[Array, ...]:
    def column(name: str) -> Floats:
        field = layer.find(name) if len(layer) else None
        return np.full(len(layer), np.nan) if field is None else layer.numbers(field)

    if not kind and study.level and not layer.find("kind"):  # then all are stations between the levels
        layer = layer.take(np.zeros(len(layer), bool))
    if not kind and len(layer):  # it may be a network's nodes
        layer = layer.take(~np.isin([text.strip().lower() for text in layer.texts(layer.require("kind"))], OTHER_NODES))
    if study.level and len(layer):
        layer = layer.take(on_level(layer, study))
    kinds = np.full(len(layer), kind)
    if (others := shapely.get_type_id(layer.shapes) != shapely.GeometryType.POINT).any():
        raise layer.fault(others, "a shape that is no single point", "Give each station as a point on its line.")
    if not kind and len(layer):
        texts = layer.texts(layer.require("kind"))
        kinds = np.array([WORDS.get(text.strip().lower(), 0) for text in texts])
        if not kinds.all():
            raise layer.fault(kinds == 0, 'no station in "kind"', "Write booster or regulator.", texts)
    for own, option in ((BOOSTER, "boosters"), (REGULATOR, "per_regulator")):
        if (kinds == own).any() and getattr(study.options, option) is None:
            raise InputError(
                f"{layer.name[:1].upper()}{layer.name[1:]} has a {KINDS[own]}, which has no price.",
                remedy=f"Give {spelled(option)}, or set {spelled('stations')} to none.",
            )
    far = column("inlet_barg" if len(layer) and study.physics_given.sign > 0 else "outlet_barg")
    xy = shapely.get_coordinates(layer.shapes).reshape(-1, 2)
    return xy, kinds, far, column("flow"), column("node_id"), column("built_kw")
