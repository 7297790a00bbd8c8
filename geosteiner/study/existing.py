"""What is there already, and what comes when."""

from collections.abc import Callable
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from ..costs.catalogue import CatalogueCost
from ..errors import InputError
from ..formats.layers import Layer
from ..formats.quantities import read_flow_field, read_money
from ..model import mention
from ..model.arrays import Array, Bools, Floats, Ints
from ..model.forest import descend, gather
from ..model.layout import new_lines
from ..model.sources import Drawn, Existing
from ..model.study import Study
from ..model.tolerances import CAPACITY_TOLERANCE, SAME_PLACE_M
from ..model.values import spelled
from ..physics.power import PowerSystem
from .drawing import is_network, labels_of, normally_open, read_lines, sizes_in
from .features import TOLERANCE_M


def read_phases(terminals: Layer, field: str) -> Floats:
    phases = terminals.numbers(field)
    if not np.isfinite(phases).all():
        mend = "Give each a number, such as 1, 2 or a year."
        raise terminals.fault(~np.isfinite(phases), f'no phase in "{field}"', mend)
    return phases


def read_locked(source: Drawn, study: Study) -> gpd.GeoDataFrame:
    layer, parts, owners = read_lines(source, "the locked routes", study)
    if len(parts) and is_network(layer):
        to_build = (np.array(layer.texts("status")) != "existing")[owners]
        parts, owners = parts[to_build], owners[to_build]
    return _frame(layer, parts, owners, {"tolerance": np.full(len(layer), TOLERANCE_M)}, study)


def read_existing(source: Existing, study: Study, role: str = "the existing lines") -> gpd.GeoDataFrame | None:
    layer, parts, owners = read_lines(source, role, study)
    if not len(parts):
        return None
    as_flow, as_money = partial(read_flow_field, study=study), partial(read_money, currency=study.cost.currency)
    spare, is_open = _amounts(layer, source, "spare_capacity", as_flow), normally_open(layer)
    labels, data = _size_labels(layer, source, study), new_lines(len(layer))
    is_sized = labels != ""
    if study.physics is not None:
        if not is_sized.all():
            mend = (
                f"{spelled('physics')} works out the drop along each, so give the layer's rule {mention.rule('size')}."
            )
            raise layer.fault(~is_sized, "no size", mend)
        data = sizes_in(layer, labels.tolist(), f"its rule {mention.rule('size')}", study)
    if source.flow is None and is_network(layer) and layer.find("flow"):
        flows = _flows_of_others(layer, study)
        spare, flows = (spare - flows).clip(0), flows + np.nan_to_num(_field(layer, "present_flow"))
    else:
        flows = _present_flows(layer, _amounts(layer, source, "flow", as_flow), spare, is_open, data, study)
    if study.physics is None and isinstance(study.cost, CatalogueCost):
        by_size = is_sized & np.isnan(spare)
        known = sizes_in(layer, np.where(by_size, labels, "").tolist(), f"its rule {mention.rule('size')}", study)
        spare = np.where(by_size, (study.cost.capacities(np.zeros(len(layer)), known) - flows).clip(0), spare)
    if study.physics is None and (np.isnan(spare) & ~is_open).any():
        study.warnings.append(
            f"Lines of {layer.name} with no {mention.rule('spare_capacity')} and no {mention.rule('size')} are taken "
            "to carry any flow."
        )
    columns = {
        "spare_capacity": np.where(np.isnan(spare), np.inf, spare),
        "flow": flows,
        "normally_open": is_open,
        "was_idle": np.zeros(len(layer), bool),
        "tie_in_cost": np.nan_to_num(_amounts(layer, source, "tie_in_cost", as_money)),
        "size": np.array([label or None for label in labels.tolist()], object),
        "size_row": data["size"],
        "runs": data["runs"],
        "tolerance": np.full(len(layer), TOLERANCE_M if source.tolerance is None else source.tolerance),
    }
    return _frame(layer, parts, owners, columns, study)


