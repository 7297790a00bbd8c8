"""Towns on two levels, and rings. Schutterwald and Oberrhein are pandapower's (Thurner and others, 2018).

The low-voltage prices are pylovo's with 51 EUR/m of earthwork. The other prices are made up.
"""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist

import geosteiner as gs

from . import wind
from .cases import points
from .measure import TIMES, row, table

CRS = 25832
COLUMNS = ["name", "max_current_a", "r_ohm_per_km", "x_ohm_per_km", "cost_per_km"]
LOW = [
    ("4x50", 142, 0.642, 0.083, 62e3), ("4x95", 215, 0.32, 0.082, 69e3), ("4x150", 270, 0.208, 0.08, 76e3),
    ("4x240", 357, 0.127, 0.08, 96e3), ("4x300", 425, 0.1, 0.08, 109e3),
]  # fmt: skip
MEDIUM = pd.DataFrame([("185", 362, 0.161, 0.117, 95e3)], columns=COLUMNS).assign(c_nf_per_km=273)
STATIONS = pd.DataFrame({"rating_kva": [160, 250, 400, 630], "cost": [28e3, 31e3, 36e3, 43e3], "uk_percent": 4})
STATIONS["name"] = [f"{kva} kVA" for kva in STATIONS["rating_kva"]]
GRID = {"kind": "electricity", "direction": "distribution", "flow_unit": "kW", "power_factor": 0.98}
LOWER = {"cost": pd.DataFrame(LOW, columns=COLUMNS), "physics": GRID | {"voltage": "400 V", "max_voltage_change": "6%"}}
UPPER = {"cost": MEDIUM, "physics": GRID | {"voltage": "20 kV"}}
OWN_PEAK, DIVERSITY = 4, "kerber:0.2"  # pandapower gives each load's share of the town's peak
CANDIDATES = 400  # for each copy of the town
SAFE_RING_KW, RATED_RING_KW = 11_500, 12_289  # for PyVRP: what passes with losses, and the rating


def _shapes(rows):
    return gpd.GeoSeries(shapely.from_geojson(rows["geo"].to_numpy()), rows.index, 4326).to_crs(CRS)


