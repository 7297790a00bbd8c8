"""Lines that a user drew or edited."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..costs.catalogue import CatalogueCost
from ..errors import InputError, counted
from ..formats import geopackage, paths, saved
from ..formats.coordinates import DRAWING
from ..model import mention, values
from ..model.arrays import Array, Bools, Floats, Ints
from ..model.layout import new_lines
from ..model.network import Network
from ..model.sources import Drawn, Source
from .area import Area
from .features import read_near, single_parts

if TYPE_CHECKING:
    from ..formats.layers import Layer
    from ..model.study import Study

YES, NO = ("true", "t", "yes", "y", "1"), ("false", "f", "no", "n", "0", "")
CORES = (3, 4, 5)  # that a three-phase cable may have


class Drawing(NamedTuple):
    """Single LineStrings in the study's CRS."""

    name: str
    shapes: Array
    rows: Ints
    labels: Floats  # each line's `from_node` and `to_node`; NaN where it has none
    is_open: Bools  # whether it is normally open
    data: Array | None = None  # each line's LINE record, if the drawing settles anything
    existing: gpd.GeoDataFrame | None = None  # the rows of a network's lines with that status, which are not drawn
    is_new: Bools | None = None  # by the status of a network's lines
    closes_to: Floats | float = np.nan  # the node that the start of each normally open line meets, if it says


def read_drawing(given: object, study: Study, size_field: str | None = None) -> Drawing:
    """Read a layer of lines, or those of a network. Adds to the study's inputs and warnings."""
    source = Drawn.of(given.lines if isinstance(given, Network) else given, "lines")
    layer, parts, owners = read_lines(source, DRAWING, study)
    existing = is_new = None
    if study.level:
        is_own = on_level(layer, study)
        layer, parts, owners = (
            layer.take(is_own),
            parts[is_own[owners]],
            (np.cumsum(is_own) - 1)[owners[is_own[owners]]],
        )
    if len(layer) and is_network(layer):
        is_existing = np.array(layer.texts("status")) == "existing"
        existing = gpd.GeoDataFrame(layer.attributes(), geometry=layer.shapes, crs=study.crs)[is_existing]
        kept, layer = ~is_existing[owners], layer.take(~is_existing)
        parts, owners = parts[kept], (np.cumsum(~is_existing) - 1)[owners[kept]]
        is_new = (np.array(layer.texts("status")) == "new")[owners]
    if not study.level and not len(parts) and (existing is None or not len(existing)):
        raise InputError(f"There is nothing to price in {layer.name}.")
    study.inputs["lines"] = source.as_json() | ({"source": os.path.abspath(layer.source)} if layer.source else {})
    if size_field is None and isinstance(study.cost, CatalogueCost):
        size_field = layer.find("size")
    is_sized = size_field is not None and size_field.lower() != "none"
    if study.level:  # the field is for those levels that have lines and a price list
        is_sized &= len(layer) > 0 and isinstance(study.cost, CatalogueCost)
    data = _drawn_sizes(layer, str(size_field), study)[owners] if is_sized else None
    rows = np.array(layer.rows)[owners]
    labels, is_open = labels_of(layer, ("from_node", "to_node", "closes_to"))[owners], normally_open(layer)[owners]
    return Drawing(layer.name, parts, rows, labels[:, :2], is_open, data, existing, is_new, labels[:, 2])


def on_level(layer: Layer, study: Study) -> Bools:
    """The rows of a drawing that belong to a study which is one of several levels."""
    levels = layer.numbers(field := layer.require("level"))
    is_top = study.capacities is None or study.capacities.stations is None
    if (wrong := ~(levels >= 1) | (levels != levels.round()) | (is_top & (levels > study.level))).any():
        mend = "Give 1 for a line that serves terminals, and 2 for one that feeds their stations."
        raise layer.fault(wrong, f'no level of the study in "{field}"', mend, layer.texts(field))
    return np.asarray(levels == study.level)


def is_network(layer: Layer) -> bool:
    """Whether a layer has the lines of a network of ours."""
    return bool(layer.find("status") and layer.find("from_node"))


