"""Pressure, capacities and width, each at a usual size and at ten times that."""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import geosteiner as gs

from . import cases
from .measure import TIMES, row, table

# Bores of steel pipe, at prices that are made up.
PIPES = pd.DataFrame(
    {"diameter_mm": [54.5, 82.5, 107.1, 160.3, 210.1, 263.0, 312.7, 393.8, 495.4], "roughness_mm": 0.05}
)
PIPES = PIPES.assign(
    name=[f"DN{bore:.0f}" for bore in PIPES["diameter_mm"]], cost_per_km=40e3 + 1e3 * PIPES["diameter_mm"]
)
GAS = {"kind": "gas", "direction": "gathering", "flow_unit": "Sm3/d", "specific_gravity": 0.6}
GAS |= {"sink_pressure": "20 barg", "terminal_pressure": "30 barg"}
COMPRESSORS = {"cost": 300_000, "cost_per_kw": 1500, "max_ratio": 4}
GAS_SM3_D = 4e6  # in all


def physics(bench):
    """Gas gathering on a raster: layout and sizes together, against a layout by a power cost that is then sized."""
    table("Wells", "Way", "Cost", "Ratio", *TIMES)
    for count in _sizes(bench, 200):
        case = cases.terrain(bench.scratch, bench.sized(1000, 100), count)
        together, after = (bench.measure(_warm, way, case) for way in (_sized_together, _sized_afterwards))
        row(count, "Together", *together.against(together.cost), *together.times)
        row(count, "Layout, then sizes", *after.against(together.cost), *after.times)


def compressors(bench):
    """Gas gathering with compressors on offer, against the same study without them.

    A folder west-virginia-gas-wells among the instances adds its wells.
    """
    table("Wells", "Way", "Cost", "Ratio", *TIMES)
    studies = {count: cases.terrain(bench.scratch, bench.sized(1000, 100), count) for count in _sizes(bench, 200)}
    for folder in bench.instances.rglob("west-virginia-gas-wells") if bench.instances else ():
        wells = gpd.read_file(folder / "terminals.gpkg").rename(columns={"GProd2012": "flow"})
        files = {"sink": folder / "sink.gpkg", "cost_raster": folder / "cost.tif"}
        studies[f"{len(wells):,} in West Virginia"] = {"terminals": wells, "flow": "flow", **files}
    for name, case in studies.items():
        without, boosted = (bench.measure(_warm, way, case) for way in (_sized_together, _with_compressors))
        row(name, "Without", *without.against(without.cost), *without.times)
        count = boosted.result.get("counts", {}).get("boosters")
        row(name, f"With {count}", *boosted.against(without.cost), *boosted.times)


def capacities(bench):
    """100 candidate sinks on a raster, each with a cost and room for an eighth of the flow, against using them all."""
    table("Terminals", "Way", "Cost", "Ratio", *TIMES)
    for count in _sizes(bench, 100):
        case = cases.terrain(bench.scratch, bench.sized(1000, 100), count)
        chosen, every = (bench.measure(_warm, way, case) for way in (_choosing_sinks, _with_every_sink))
        row(
            count,
            f"Chosen: {chosen.result.get('counts', {}).get('sinks_used')}",
            *chosen.against(chosen.cost),
            *chosen.times,
        )
        row(count, "Each to the nearest", *every.against(chosen.cost), *every.times)


def width(bench):
    """A strip 6 m wide on rough ground, against a design of no width that is then priced as that strip."""
    table("Terminals", "Way", "Cost", "Ratio", *TIMES)
    for count in _sizes(bench, 30):
        case = cases.rough(bench.scratch, bench.sized(1000, 100), count)
        strip, thin = (bench.measure(_warm, way, case) for way in (_as_a_strip, _widened_afterwards))
        row(count, "With its width", *strip.against(strip.cost), *strip.times)
        row(count, "Widened afterwards", *thin.against(strip.cost), *thin.times)


def _sizes(bench, usual):
    return bench.sized([usual, 10 * usual], [10])


def _warm(way, case):
    """The call to measure, once a small case has loaded its kernels."""
    with tempfile.TemporaryDirectory() as scratch:
        way(cases.terrain(Path(scratch), 60, 10))
    return lambda: way(case).summary


def _gas(case):
    return case | {"cost": PIPES, "physics": GAS, "flow_scale": GAS_SM3_D / case["terminals"]["flow"].sum()}


def _sized_together(case):
    return gs.design(**_gas(case))


def _with_compressors(case):
    return gs.design(**_gas(case) | {"physics": GAS | {"max_pressure": "70 barg"}, "boosters": COMPRESSORS})


def _sized_afterwards(case):
    sized = gs.evaluate(gs.design(**case | {"cost": "power:1,0.38"}), **_gas(case))
    sized.summary["note"] = None if sized.summary["valid"] else "no sizes fit"
    return sized


def _candidates(case):
    """A sink costs about as much as a line across a third of the raster, at a tenth of the flow."""
    west, south, east, north = case["terminals"].total_bounds
    xy = np.stack(np.meshgrid(np.linspace(west, east, 10), np.linspace(south, north, 10)), -1).reshape(-1, 2)
    total = case["terminals"]["flow"].sum()
    price = 25 * (east - west) / 10_000 * np.sqrt(total / 10)
    room = max(total / 8, case["terminals"]["flow"].max())
    return case | {"sink": cases.points(xy), "sink_cost": 3 * price, "sink_capacity": room}


def _choosing_sinks(case):
    return gs.design(**_candidates(case))


def _with_every_sink(case):
    priced = _candidates(case)
    return gs.evaluate(gs.design(**case | {"sink": priced["sink"]}), **priced)


def _as_a_strip(case):
    return gs.design(**case | {"width": 6})


def _widened_afterwards(case):
    return gs.evaluate(gs.design(**case), **case | {"width": 6})
