"""A folder given with --instances is searched, at any depth, for:

*.toml        study files, which join the parts rasters, effort and cores
estein*.txt   OR-Library's Euclidean Steiner problems; an optima.csv beside them (file, index from 0,
              optimal_length) gives the references
folders       tasmania-hydro and rhode-island-renewables, each with terminals.gpkg, sink.gpkg and cost.tif
*.stp         SteinLib's graphs
*.jsonl       a case on each line: xy (the sink first, in metres), flows, cost, reference, and if wanted
              max_path_length, or raster (a folder that holds cost.tif) and window (column, row, width, height)
"""

import csv
import json

import networkx as nx
import numpy as np
import rasterio
from rasterio.windows import Window

import geosteiner as gs

from . import cases
from .graphs import peer_runs
from .measure import TIMES, percent, row, table
from .peers import PEER_TIME_LIMIT_S

UNIT_KM = 10  # the unit square is laid out this wide
SUITE = ("Cases", "Mean cost / reference", "Least", "Greatest", "Mean wall s", "Mean CPU s", "Peak MB")


def steiner(bench):
    """OR-Library's Euclidean Steiner problems, against their optima."""
    table("File", *SUITE)
    for path in sorted(bench.instances.rglob("estein*.txt")):
        optima, listing = {}, path.with_name("optima.csv")
        if listing.exists():
            known = (line for line in csv.DictReader(listing.read_text().splitlines()) if line["file"] == path.name)
            optima = {int(line["index"]): float(line["optimal_length"]) * UNIT_KM for line in known}
        numbers, suite = iter(path.read_text().split()), []
        for index in range(int(next(numbers))):
            unit = np.array([float(next(numbers)) for _ in range(2 * int(next(numbers)))]).reshape(-1, 2)
            xy = cases.ORIGIN + unit * UNIT_KM * 1000
            case = {"terminals": cases.points(xy[1:]), "sink": cases.points(xy[:1]), "cost": "length"}
            suite.append((case, optima.get(index, np.nan)))
        _suite_row(bench, suite, path.name)


def listed(bench):
    """Cases listed with their reference costs. Those on a raster are also solved exactly, on its cell graph."""
    table("File", "Method", *SUITE)
    for path in sorted(bench.instances.rglob("*.jsonl")):
        entries = [json.loads(line) for line in path.read_text().splitlines() if line.strip()]
        suite = [(_listed_case(bench, entry, at), entry["reference"]) for at, entry in enumerate(entries)]
        _suite_row(bench, suite, path.name, "heuristic")
        if exact := [(case | {"method": "exact"}, reference) for case, reference in suite if "cost_raster" in case]:
            _suite_row(bench, exact, path.name, "exact")


def graphs(bench):
    """SteinLib's graphs with `design_on_graph`, beside networkx and steinerpy."""
    table("File", "Edges", "Terminals", "Method", "Weight", "Ratio", "Its own gap", *TIMES)
    for path in sorted(bench.instances.rglob("*.stp"))[: bench.sized(None, 1)]:
        lines = [line.upper().split() for line in path.read_text(errors="replace").splitlines() if line.strip()]
        graph = nx.Graph((int(line[1]), int(line[2]), {"weight": float(line[3])}) for line in lines if line[0] == "E")
        sites = [int(line[1]) for line in lines if line[0] == "T"]
        ours = bench.measure(_on_graph, graph, sites)
        for method, run in [("geosteiner, exact", ours), *peer_runs(bench, graph, sites)]:
            sizes = graph.number_of_edges(), len(sites)
            row(path.name, *sizes, method, *run.against(ours.cost), percent(run.result.get("gap")), *run.times)


def _on_graph(graph, sites):
    def solve(graph, sites):
        costs = {"fixed": "weight", "per_flow": None}
        return gs.design_on_graph(graph, sites[1:], sites[0], **costs, time_limit=PEER_TIME_LIMIT_S).graph

    solve(*cases.street_graph(200, 12)[::2])
    return lambda: solve(graph, sites)


def _listed_case(bench, entry, number):
    xy, case, crs = np.array(entry["xy"]), {"cost": entry["cost"], "flow": "flow"}, cases.CRS
    if "raster" in entry:
        case["cost_raster"], window = bench.scratch / f"clip-{number}.tif", Window(*entry["window"])
        with rasterio.open(next(bench.instances.rglob(f"{entry['raster']}/cost.tif"))) as whole:
            cells, crs = whole.read(1, window=window), whole.crs
            grid = (*cells.shape[::-1], 1, crs, whole.window_transform(window), cells.dtype, whole.nodata)
        with rasterio.open(case["cost_raster"], "w", "GTiff", *grid) as clip:
            clip.write(cells, 1)
    sites = {"terminals": cases.points(xy[1:], crs, flow=entry["flows"]), "sink": cases.points(xy[:1], crs)}
    return {**case, **sites, "max_path_length": entry.get("max_path_length")}


def _suite_row(bench, suite, *labels):
    given, references = zip(*suite[: bench.sized(None, 1)], strict=True)
    run, count = bench.measure(_designing_all, given), len(given)
    if run.note:
        return row(*labels, count, run.note, *[None] * 5)
    ratios = np.divide(run.result["costs"], references)
    shown = (f"{pick(ratios):.6f}" if np.isfinite(ratios).all() else None for pick in (np.mean, np.min, np.max))
    return row(*labels, count, *shown, run.wall_s / count, run.cpu_s / count, run.peak_mb)


def _designing_all(given):
    cases.designing(given[0])
    return lambda: {"costs": [gs.design(**case).total_cost for case in given]}
