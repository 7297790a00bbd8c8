"""What is there already, and what comes when."""

from collections.abc import Callable
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np

from ...costs.catalogue import CatalogueCost
from ...errors import InputError
from ...model.arrays import Array, Floats, Ints
from ...model.layout import new_lines
from ...model.sources import Drawn, Existing
from ...model.study import Study
from ...model.values import spelled
from .drawing import labels_of, read_lines, sizes_in
from .features import TOLERANCE_M
from .layers import Layer
from .quantities import read_flow_field, read_money


def read_phases(terminals: Layer, field: str) -> Floats:
    phases = terminals.numbers(field)
    if not np.isfinite(phases).all():
        mend = "Give each a number, such as 1, 2 or a year."
        raise terminals.fault(~np.isfinite(phases), f'no phase in "{field}"', mend)
    return phases


def read_locked(source: Drawn, study: Study) -> gpd.GeoDataFrame:
    layer, parts, owners = read_lines(source, "the locked routes", study)
    if len(parts) and layer.find("status") and layer.find("from_node"):  # a network's own lines
        to_build = (np.array(layer.texts("status")) != "existing")[owners]
        parts, owners = parts[to_build], owners[to_build]
    return _frame(layer, parts, owners, {"tolerance": np.full(len(layer), TOLERANCE_M)}, study)


def read_existing(source: Existing, study: Study, role: str = "the existing lines") -> gpd.GeoDataFrame | None:
    layer, parts, owners = read_lines(source, role, study)
    if not len(parts):
        return None
    spare = _amounts(layer, source.spare_capacity, "spare capacity", np.inf, partial(read_flow_field, study=study))
    labels, as_money = _size_labels(layer, source, study), partial(read_money, currency=study.cost.currency)
    data, is_sized = new_lines(len(layer)), np.array(labels) != ""
    if study.physics is not None:
        if not is_sized.all():
            mend = f"{spelled('physics')} works out the drop along each, so give the layer's rule size."
            raise layer.fault(~is_sized, "no size", mend)
        data = sizes_in(layer, labels, "its rule size", study)
    elif source.spare_capacity is None and is_sized.any():
        assert isinstance(study.cost, CatalogueCost)
        known = sizes_in(layer, labels, "its rule size", study)
        spare = np.where(is_sized, study.cost.capacities(np.zeros(len(layer)), known), np.inf)
    if study.physics is None and source.spare_capacity is None and not is_sized.all():
        study.warnings.append(f"Lines of {layer.name} with no spare_capacity and no size are taken to carry any flow.")
    columns = {
        "spare_capacity": spare,
        "tie_in_cost": _amounts(layer, source.tie_in_cost, "tie-in cost", 0.0, as_money),
        "size": np.array([label or None for label in labels], object),
        "size_row": data["size"],
        "runs": data["runs"],
        "tolerance": np.full(len(layer), TOLERANCE_M if source.tolerance is None else source.tolerance),
    }
    return _frame(layer, parts, owners, columns, study)


def _size_labels(layer: Layer, source: Existing, study: Study) -> list[str]:
    if source.size is None:
        return [""] * len(layer)
    cost = study.cost
    if source.spare_capacity is None and not isinstance(cost, CatalogueCost):
        raise InputError(
            f"A size says what a line of {layer.name} carries only if {spelled('cost')} is a price list. "
            "Give the layer's rule spare_capacity."
        )
    is_name = isinstance(cost, CatalogueCost) and cost.size_named(source.size) and not layer.find(source.size)
    return [source.size] * len(layer) if is_name else layer.texts(source.size)


def _amounts(
    layer: Layer, rule: float | str | None, what: str, otherwise: float, read: Callable[[Layer, str], Floats]
) -> Floats:
    if not isinstance(rule, str):
        return np.full(len(layer), otherwise if rule is None else rule)
    amounts = read(layer, rule)
    if (wrong := ~(amounts >= 0) | (np.isinf(amounts) & (otherwise == 0))).any():
        mend = "Give each a number of 0 or more, or leave it out with the layer's rule where."
        raise layer.fault(wrong, f'no usable {what} in "{rule}"', mend, layer.texts(rule))
    return amounts


def _frame(layer: Layer, parts: Array, owners: Ints, own: dict[str, Any], study: Study) -> gpd.GeoDataFrame:
    labels, names = labels_of(layer), np.array(layer.names(), object)
    columns = {"row": np.array(layer.rows), "name": names, "from_node": labels[:, 0], "to_node": labels[:, 1], **own}
    columns = {"layer": layer.name} | {name: values[owners] for name, values in columns.items()}
    return gpd.GeoDataFrame(columns, index=range(len(parts)), geometry=gpd.array.from_shapely(parts, study.crs))
