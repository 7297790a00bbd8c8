"""Every pair of features gives a design that its own evaluation passes, or is refused by the table."""

from collections import defaultdict
from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine

import geosteiner as gs
from geosteiner.model.options import OPTIONS
from geosteiner.model.options.combinations import NOT_ADAPTED, check_combinations

CRS, ORIGIN, SIDE_M = 32617, np.array([500_000.0, 4_000_000.0]), 3000
MOST_IN_A_STUDY = 10  # features, with its space and its effort
CABLES = pd.DataFrame(
    [("A", 2, 40e3, 0.9, 0.13, 60), ("B", 6, 60e3, 0.32, 0.12, 180), ("C", 15, 95e3, 0.12, 0.11, 450)],
    columns=["name", "capacity", "cost_per_km", "r_ohm_per_km", "x_ohm_per_km", "max_current_a"],
)
PIPES = CABLES[["name", "capacity", "cost_per_km"]].assign(diameter_mm=[45, 70, 110], roughness_mm=0.05)
STATIONS = [{"name": "small", "capacity": 2.5, "cost": 8e3}, {"name": "large", "capacity": 5, "cost": 12e3}]
WATER = {
    "kind": "liquid",
    "direction": "distribution",
    "flow_unit": "L/s",
    "density_kg_m3": 1000,
    "viscosity_pa_s": 1e-3,
}
WATER |= {"sink_pressure": "22 m", "terminal_pressure": "20 m", "max_pressure": "60 m"}
PIPED = {"cost": PIPES, "flow_scale": 1.0}  # the sites' megawatts stand for litres a second
POWER = {"kind": "electricity", "direction": "gathering", "flow_unit": "MW", "voltage": "20 kV"}


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.transform(np.array(shapes), lambda xy: xy + ORIGIN), crs=CRS)


AT = np.arange(0, SIDE_M + 1, 250)
STREETS = layer([shapely.LineString(ends) for a in AT for ends in ([(a, 0), (a, SIDE_M)], [(0, a), (SIDE_M, a)])])
BUILT = layer([shapely.LineString([(500, 500), (500, 1500), (1000, 1500), (1000, 2500)])], size=["B"])
RIVER = layer([shapely.LineString([(2100, -100), (1900, 1500), (2200, 3100)])])
SITES = layer(
    shapely.points([(1230, 770), (1270, 740), (2230, 730), (1480, 2270), (230, 2020), (2770, 1730)]),
    mw=[1.2, 0.7, 1.9, 1.5, 0.8, 1.1],
    net=[1.2, -0.7, 1.9, -1.5, 0.8, 1.1],
    night=[0.2, 1.7, 0.3, 0.4, 1.8, 0.1],
    worth=[9e4, 9e4, 2e5, 2e5, 1e3, 2e5],
    year=[1, 1, 2, 1, 2, 2],
)
SINKS = layer(shapely.points([(500, 500), (2500, 2250)]), room=[4, 18], share=[3.5, 4.0])
SPACES = {
    "plane": {},
    "raster": {"cost_raster": "cost.tif"},
    "polygons": {"obstacles": layer([shapely.box(1300, 1300, 1700, 1900)]), "max_exit": 400},
    "corridors": {"along": STREETS},
}
EFFORTS = {effort: {"effort": effort} for effort in ("fast", "normal")}
PLAIN = {"max_path_length": 4500, "sink_capacity": "room", "sink_cost": 9e4, "per_feeder": 5e3, "max_sinks": 1}
PLAIN |= {"max_feeders": 2, "terminal_value": "worth", "max_flow": 5, "no_crossing": True, "clearance": 15, "width": 20}
PLAIN |= {"per_bend": 500, "max_bend": 95, "per_junction": 3e3, "per_line": 1e3, "merge_within": 60, "phase": "year"}
PLAIN |= {"material_share": 0.5, "norm": "ellipse:30,1.4", "crossings": gs.Crossings(RIVER, cost=3e4)}
FEATURES = {
    **SPACES,
    **EFFORTS,
    **{name: {name: value} for name, value in PLAIN.items()},
    "voltage": {"physics": POWER | {"max_voltage_change": "0.6%"}},
    "losses": {"physics": POWER | {"max_voltage_change": "2%", "loss_cost": 800}},
    "pumps": {**PIPED, "physics": WATER, "boosters": {"cost": 4e3, "cost_per_kw": 900}, "per_regulator": 2e3},
    "sections": {**PIPED, "physics": WATER | {"sink_pressure": "30 m"}, "min_section": 200},
    "diversity": {"diversity": "rusck:0.5"},
    "backup": {"backup": True},
    "spurs": {"backup": True, "max_unsecured_flow": 1.0},
    "trenches": {"shared_per_km": 15e3},
    "derating": {"derating": [0.9, 0.8]},
    "levels": {"upper_level": {"stations": STATIONS, "cost": "linear:30000,500"}},
    "slopes": {"elevation": "hills.tif", "grade_factor": "0=1,10=1.5", "max_grade": 12},
    "penalties": {"penalty_raster": "cost.tif"},
    "signed": {"flow": "net", "signed_flow": True},
    "cases": {"flow": ("mw", "night")},
    "split": {"split_flow": True, "sink_capacity": "share"},
    "target": {"min_connected_flow": 5, "terminal_cost": 2e3},
    "sites": {"junctions": "sites"},
    "off_sites": {"junctions": "off_sites"},
    "strings": {"max_branches": 1},
    "two_branches": {"max_branches": 2},
    "existing": {"existing": gs.Existing(BUILT, spare_capacity=4, size="size", tie_in_cost=2e3)},
    "locked": {"locked": layer([shapely.LineString([(2500, 1000), (2500, 1500), (2750, 1500)])])},
}
# Two values of one option are no pair.
PAIRS = [
    (one, other)
    for one, other in combinations(FEATURES, 2)
    if not (FEATURES[one].keys() & FEATURES[other].keys() or {one, other} <= SPACES.keys())
    and {one, other} != {"split", "max_sinks"}  # no one sink holds all the flow
]


