"""`Network.detour_costs()`: from a network, saved or not, to the ground that it was designed on."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..errors import InputError
from ..formats.geopackage import refuse_edited
from ..formats.saved import saved_keywords
from ..model.options import Options
from ..model.options.combinations import SLOPES
from ..model.values import spelled
from ..spaces.terrain.detours import detour_costs
from ..spaces.terrain.space import TerrainSpace
from ..study.inputs import read_study

if TYPE_CHECKING:
    from ..model.detours import DetourCosts
    from ..model.network import Network
    from ..model.study import Study

GROUND = ("cost_raster", "obstacles", "width", "crossings", "elevation", "follow_ground", "penalty_raster", *SLOPES)


def detours_of(network: Network) -> DetourCosts:
    """Each line keeps its ends and its price. Materials and lump sums are weighed as the mean line weighs them."""
    refuse_edited(network)
    options, costs = network.summary["options"], network.summary.get("costs")
    costs = costs or {"lines": network.total_cost - network.summary["per_line"] * len(network.lines)}
    for name, why in (("along", "The lines follow corridors"), ("norm", "Prices depend on direction")):
        if name in options:
            raise InputError(f"{why}, by {spelled(name)}, so there are no costs of free detours.")
    study = network._study or _ground_of(network)
    lines = network.lines.to_crs(study.crs)
    if not (is_free := (lines["status"] == "new") & (lines["cost"] > 0)).any():
        raise InputError("The network has no new line that costs anything, so none can make a detour.")
    shapes, space = lines.geometry.to_numpy()[is_free], TerrainSpace(study)
    space.terrain.cover(shapely.get_coordinates(shapes))
    spans, lengths = space.billed.terrain.price(shapes).spans, shapely.length(shapes)
    if "slope_length_m" in lines and study.follows_ground and study.slopes is not None:
        spans = spans * lines["slope_length_m"].to_numpy()[is_free] / lengths
    # What is not for the ground, the materials or the crossings stays as it is.
    ground, materials = costs["lines"] + costs.get("trenches", 0.0), costs.get("materials", 0.0)
    on_span = ground / spans.sum() or 1e-9 * materials / lengths.sum() or 1.0
    weights = materials / lengths.sum() / on_span, 0.0 if study.crossings is None else 1 / on_span
    money = lines["cost"].to_numpy()[is_free] - network.summary["per_line"]
    for name in {"bends", "crossings"} & network.tables.keys():
        charged = network.tables[name].groupby("line_id")["cost"].sum()
        money = money - charged.reindex(lines["line_id"][is_free], fill_value=0.0).to_numpy()
    rates = (money / (spans + weights[0] * lengths)).clip(1e-12).astype(np.float64)
    return detour_costs(space.terrain, shapes, rates, weights, study.crs)


def _ground_of(network: Network) -> Study:
    """A study of a saved network's ground, which needs none of its other files."""
    summary, nodes = network.summary, network.nodes
    kept = {
        part: {name: summary[part][name] for name in GROUND if name in summary[part]} for part in ("options", "inputs")
    }
    places = nodes.geometry[nodes["kind"] != "unconnected"].drop_duplicates()
    return read_study(places[1:], places[:1], Options.from_keywords(saved_keywords(kept)), in_crs=nodes.crs)