def read_lines(source: Source, role: str, study: Study) -> tuple[Layer, Array, Ints]:
    """A layer of lines or a saved network's, its single LineStrings, and the row of each among those read."""
    if source.path is not None:
        file, part = paths.locate(source.path)
        if part is None and file.suffix.lower() == ".gpkg" and "lines" in geopackage.contents(file)[0]:
            source = replace(source, source=f"{file}:lines")
    sites = shapely.get_coordinates(study.terminals.geometry.array)
    area = Area(study.crs, sites, saved.site_grid(study.inputs))
    layer = read_near(source, role, area)
    parts, owners = single_parts(layer.shapes)
    other = np.isin(np.arange(len(layer)), owners[shapely.get_dimensions(parts) != 1])
    if other.any():
        mend = "Give the lines first, and then the terminals." if role == DRAWING else "Give a layer of lines."
        if not other.all():
            mend = (
                f"Keep the lines only, with the layer's rule {mention.rule('where')}: OGR_GEOMETRY LIKE '%LINESTRING'."
            )
        raise layer.fault(other, "a point or a polygon", mend)
    study.warnings += layer.warnings
    if area.transformations:
        study.inputs.setdefault("transformations", []).extend(area.transformations)
    kept = shapely.length(parts) > 0
    return layer, parts[kept], owners[kept]


def labels_of(layer: Layer, names: Sequence[str] = ("from_node", "to_node")) -> Floats:
    """Each row's numbers of nodes; NaN where it has none."""
    labels = np.full((len(layer), len(names)), np.nan)
    for side, name in enumerate(names):
        if (field := layer.find(name)) is not None:
            labels[:, side] = pd.to_numeric(layer.frame[field], errors="coerce").to_numpy(float, na_value=np.nan)
    return labels


def sizes_in(layer: Layer, texts: Sequence[str], where: str, study: Study, otherwise: str = "") -> Array:
    """A LINE record for each row, from a name in the price list or such as "2 x DN200". An empty one settles none."""
    cost, data = study.cost, new_lines(len(layer))
    assert isinstance(cost, CatalogueCost)
    named = {text: cost.size_named(text) if text else (-1, 1, 0) for text in set(texts)}
    unknown = np.array([(size := named[text]) is None or bool(study.physics and size[2]) for text in texts], bool)
    if unknown.any():
        names = ", ".join(name for name, _, _ in cost.sizes)
        mend = f'Give one of {names}, or equal runs as in "2 x {cost.sizes[-1][0]}". {otherwise}'.strip()
        raise layer.fault(unknown, f"a size in {where} that the price list does not have", mend, texts)
    data["size"], data["runs"], data["largest"] = np.array([named[text] for text in texts]).reshape(-1, 3).T
    _refuse_cores(layer, texts, data, study)
    return data


def _refuse_cores(layer: Layer, texts: Sequence[str], data: Array, study: Study) -> None:
    """To a utility, 3x95 is one cable with three cores. It means runs only where something else says so too."""
    assert isinstance(study.cost, CatalogueCost)
    physics, runs = study.options.physics, data["runs"]
    is_bare = np.array([name[:1].isdigit() for name, _, _ in study.cost.sizes])[data["size"]]
    may_be_cores = np.isin(runs, CORES) & (is_bare if physics is None else physics.kind == "electricity")
    if not may_be_cores.any() or is_network(layer):
        return
    are_runs = np.array([" x " in text for text in texts]) & (runs <= (study.options.max_runs or 1))
    if layer.find("runs"):
        are_runs = layer.numbers("runs") == runs
    if (doubtful := may_be_cores & ~are_runs).any():
        name = study.cost.sizes[data["size"][doubtful.argmax()]][0]
        mend = (
            f'For one cable, write "{name}", or name the size so in the price list. For several side by side, give '
            'their number in a field "runs" too.'
        )
        raise layer.fault(doubtful, "a size that may count the cores of one cable, or several cables", mend, texts)


def _drawn_sizes(layer: Layer, field: str, study: Study) -> Array:
    if not isinstance(study.cost, CatalogueCost):
        raise InputError(
            f"{values.spelled('size_field')} names sizes, so {values.spelled('cost')} must be a price list."
        )
    anew = f"To size the lines as a design would, set {values.spelled('size_field')} to none."
    data = sizes_in(layer, layer.texts(field), f'"{field}"', study, anew)
    if empty := int((data["size"] < 0).sum()):
        study.warnings.append(f'"{field}" is empty for {counted(empty, "line")} of {layer.name}, so those are sized.')
    return data


def normally_open(layer: Layer) -> Bools:
    field = layer.find("normally_open", "normally_o")  # a shapefile cuts names short
    return np.zeros(len(layer), bool) if field is None else truths(layer, field)


def truths(layer: Layer, field: str) -> Bools:
    """An empty cell is false."""
    texts = [text.lower().removesuffix(".0") for text in layer.texts(field)]
    if (unread := ~np.isin(texts, [*YES, *NO])).any():
        raise layer.fault(unread, f'neither true nor false in "{field}"', "Write true, false, 1 or 0.", texts)
    return np.isin(texts, YES)