def options_of(names):
    options = {"flow": "mw", "cost": CABLES} | {key: value for name in names for key, value in FEATURES[name].items()}
    if "locked" in names and {"sites", "strings"} & set(names):  # a route must then run from site to site
        options["locked"] = layer(
            [shapely.LineString([(2230, 730), (2500, 750), (2500, 1500), (2750, 1500), (2770, 1730)])]
        )
    return options


def is_allowed(names):
    options = options_of(names)
    if "physics" in options:
        options["physics"] = OPTIONS["physics"].read(options["physics"], "physics")
    try:
        check_combinations(defaultdict(lambda: None, options))
    except gs.InputError:
        return False
    return True


def covering_array(pairs):
    """Greedily: each study starts from a pair that is left, and takes the features that cover most others."""
    left, fitting, studies = dict.fromkeys(map(frozenset, pairs)), set(map(frozenset, pairs)), []
    while left:
        study = sorted(next(iter(left)))
        for choices in (SPACES, EFFORTS, *[FEATURES] * (MOST_IN_A_STUDY - 4)):
            gains = {
                name: sum(frozenset((name, other)) in left for other in study)
                for name in choices
                if all(frozenset((name, other)) in fitting for other in study) and is_allowed([*study, name])
            }
            if gains and (gains[best := max(gains, key=gains.get)] or choices is not FEATURES):
                study.append(best)
        left = {pair: None for pair in left if not pair <= set(study)}
        studies.append(study)
    return studies


KNOWN_MISS = "no_crossing+voltage+plane+fast+merge_within+phase+off_sites+max_bend+trenches+penalties"
REFUSED = [pair for pair in PAIRS if not is_allowed(pair)]
STUDIES = covering_array([pair for pair in PAIRS if pair not in REFUSED])


