"""Other ways to do the job. Each function reads its case and returns the call to measure."""

import logging
from itertools import pairwise

import networkx as nx
import numpy as np
import shapely

from geosteiner.model.options import Options
from geosteiner.spaces.terrain.terrain import Terrain
from geosteiner.study.inputs import read_study

PEER_TIME_LIMIT_S = 120


def _study(case):
    options = {name: value for name, value in case.items() if name not in ("terminals", "sink")}
    return read_study(case["terminals"], case["sink"], Options.from_keywords(options))


class _Grid:
    """A case's raster and sites as scikit-image takes them. The sink is site 0."""

    def __init__(self, case):
        self.study = study = _study(case)
        raster = study.raster
        self.cells = raster.read(slice(0, raster.shape[0]), slice(0, raster.shape[1]))
        self.sampling = abs(raster.transform.e), abs(raster.transform.a)
        xy = shapely.get_coordinates([study.sinks.geometry.iloc[0], *study.terminals.geometry])
        a, b, c, d, e, f = (~raster.transform)[:6]
        places = np.column_stack([xy @ [d, e] + f, xy @ [a, b] + c])
        self.at = places.astype(int)
        self.sites = xy

    def drawn(self, steps, flows):
        """Steps between cells as rows (ax, ay, bx, by), and their flows. The peer works between cell centres, so the
        step from each site to its centre is added."""
        a, b, c, d, e, f = self.study.raster.transform[:6]
        centres = (np.concatenate([np.reshape(steps, (-1, 2)), self.at]) + 0.5) @ [[b, e], [a, d]] + [c, f]
        count = len(self.at)
        rows = np.concatenate([centres[:-count].reshape(-1, 4), np.hstack([self.sites, centres[-count:]])])
        return {"steps": rows, "flows": np.concatenate([flows, [self.study.flows.sum()], self.study.flows])}


def priced(case, steps, flows):
    """What a peer's steps cost as strips of the case's width. Those that touch no-go ground are let off."""
    study, going = _study(case), (steps[:, :2] != steps[:, 2:]).any(axis=1)
    spans = Terrain(study).price(shapely.linestrings(steps[going].reshape(-1, 2, 2))).spans
    return float(study.cost.per_km(flows[going]) @ spans / 1000 + study.per_line * len(study.flows))


def shortest_path_tree(case):
    """One sweep of MCP_Geometric from the sink. Paths share a line from where they meet."""
    from skimage.graph import MCP_Geometric

    grid = _Grid(case)

    def call():
        search, carried = MCP_Geometric(grid.cells, sampling=grid.sampling), {}
        search.find_costs(grid.at[:1], grid.at[1:])
        for cell, flow in zip(grid.at[1:], grid.study.flows, strict=True):
            for step in pairwise(search.traceback(cell)):
                carried[step] = carried.get(step, 0.0) + flow
        return grid.drawn(list(carried), list(carried.values()))

    return call


def spanning_tree(case):
    """Prim's spanning tree of least-cost paths, with one sweep of MCP_Geometric from each site as it joins."""
    from skimage.graph import MCP_Geometric

    grid = _Grid(case)

    def call():
        search, joined = MCP_Geometric(grid.cells, sampling=grid.sampling), [0]
        best = dict.fromkeys(range(1, len(grid.at)), (np.inf, 0, ()))  # each site's span, neighbour and path
        while loose := [site for site in best if site not in joined]:
            spans = search.find_costs(grid.at[joined[-1:]], grid.at[loose])[0]
            for site in loose:
                if (span := spans[tuple(grid.at[site])]) < best[site][0]:
                    best[site] = span, joined[-1], search.traceback(grid.at[site])
            joined.append(min(loose, key=lambda site: best[site][0]))
        flows = np.append(0.0, grid.study.flows)
        for site in joined[:0:-1]:
            flows[best[site][1]] += flows[site]
        steps = [(step, flows[site]) for site in best for step in pairwise(best[site][2])]
        return grid.drawn(*zip(*steps, strict=True))

    return call


def pyorps_route(case, whole):
    """The route of pyorps with its 16 neighbours, searching the `whole` raster or its own choice of window."""
    from pyorps import PathFinder

    study = _study(case)
    ends = [tuple(shapely.get_coordinates(layer.geometry)[0]) for layer in (study.terminals, study.sinks)]
    reach = float(np.hypot(*study.raster.shape) * abs(study.raster.transform.a))

    def route(source, target, buffer):
        return PathFinder(str(case["cost_raster"]), source, target, buffer).find_route().path_geometry

    route(ends[0], tuple(np.add(ends[0], 0.05 * np.subtract(ends[1], ends[0]))), None)
    return lambda: {"line": route(*ends, reach if whole else None)}


def networkx_tree(graph, sites, method):
    return lambda: {"total_cost": nx.approximation.steiner_tree(graph, sites, method=method).size("weight")}


def steinerpy_tree(graph, sites, exact):
    """With its graph reductions on, the heuristic of steinerpy 1.0.20 can leave a terminal out, so it runs without."""
    from steinerpy import SteinerProblem

    logging.disable(logging.WARNING)

    def call():
        try:
            solution = SteinerProblem(graph, [sites], preprocess=exact).get_solution(PEER_TIME_LIMIT_S, exact=exact)
        except RuntimeError as error:
            if "stopped before finding" not in str(error):
                raise
            return {"note": f"no tree in {PEER_TIME_LIMIT_S} s"}
        tree = graph.edge_subgraph(map(tuple, solution.edges))
        if not (set(sites) <= set(tree) and nx.is_connected(tree)):
            return {"note": "no tree that joins every terminal"}
        return {"total_cost": tree.size("weight"), "gap": solution.gap}

    return call
