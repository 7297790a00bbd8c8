"""Random pipeline studies that offer stations, on generated hills."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from fields import CRS, ORIGIN, placed
from studies import PIPES, relief, rolling

import geosteiner as gs

SINK = placed([(5000, 5000)])
WATER = {"kind": "liquid", "flow_unit": "L/s", "density_kg_m3": 1000, "viscosity_pa_s": 1e-3}
METHANE = {"kind": "gas", "flow_unit": "t/h", "fluid": "methane"}
CO2 = {"kind": "liquid", "flow_unit": "kg/s", "fluid": "co2"}
HEAT = {"kind": "heat", "supply_temperature": "80 C", "return_temperature": "45 C", "sink_pressure": "4 bar"}


def between(direction, sink, terminal):
    return {"direction": direction, "sink_pressure": sink, "terminal_pressure": terminal}


# The physics, the pressure classes, the height of the hills, and the most flow of a terminal.
FLUIDS = {
    "supply": (WATER | between("distribution", "25 m", "20 m"), (6, 10), 150, 9),
    "springs": (WATER | between("gathering", "3 m", "15 m"), (6, 10), 150, 9),
    "wells": (METHANE | between("gathering", "9 barg", "4 barg"), (25,), 300, 1),
    "gas": (METHANE | between("distribution", "5 barg", "4 barg"), (16,), 300, 2),
    "co2": (CO2 | between("gathering", "95 barg", "100 barg"), (130,), 500, 15),
    "heat": (HEAT, (16, 25), 80, 900),
}


def shapes(parts, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.transform(np.array(parts), lambda xy: xy + ORIGIN), crs=CRS)


def classes(ratings):
    """A stronger class of pipe is dearer."""
    lists = [
        PIPES.assign(
            name=PIPES["name"] + f" PN{bar}", max_pressure_barg=bar, cost_per_km=PIPES["cost_per_km"] * 1.3**at
        )
        for at, bar in enumerate(ratings)
    ]
    return pd.concat(lists, ignore_index=True).assign(heat_loss_w_per_m_k=lambda rows: 0.2 + rows["diameter_mm"] / 500)


AT = np.arange(0, 10_001, 1250)
STREETS = shapes([shapely.LineString(ends) for a in AT for ends in ([(a, 0), (a, 10_000)], [(0, a), (10_000, a)])])
EXTRAS = [
    {"min_section": 400},
    {"per_line": 3000},
    {"along": STREETS},
    {"obstacles": shapes([shapely.box(5600, 3100, 6100, 7300)]), "max_exit": 600},
    {"junctions": "sites"},
    {"per_junction": 8000},
    {"per_bend": 500},
    {"max_feeders": 2},
    {"no_crossing": True},
    {"crossings": gs.Crossings(shapes([shapely.LineString([(3900, -500), (4100, 10_500)])]), cost=2e4)},
]


def random_scheme(seed, folder):
    """The name of its fluid, its terminals and its options."""
    random = np.random.default_rng(seed)
    name = list(FLUIDS)[seed % len(FLUIDS)]
    physics, ratings, hills, most = FLUIDS[name]
    count = int(random.integers(2, 8))
    sites = placed(random.uniform(500, 9500, (count, 2)).round(), q=(most * random.uniform(0.3, 1, count)).round(2))
    sites["name"] = [f"site {number}" for number in range(count)]
    boosters = {"cost": float(random.choice([1e4, 6e4])), "cost_per_kw": 800, "max_ratio": random.choice([None, 3])}
    options = {
        "flow": "q",
        "cost": gs.CatalogueCost(classes(ratings)),
        "physics": physics | {"loss_cost": random.choice([None, 2000])},
        "elevation": str(relief(folder / f"hills{seed}.tif", rolling(seed, hills))),
        "boosters": boosters,
        "per_regulator": None if name == "heat" else 5000,
    }
    for extra in random.choice(len(EXTRAS), random.integers(4), replace=False):
        options |= EXTRAS[extra]
    return name, sites, options