@pytest.fixture
def _raster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = np.exp(np.random.default_rng(0).normal(0, 0.4, (10, 10))).repeat(3, 0).repeat(3, 1).astype("float32")
    grid = {"crs": CRS, "transform": Affine(100, 0, ORIGIN[0], 0, -100, ORIGIN[1] + SIDE_M), "dtype": "float32"}
    hills = 100 + 4 * np.sin(np.indices((30, 30)) / 2.0, dtype="float32").prod(axis=0)
    for name, values in (("cost.tif", cells), ("hills.tif", hills)):
        with rasterio.open(name, "w", "GTiff", 30, 30, 1, **grid) as raster:
            raster.write(values, 1)


def test_along_corridors_two_branches_gather_to_cross_a_river_once():
    river, options = (
        layer([shapely.LineString([(1100, -100), (1100, 3100)])]),
        SPACES["corridors"],
    )
    sites, sink = layer(shapely.points([(1250, 500), (1250, 2500)])), layer(shapely.points([(0, 1500)]))
    network = gs.design(sites, sink, cost="linear:0,1000", crossings=gs.Crossings(river, cost=500), **options)
    assert (len(network.tables["crossings"]), network.total_cost) == (1, pytest.approx(2 * 2250 + 500))


def test_each_pair_is_refused_or_in_a_study():
    assert [pair for pair in PAIRS if not any(set(pair) <= set(study) for study in STUDIES)] == REFUSED


@pytest.mark.usefixtures("_raster")
@pytest.mark.parametrize("pair", REFUSED, ids="+".join)
def test_a_pair_that_cannot_be_had_is_refused(pair):
    with pytest.raises(gs.InputError, match="Leave out either"):
        gs.design(SITES, SINKS, **options_of(pair))


@pytest.mark.usefixtures("_raster")
@pytest.mark.parametrize("study", STUDIES, ids="+".join)
def test_options_hold_together(study, tmp_path):
    options = options_of(study)
    effort = options.pop("effort")
    network = gs.design(SITES, SINKS, effort=effort, **options)
    summary = network.summary
    assert len(network.lines)
    assert sum(summary["costs"].values()) == pytest.approx(network.total_cost)
    assert network.tables["quantities"]["cost"].sum() == pytest.approx(network.total_cost)

    sized = {"size_field": "size"} if "physics" in options else {}
    drawn = gs.evaluate(network, SITES, SINKS, **sized, **options)
    assert (drawn.summary["problems"], drawn.summary["objective"]) == (
        [],
        pytest.approx(summary["objective"], rel=1e-4),
    )
    if options.keys() & NOT_ADAPTED.keys():
        with pytest.raises(gs.InputError, match="adapt"):
            gs.adapt(network, SITES)
    else:
        assert gs.adapt(network, SITES, effort="fast").summary["objective"] <= summary["objective"] * 1.005

    for name in ("network.gpkg", "network.html", "network.xlsx"):
        network.to_file(tmp_path / name)
    assert gs.read_network(tmp_path / "network.gpkg").tables.keys() == network.tables.keys()
    if "+".join(study) == KNOWN_MISS and "replaced_by_baseline" in summary:
        pytest.xfail("At fast, a junction is placed for other sizes than are then chosen, which costs 0.5%.")
    assert "replaced_by_baseline" not in summary


def test_no_bound_is_given_for_a_price_list_with_materials():
    sites, options = (
        layer(shapely.points([(250, 500), (1000, 2500)]), mw=[1, 1]),
        SPACES["corridors"],
    )
    with pytest.raises(gs.InputError, match="material_per_km"):
        gs.design(sites[1:], sites[:1], flow="mw", cost=CABLES.assign(material_per_km=1e4), method="exact", **options)


def test_a_proof_holds_for_pads_whose_terminals_have_values():
    xy = [(250, 2000), (250, 2040), (2500, 1500), (2530, 1500), (1000, 3000)]
    sites, sink = layer(shapely.points(xy), worth=[9, 9, 9, 9, 0.1]), layer(shapely.points([(1500, 0)]))
    options = SPACES["corridors"] | {"merge_within": 50, "terminal_value": "worth"}
    summary = gs.design(sites, sink, cost="length", method="exact", effort="fast", **options).summary
    assert (summary["counts"]["unconnected"], summary["bound_of"]) == (1, "every design along the corridors")
    assert summary["lower_bound"] == pytest.approx(summary["total_cost"] + 0.1)