def schutterwald(copies, homes=None):
    """The town, or a row of copies that a road joins. The substation is at the north end of the middle one."""
    from pandapower.networks import lv_schutterwald

    net = lv_schutterwald(include_heat_pumps=True)
    kw, buses = 1000 * OWN_PEAK * net.load.groupby("bus")["p_mw"].sum(), _shapes(net.bus)
    ends = [shapely.get_coordinates(buses[net.line[end]]) for end in ("from_bus", "to_bus")]
    lines = [[a, *line.coords[1:-1], b] for a, line, b in zip(ends[0], _shapes(net.line), ends[1], strict=True)]
    corners, own = np.concatenate(ends), shapely.get_coordinates(buses[kw.index])
    shifts = np.arange(copies)[:, None] * [np.ptp(corners[:, 0]) + 100, 0]
    streets = [shapely.LineString(line + shift) for shift in shifts for line in lines]
    east, west, north = corners[[corners[:, 0].argmax(), corners[:, 0].argmin(), corners[:, 1].argmax()]]
    streets += [shapely.LineString([east + a, west + b]) for a, b in pairwise(shifts)]
    terminals = points((own + shifts[:, None]).reshape(-1, 2), CRS, kw=np.tile(kw, copies))
    case = {"terminals": terminals, "sink": points([north + shifts[copies // 2]], CRS), "flow": "kw"}
    if homes:
        case["terminals"] = terminals.loc[terminals.distance(case["sink"].geometry[0]).nsmallest(homes).index]
    return case | {"along": gpd.GeoDataFrame(geometry=streets, crs=CRS), "diversity": DIVERSITY}


def _together(case):
    return gs.design(**case, **LOWER, upper_level=gs.Level(STATIONS, **UPPER)).summary


def _in_turn(case):
    """The low voltage chooses among candidate stations at the largest one's price, and the medium voltage follows."""
    xy, count = np.unique(shapely.get_coordinates(case["along"].geometry), axis=0, return_counts=True)
    forks, most = xy[count > 2], CANDIDATES * max(round(len(case["terminals"]) / 1500), 1)
    largest, candidates = STATIONS.iloc[-1], points(np.random.default_rng(0).permutation(forks)[:most], CRS)
    offer = {"sink": candidates, "sink_capacity": f"{largest['rating_kva']} kVA", "sink_cost": largest["cost"]}
    lower = gs.design(**case | offer, **LOWER)
    homes = lower.nodes[lower.nodes["kind"] == "terminal"].groupby("sink_id")["flow"]
    used = lower.tables["sinks"].query("used")
    sizes = STATIONS.iloc[np.searchsorted(STATIONS["rating_kva"], used["load"] / GRID["power_factor"]).clip(max=3)]
    stations = points(shapely.get_coordinates(used.geometry), CRS, kw=homes.sum().values, homes=homes.size().values)
    upper = gs.design(**case | {"terminals": stations}, customers="homes", **UPPER)
    cost = lower.total_cost + (sizes["cost"] - largest["cost"]).sum() + upper.total_cost
    return {"total_cost": cost, "counts": {"stations": len(used)}}


def _town(way, copies, homes):
    way(schutterwald(1, 30))
    case = schutterwald(copies, homes)
    return lambda: way(case)


def towns(bench):
    """Schutterwald on two levels with diversity, and ten copies of it in a row."""
    table("Homes", "Method", "Cost", "Ratio", "Stations", *TIMES)
    for copies, homes in bench.sized([(1, None), (10, None)], [(1, 40)]):
        own = bench.measure(_town, _together, copies, homes)
        in_turn = {"In turn": bench.measure(_town, _in_turn, copies, homes)} if copies == 1 else {}
        for name, run in ({"Both levels together": own} | in_turn).items():
            stations = run.result.get("counts", {}).get("stations")
            row(homes or 1506 * copies, name, *run.against(own.cost), stations, *run.times)


def oberrhein():
    """The places and the kW of its loads, and the places of its substations."""
    from pandapower.networks import mv_oberrhein

    net = mv_oberrhein()
    loads, substations = (
        shapely.get_coordinates(_shapes(net.bus)[buses]) for buses in (net.load["bus"], net.trafo["lv_bus"])
    )
    return loads, 1000 * (net.load["p_mw"] * net.load["scaling"]).to_numpy(), substations


def _farm(count):
    turbines, substation = wind.farm(count)
    return turbines + wind.ORIGIN, np.ones(count), substation + wind.ORIGIN


def _our_rings(make, arguments, options):
    def design(xy, flows, sinks):
        network = gs.design(points(xy, CRS, flow=flows), points(sinks, CRS), flow="flow", backup=True, **options)
        return {"total_cost": network.summary["total_length_m"] / 1000}

    xy, flows, sinks = make(*arguments)
    design(xy[:15], flows[:15], sinks)
    return lambda: design(xy, flows, sinks)


def _pyvrp(make, arguments, capacity, seconds):
    import pyvrp

    xy, flows, sinks = make(*arguments)
    model, every = pyvrp.Model(), np.concatenate([sinks, xy])
    places = [model.add_location(*one) for one in every]
    for depot in [model.add_depot(place) for place in places[: len(sinks)]]:
        model.add_vehicle_type(len(xy), round(capacity), depot, depot)
    for place, flow in zip(places[len(sinks) :], flows, strict=True):
        model.add_client(place, delivery=round(flow))
    for (a, b), metres in np.ndenumerate(cdist(every, every)):
        model.add_edge(places[a], places[b], round(metres))
    return lambda: {"total_cost": model.solve(pyvrp.stop.MaxRuntime(seconds), display=False).cost() / 1000}


def _optiwindnet(count, capacity, seconds):
    from optiwindnet.api import HGSRouter, WindFarmNetwork

    def solve(size, limit_s):
        turbines, substation = wind.farm(size)
        network = WindFarmNetwork(capacity, turbines, substation, router=HGSRouter(limit_s, ringed=True, seed=0))
        network.optimize()
        return {"total_cost": network.length() / 1000}

    solve(12, 0.1)
    return lambda: solve(count, seconds)


def rings(bench):
    """Rings for backup, in km. PyVRP and OptiWindNet get the time that geosteiner took."""
    table("Case", "Method", "Length", "Ratio", *TIMES)

    def compare(name, own, peers):
        row(name, "geosteiner", *own.against(own.cost), *own.times)
        for method, (prepare, *arguments) in peers.items() if own.cost else ():
            run = bench.measure(prepare, *arguments, own.wall_s)
            row(name, method, *run.against(own.cost), *run.times)

    by_load = {"cost": "length", "junctions": "sites"}
    for name, options, most in bench.sized(
        [("by load", by_load | {"max_flow": RATED_RING_KW}, RATED_RING_KW), ("with physics", UPPER, SAFE_RING_KW)], []
    ):
        own = bench.measure(_our_rings, oberrhein, (), options)
        compare(f"Oberrhein, {name}", own, {"PyVRP": (_pyvrp, oberrhein, (), most)})
    for count in bench.sized((60, 120, 600), (20,)):
        own = bench.measure(_our_rings, _farm, (count,), by_load | {"max_flow": 10, "no_crossing": True})
        peers = {"PyVRP, which lets cables cross": (_pyvrp, _farm, (count,), 10)}
        compare(f"{count} turbines", own, peers | {"OptiWindNet, HGS": (_optiwindnet, count, 5)})