def _size_labels(layer: Layer, source: Existing, study: Study) -> Array:
    cost = study.cost
    if (size := source.size or layer.find("size")) is None:
        return np.full(len(layer), "")
    if source.size and not isinstance(cost, CatalogueCost) and _rule(layer, source, "spare_capacity") is None:
        raise InputError(
            f"A size says what a line of {layer.name} carries only if {spelled('cost')} is a price list.",
            remedy=f"Give the layer's rule {mention.rule('spare_capacity')}.",
        )
    is_name = isinstance(cost, CatalogueCost) and cost.size_named(size) and not layer.find(size)
    return np.array([size] * len(layer) if is_name else layer.texts(size))


def _rule(layer: Layer, source: Existing, name: str) -> float | str | None:
    """A rule as it is given, or else the field of its name, which a shapefile cuts to ten letters."""
    given: float | str | None = getattr(source, name)
    return layer.find(name, name[:10]) if given is None else given


def _amounts(layer: Layer, source: Existing, name: str, read: Callable[[Layer, str], Floats]) -> Floats:
    """What a rule says of each line; NaN where it says nothing."""
    if not isinstance(rule := _rule(layer, source, name), str):
        return np.full(len(layer), np.nan if rule is None else rule)
    amounts = read(layer, rule)
    may_lack = normally_open(layer) | (is_network(layer) and getattr(source, name) is None)
    wrong = (amounts < 0) | (np.isnan(amounts) & ~may_lack) | (np.isinf(amounts) & (name != "spare_capacity"))
    if wrong.any():
        mend = f"Give each a number of 0 or more, or leave it out with the layer's rule {mention.rule('where')}."
        raise layer.fault(wrong, f'no usable {name.replace("_", " ")} in "{rule}"', mend, layer.texts(rule))
    return amounts


def _present_flows(layer: Layer, given: Floats, spare: Floats, is_open: Bools, data: Array, study: Study) -> Floats:
    """What each line carries already. Under physics, one with only a spare capacity carries the rest of its rating."""
    flows = np.where(is_open, 0.0, np.nan_to_num(given))
    if study.physics is None or not (unknown := np.isnan(given) & np.isfinite(spare) & ~is_open).any():
        return flows
    model = study.physics.with_sizes(study.physics.sizes.up_to(int(data["runs"].max())))
    ratings = model.sizes.capacity
    if isinstance(model, PowerSystem):
        ratings = np.minimum(ratings, model.ratings / abs(model.power))
    ratings = ratings[model.sizes.option(data["size"], data["runs"])]
    if (unrated := unknown & np.isinf(ratings)).any():
        mend = (
            "The drop along a line depends on all that it carries. Give that as the layer's rule "
            f"{mention.rule('flow')}, or 0 if the line is empty."
        )
        raise layer.fault(unrated, "a spare capacity but no present flow", mend)
    flows[unknown] = (ratings[unknown] - spare[unknown]).clip(0)
    return flows


def _flows_of_others(layer: Layer, study: Study) -> Floats:
    """The flows in a network's own lines, less those of the sites that are among the study's terminals again."""
    flows, (starts, ends) = np.nan_to_num(_field(layer, "flow")), labels_of(layer).T
    leaving = {node: line for line, node in enumerate(starts.tolist())}
    following = np.array([leaving.get(node, -1) for node in ends.tolist()])
    if (following[descend(following)[0]] >= 0).any():  # the numbers have been edited into a loop
        return flows
    entering = flows - np.bincount(following[following >= 0], flows[following >= 0], len(flows))
    terminals = shapely.STRtree(study.terminals.geometry.to_numpy())
    entering[terminals.query(shapely.get_point(layer.shapes, 0), "dwithin", SAME_PLACE_M)[0]] = 0.0
    others = gather(following, entering)
    return np.where(others > CAPACITY_TOLERANCE * flows.max(), others, 0.0)


def _field(layer: Layer, name: str) -> Floats:
    return np.full(len(layer), np.nan) if (field := layer.find(name, name[:10])) is None else layer.numbers(field)


def _frame(layer: Layer, parts: Array, owners: Ints, own: dict[str, Any], study: Study) -> gpd.GeoDataFrame:
    labels, names = labels_of(layer), np.array(layer.names(), object)
    columns = {"row": np.array(layer.rows), "name": names, "from_node": labels[:, 0], "to_node": labels[:, 1], **own}
    columns = {"layer": layer.name} | {name: values[owners] for name, values in columns.items()}
    return gpd.GeoDataFrame(columns, index=range(len(parts)), geometry=gpd.array.from_shapely(parts, study.crs))
