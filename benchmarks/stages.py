"""What each stage of the search gains, found by switching it off."""

import logging
import time
from unittest import mock

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geosteiner as gs
from geosteiner.solver.search import recombination
from geosteiner.stages import stages
from geosteiner.workflows.example import write_example

from . import cases
from .engineering import GAS, PIPES
from .measure import percent, row, table

SIZES = gs.CatalogueCost([("S", 12, 200e3), ("M", 35, 300e3), ("L", 90, 480e3), ("XL", 250, 750e3)])
POWER = {"kind": "electricity", "direction": "distribution", "flow_unit": "kW", "voltage": "400 V"}
WATER = {
    "kind": "liquid",
    "direction": "distribution",
    "flow_unit": "L/s",
    "fluid": "water",
    "terminal_pressure": "20 m",
}


def gains(bench):
    """Each stage switched off in turn, on the cases that it applies to: what the designs then cost more."""
    logging.getLogger("geosteiner").setLevel(logging.ERROR)
    table("Case", "Without", "Mean extra cost", "Greatest", "Time, as a ratio")
    for name, (make, switched) in CASES.items():
        studies = [make(bench.scratch, seed) for seed in range(bench.sized(3, 1))]
        _run(studies[:1], effort="fast")
        costs, seconds = _run(studies)
        for stage in switched:
            with _without(stage):
                others, other_seconds = _run(studies)
            extra = others / costs - 1
            shown = [percent(one) if np.isfinite(one) else "no design" for one in (extra.mean(), extra.max())]
            row(name, stage, *shown, other_seconds / seconds)


def _run(studies, **options):
    def objective(study):
        try:
            return gs.design(**study | options).summary["objective"]
        except gs.InfeasibleError:
            return np.inf

    began = time.process_time()
    return np.array([objective(study) for study in studies]), time.process_time() - began


def _without(name):
    if name == "recombination":  # a part of the first stage on terrain
        return mock.patch.object(recombination, "LEAST_TERMINALS", np.inf)
    off = tuple(one._replace(applies=lambda job: False) if one.name == name else one for one in stages.STAGES)
    return mock.patch.object(stages, "STAGES", off)


def _stepped(folder, seed):
    case = cases.rough(folder, 200, 30, seed)
    return case | {"cost": SIZES, "max_path_length": 1.15 * case["terminals"].distance(case["sink"].geometry[0]).max()}


def _polygons(folder, seed):
    corners = cases.ORIGIN + np.random.default_rng(seed + 9).uniform(0, 95_000, (12, 2))
    shapes = shapely.box(*corners.T, *(corners + 12_000).T)
    return cases.plane(30, seed) | {
        "obstacles": gpd.GeoDataFrame({"factor": [2.0] * 12}, geometry=shapes, crs=cases.CRS)
    }


def _gas(folder, seed):
    case = cases.terrain(folder, 200, 20, seed)
    return case | {"cost": PIPES, "physics": GAS, "flow_scale": 2e6 / case["terminals"]["flow"].sum()}


def _low_voltage(folder, seed, count=12):
    case = cases.streets(200, count, "preset:cable-400v", seed)
    return case | {"physics": POWER | {"max_voltage_change": "4%"}}


def _beside_a_main(folder, seed):
    random = np.random.default_rng(seed)
    case = cases.sites(cases.ORIGIN + np.r_[[[0, 0]], random.uniform([12e3, -3e3], [30e3, 3e3], (40, 2))], random)
    route = shapely.LineString(cases.ORIGIN + np.array([[0, 0], [15e3, 500], [30e3, 0]]))
    main = gs.Existing(gpd.GeoDataFrame(geometry=[route], crs=cases.CRS), size="DN160", flow=3e5)
    return case | {"cost": PIPES, "physics": GAS, "flow_scale": 9e5 / case["terminals"]["flow"].sum(), "existing": main}


def _transformers(folder, seed):
    case = _low_voltage(folder, seed, 20)
    sinks = pd.concat([case["sink"], cases.streets(200, 1, "length", seed + 9)["sink"]], ignore_index=True)
    return case | {"sink": sinks, "sink_capacity": 0.525 * case["terminals"]["flow"].sum()}


def _hills(folder, seed):
    """Villages on the example's ground, below a reservoir."""
    write_example(folder / "example", overwrite=True)
    places = np.array([[749, 4052], [750, 4054], [751, 4057], [753, 4055], [754, 4057], [756, 4059], [758, 4053]]) * 1e3
    random = np.random.default_rng(seed)
    villages = cases.points(random.permutation(places)[:5], 32616, flow=random.uniform(5, 22, 5))
    study = {"sink": "753000,4050000", "flow": "flow", "cost": PIPES, "physics": WATER | {"sink_pressure": "4 m"}}
    return {"terminals": villages, "elevation": folder / "example" / "elevation.tif", **study}


def _pumped(folder, seed):
    physics = WATER | {"sink_pressure": "25 m", "max_pressure": "80 m"}
    random = np.random.default_rng(seed)
    case = cases.sites(cases.ORIGIN + random.uniform(0, 20e3, (7, 2)), random)
    return case | {"cost": PIPES, "physics": physics, "flow_scale": 3, "boosters": {"cost": 6e4, "cost_per_kw": 1500}}


def _at_plots(folder, seed):
    plots = cases.points(cases.ORIGIN + np.random.default_rng(seed + 9).uniform(0, 20e3, (12, 2)))
    return _pumped(folder, seed) | {"boosters_at": plots}


CASES = {
    "Rough raster, sizes and a limit": (_stepped, ["recombination", "refinement", "polishing"]),
    "Soft polygons": (_polygons, ["free_junctions"]),
    "Rough raster, priced bends": (
        lambda folder, seed: cases.rough(folder, 150, 8, seed) | {"per_bend": 0.02},
        ["bends"],
    ),
    "Gas on a raster": (_gas, ["perturbation", "descent"]),
    "Low voltage along streets": (_low_voltage, ["perturbation", "descent"]),
    "Water in hills": (_hills, ["summits"]),
    "Wells beside a loaded main": (_beside_a_main, ["relief", "descent"]),
    "Two full transformers": (_transformers, ["losses"]),
    "Pumps on twelve plots": (_at_plots, ["detours"]),
    "Pumps that seldom pay": (lambda folder, seed: _pumped(folder, seed) | {"boosters": 2e6}, ["without_stations"]),
    "No crossings": (lambda folder, seed: cases.plane(40, seed) | {"max_flow": 30, "no_crossing": True}, ["topology"]),
}
