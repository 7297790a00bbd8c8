"""Small generated studies with diversity, levels, rings and shared trenches."""

import pandas as pd
from fields import placed, streets, wells
from studies import CABLES, POWER

import geosteiner as gs

LOW = POWER | {"flow_unit": "kW", "voltage": "0.4 kV", "max_voltage_change": "6%"}
MEDIUM = LOW | {"voltage": "20 kV"}
LOW_CABLES = pd.DataFrame(
    [("50", 0.642, 0.083, 142, 60_000), ("120", 0.225, 0.08, 242, 75_000), ("240", 0.127, 0.08, 357, 95_000)],
    columns=["name", "r_ohm_per_km", "x_ohm_per_km", "max_current_a", "cost_per_km"],
)
TRANSFORMERS = pd.DataFrame(
    [("100 kVA", 100, 9_000, 4, 0.3, 1.8), ("250 kVA", 250, 14_000, 6, 0.8, 3.6)],
    columns=["name", "rating_kva", "cost", "uk_percent", "no_load_loss_kw", "load_loss_kw"],
)
PLANTS = pd.DataFrame({"name": ["Small", "Large"], "capacity": [15, 30], "cost": [20_000, 30_000]})


def town(seed=0, upper=None, stations=TRANSFORMERS, **options):
    """Homes along streets, on two levels."""
    options = {"cost": LOW_CABLES, "physics": LOW, "along": streets(6, 1500), "flow_scale": 4} | options
    level = gs.Level(stations, **{"cost": CABLES, "physics": MEDIUM} | (upper or {}))
    homes, sink = wells(24, seed, 1500), placed([(0, 0)])
    return gs.design(homes, sink, flow="q", upper_level=level, effort="fast", **options)


def ringed_town(seed=0, **options):
    shared = {"shared_per_km": 30_000, "derating": "0.85,0.75,0.7"}
    return town(seed, {"backup": True, **shared}, diversity="kerber:0.3", **shared, **options)


def field(seed, cost, physics, scale, **options):
    """Twelve terminals between two sinks."""
    sinks = placed([(2000, 3000), (8000, 7000)])
    return gs.design(
        wells(12, seed), sinks, flow="q", flow_scale=scale, cost=cost, physics=physics, effort="fast", **options
    )
