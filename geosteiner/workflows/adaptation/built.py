"""An earlier design's lines as existing ones, and what else it has paid for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ...costs import CatalogueCost
from ...errors import InputError, counted
from ...formulate.lookup import first_within, leaders_of
from ...model import mention
from ...model.arrays import Floats
from ...model.built import Built
from ...model.cost_model import CostModel
from ...model.layout import new_lines
from ...model.sources import Existing
from ...model.values import spelled
from ...study.cost_option import from_description
from ...study.existing import read_existing
from ...study.features import TOLERANCE_M, together
from ...study.stations import TABLES, read_stations

if TYPE_CHECKING:
    import geopandas as gpd

    from ...model.network import Network
    from ...model.stations import GivenStations
    from ...model.study import Study


def inherit_built(study: Study, old: Network, is_built: bool = False) -> None:
    """Give a study what the phases before a network's have built and, if that `is_built`, what it has itself."""
    lines = old.lines
    is_existing = _column(lines, "status", "new") == "existing"
    earlier = is_existing & _column(lines, "existing_row", None).isna()
    own = ~is_existing & is_built
    spare = _column(lines, "spare_capacity", np.nan).astype(float)
    if own.any() and not (study.physics is not None and "physics" in old.summary):
        spare[own] = _capacities(lines[own], from_description(old.summary["cost_model"]), "physics" in old.summary)
    add_built(study, lines.assign(spare_capacity=spare)[earlier | own])
    study.earlier_nodes = _places(old.nodes, study)
    study.built = _paid_for(old, study, is_built)
    study.stations = _built_stations(old, study, is_built)


def refuse_planned_ties(old: Network) -> None:
    """Raise InputError if a network has normally open lines that are not built, which a search would lose."""
    is_planned = _column(old.lines, "status", "new") != "existing"
    if ties := int((_column(old.lines, "normally_open", False).astype(bool) & is_planned).sum()):
        raise InputError(
            f"The network has {counted(ties, 'normally open line')}, and adapt cannot redraw a ring.",
            remedy=f"If it is in the ground, give {spelled('built')}. Otherwise edit its lines, and "
            f"price them with {mention.command('evaluate', 'evaluate')}.",
        )


def add_built(study: Study, lines: gpd.GeoDataFrame) -> None:
    """Add some of a network's lines to a study's existing ones. Each has its `spare_capacity`, if that is limited."""
    if not len(lines):
        return
    named = lines.assign(
        spare_capacity=_column(lines, "spare_capacity", np.nan).astype(float).fillna(np.inf),
        present_flow=_column(lines, "present_flow", 0.0).astype(float).fillna(0.0),
    )
    size = "size" if "size" in lines else None
    source = Existing(named, spare_capacity="spare_capacity", flow="present_flow", size=size, tie_in_cost=0)
    found = read_existing(source, study, "the earlier design")
    assert found is not None
    was_idle = (_column(lines, "flow", 1.0) == 0).to_numpy()[found["row"].to_numpy() - 1]
    study.existing = together([study.existing, found.assign(row=0, name="", was_idle=was_idle)])


def _paid_for(old: Network, study: Study, is_built: bool) -> Built:
    """The sites in a network's table `built_sites` and, if it `is_built`, its own."""
    before = Built()
    if (sites := old.tables.get("built_sites")) is not None:
        terminals, tie_ins, sinks = (sites[sites["kind"] == kind] for kind in ("terminal", "tie_in", "sink"))
        loads = sinks["load"].to_numpy(float)
        before = Built(_places(terminals, study), _places(tie_ins, study), _places(sinks, study), loads)
    if not is_built:
        return before
    nodes, shapes = old.nodes, study.sinks.geometry.to_numpy()
    served = nodes[nodes["kind"] == "terminal"]
    fed = nodes[nodes["sink_id"].isin(served["sink_id"])]
    rows = first_within(shapes, _places(nodes.set_index("node_id").loc[fed["sink_id"]], study))
    loads = pd.concat(
        [
            fed.get("net_flow", fed["flow"]).groupby(rows).sum().abs(),
            pd.Series(before.loads, first_within(shapes, before.sinks)),
        ]
    ).groupby(level=0)
    most = loads.max().drop(-1, errors="ignore")
    tied = _places(old.tables["tie_ins"], study) if "tie_ins" in old.tables else np.zeros((0, 2))
    return Built(
        _distinct(before.terminals, _places(served, study)),
        _distinct(before.tie_ins, tied),
        shapely.get_coordinates(shapely.point_on_surface(shapes[most.index.to_numpy(np.int64)])),
        most.to_numpy(float),
    )


def _built_stations(old: Network, study: Study, is_built: bool) -> GivenStations | None:
    """Each with the most power that it has had."""
    tables = {}
    for kind, name in TABLES.items():
        if (table := old.tables.get(name)) is not None:
            kilowatts = _column(table, "built_kw", np.nan).astype(float)
            if is_built:
                kilowatts = np.fmax(kilowatts, _column(table, "power_kw", 0.0))
            if kilowatts.notna().any():
                tables[kind] = table.assign(built_kw=kilowatts)[kilowatts.notna()]
    return stations_on(tables, old, study) if tables and study.physics is not None else None


def stations_on(tables: Mapping[int, object], old: Network, study: Study) -> GivenStations:
    """Some of a network's stations, from a table for each kind."""
    lines = old.lines.to_crs(study.crs)
    return read_stations(tables, study, lines.geometry.to_numpy(), lines["to_node"].to_numpy(float), TOLERANCE_M)


def _places(points: gpd.GeoDataFrame, study: Study) -> Floats:
    return np.asarray(shapely.get_coordinates(points.geometry.to_crs(study.crs).to_numpy()))


def _distinct(some: Floats, more: Floats) -> Floats:
    xy = np.concatenate([some, more])
    return np.asarray(xy[leaders_of(xy) == np.arange(len(xy))])


def _capacities(lines: pd.DataFrame, cost: CostModel, had_physics: bool) -> Floats:
    """What lines were built for. A formula's price is that of the flow, and of any more that costs no more."""
    flows = lines["flow"].abs().to_numpy(float)
    if not isinstance(cost, CatalogueCost):
        return np.where(cost.per_km(1e9 * (flows + 1)) > cost.per_km(flows), flows, np.inf)
    data = new_lines(len(lines))
    data["size"], data["runs"], data["largest"] = np.array(
        [cost.size_named(str(size)) or (-1, 1, 0) for size in lines["size"]]
    ).T
    capacities = cost.capacities(flows, data)
    return np.where(capacities < 1e100, capacities, flows if had_physics else np.inf)


def _column(lines: pd.DataFrame, name: str, otherwise: object) -> pd.Series:
    return lines[name] if name in lines else pd.Series([otherwise] * len(lines), lines.index)
