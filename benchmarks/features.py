"""Each feature on the same generated ground, at a usual size and at ten times that. The prices are made up."""

import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely

import geosteiner as gs

from . import cases
from .measure import TIMES, row, table

TOTAL_MW = 60
CABLES = pd.DataFrame(
    [("50", 5, 40e3, 0.64, 0.14, 150), ("150", 10, 60e3, 0.21, 0.12, 300), ("400", 18, 95e3, 0.08, 0.1, 540)],
    columns=["name", "capacity", "cost_per_km", "r_ohm_per_km", "x_ohm_per_km", "max_current_a"],
).assign(c_nf_per_km=250)
GRID = {"kind": "electricity", "direction": "distribution", "flow_unit": "MW", "voltage": "20 kV"}
STATIONS = [{"name": "small", "capacity": 10, "cost": 150e3}, {"name": "large", "capacity": 20, "cost": 220e3}]


def study(folder, side, count):
    """Sites on rough ground with heights, a river, an existing line and three sinks."""
    case, rng, extent = cases.rough(folder, side, count + 2), np.random.default_rng(1), side * cases.CELL_M
    sites, shares = case["terminals"], rng.uniform(1, 3, (2, count))
    flows, night = TOTAL_MW * shares / shares.sum(axis=1, keepdims=True)
    columns = {"flow": flows, "night": night, "net": flows * rng.choice([1, 1, -1], count), "worth": 2e5 * flows}
    with rasterio.open(case["cost_raster"]) as cost:
        hills = 200 + 15 * np.sin(np.indices(cost.shape, "float32") / 25).prod(axis=0)
        with rasterio.open(folder / f"hills-{side}.tif", "w", **cost.profile | {"dtype": "float32"}) as file:
            file.write(hills, 1)
    sink = shapely.get_coordinates(case["sink"].geometry)[0]
    river = shapely.LineString(cases.ORIGIN + extent * np.array([[0.4, 0], [0.6, 0.5], [0.5, 1]]))
    return {
        "terminals": sites[2:].assign(**columns), "sink": case["sink"], "flow": "flow", "cost": CABLES,
        "cost_raster": case["cost_raster"],
    }, {
        "sinks": pd.concat([case["sink"], sites[:2][["geometry"]]], ignore_index=True),
        "hills": folder / f"hills-{side}.tif",
        "river": gpd.GeoDataFrame(geometry=[river], crs=cases.CRS),
        "built": gpd.GeoDataFrame(geometry=[shapely.LineString([sink, cases.ORIGIN + extent / 2])], crs=cases.CRS),
    }  # fmt: skip


def options(layers):
    return {
        "A price list": {},
        "Voltage": {"physics": GRID | {"max_voltage_change": "3%"}},
        "Diversity": {"diversity": "rusck:0.4"},
        "Priced bends": {"per_bend": 2000},
        "Priced crossings": {"crossings": gs.Crossings(layers["river"], cost=2e5)},
        "Slopes": {"elevation": layers["hills"], "grade_factor": "0=1,10=1.5"},
        "Existing lines": {"existing": gs.Existing(layers["built"], spare_capacity=20)},
        "Terminals that may be left out": {"terminal_value": "worth"},
        "Junctions at sites, no crossings": {"junctions": "sites", "no_crossing": True, "max_runs": 1},
        "Backup": {"backup": True, "max_runs": 1},
        "Two levels": {"upper_level": {"stations": STATIONS, "cost": "linear:90000,500"}},
        "Flow both ways": {"flow": "net", "signed_flow": True},
        "Load cases": {"flow": ("flow", "night")},
        "Flow that splits": {"sink": layers["sinks"], "sink_capacity": 0.36 * TOTAL_MW, "split_flow": True},
        "A target": {"min_connected_flow": TOTAL_MW / 2},
        "Three alternatives": {"count": 3, "apart": 200},
    }


def _design_and_write(case, folder):
    networks = gs.alternatives(**case).networks.values() if "count" in case else [gs.design(**case)]
    began = time.perf_counter()
    for name in ("network.gpkg", "network.html"):
        next(iter(networks)).to_file(Path(tempfile.mkdtemp(dir=folder), name))
    return {"total_cost": next(iter(networks)).total_cost, "writing_s": time.perf_counter() - began}


def prepared(folder, name, side, count):
    small, large = (case | options(layers)[name] for case, layers in (study(folder, 80, 8), study(folder, side, count)))
    _design_and_write(small | {"effort": "fast"}, folder)
    return lambda: _design_and_write(large, folder)


def features(bench):
    """Each feature on 250,000 rough cells, with the GeoPackage and the report written."""
    table("Feature", "Terminals", "Cost", "Of which writing, s", *TIMES)
    for name in options(study(bench.scratch, 80, 8)[1]):
        for count in bench.sized((20, 200), (8,)):
            run = bench.measure(prepared, bench.scratch, name, bench.sized(500, 90), count)
            row(name, count, run.note or run.cost, run.result.get("writing_s"), *run.times)
