"""Existing and locked lines together: against brute force along streets, and their promises on terrain.

GEOSTEINER_CASES=100 runs that many cases of each.
"""

import os
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest
import shapely
from fields import ORIGIN, drawn, hills, placed, wells

import geosteiner as gs

CASES = int(os.environ.get("GEOSTEINER_CASES", "0"))
PIPES = gs.CatalogueCost([("S", 6, 100), ("M", 14, 140), ("L", 50, 230)])
COSTS = [gs.LinearCost(100, 0), gs.LinearCost(100, 8), gs.PowerCost(70, 0.5), PIPES]


def small_town(random):
    """A crooked grid with some streets missing."""
    graph = nx.grid_2d_graph(5, 4)
    for edge in random.permutation(list(graph.edges))[:7]:
        graph.remove_edge(*map(tuple, edge))
        if not nx.is_connected(graph):
            graph.add_edge(*map(tuple, edge))
    graph = nx.convert_node_labels_to_integers(graph, label_attribute="cell")
    return graph, np.array([cell for _, cell in graph.nodes("cell")]) * 1000.0 + random.uniform(-300, 300, (20, 2))


def walk(graph, start, steps, random):
    path = [start]
    while len(path) <= steps and (onward := [one for one in graph[path[-1]] if one not in path]):
        path.append(int(random.choice(onward)))
    return path


def least_cost(graph, xy, terminals, flows, cost, main, spare, tie_in, route):
    """Every way to share the terminals among the places on the existing and on the locked line, each share by its
    cheapest tree. The route is one more member of a share. `main` starts at the sink."""
    count, km = len(terminals), lambda a, b: np.hypot(*(xy[a] - xy[b])) / 1000
    nx.set_edge_attributes(graph, {edge: km(*edge) for edge in graph.edges}, "weight")
    apart = nx.floyd_warshall_numpy(graph)
    flow_of = [sum(flows[at] for at in range(count) if members >> at & 1) for members in range(2 << count)]
    on_route = {at: route.index(vertex) for at, vertex in enumerate(terminals) if vertex in route}

    def shares(members, places):
        inside = [at for at in range(count + 1) if members >> at & 1]
        for chosen in product(range(places), repeat=len(inside)):
            yield [sum(1 << at for at, own in zip(inside, chosen, strict=True) if own == one) for one in range(places)]

    trees = np.full((2 << count, len(xy)), np.inf)  # the least cost of gathering some members at each vertex
    trees[0] = 0.0
    for members in range(1, 2 << count):
        here = np.full(len(xy), np.inf)
        if members.bit_count() == 1 and members < 1 << count:
            here[terminals[members.bit_length() - 1]] = 0.0
        for part in range(1, members):
            if part & members == part:
                here = np.minimum(here, trees[part] + trees[members ^ part])
        for parts in shares(members ^ 1 << count, len(route)) if members >> count else ():
            if all(parts[place] >> at & 1 for at, place in on_route.items()):
                feeding = sum(trees[part, vertex] for part, vertex in zip(parts, route, strict=True))
                for outlet, vertex in enumerate(route):
                    carried = [sum(parts[: at + 1] if at < outlet else parts[at + 1 :]) for at in range(len(route) - 1)]
                    if all(carried):
                        built = cost.per_km([flow_of[one] for one in carried]) @ [km(*ends) for ends in pairwise(route)]
                        here[vertex] = min(here[vertex], feeding + built)
        trees[members] = (here[:, None] + cost.per_km(flow_of[members]) * apart).min(axis=0)
    return min(
        sum(trees[part, vertex] for part, vertex in zip(parts, main, strict=True))
        + tie_in * np.count_nonzero(parts[1:])
        for parts in shares((2 << count) - 1, len(main))
        if all(flow_of[sum(parts[at + 1 :])] <= room for at, room in enumerate(spare))
    )


def excess_over_brute_force(seed):
    random = np.random.default_rng(seed)
    graph, xy = small_town(random)
    sink, *terminals = random.permutation(len(xy))[:6].tolist()
    flows, cost = random.integers(1, 9, len(terminals)), COSTS[seed % len(COSTS)]
    main = walk(graph, sink, 4, random)
    spare, tie_in = random.integers(3, 22, len(main) - 1), float(random.choice([0, 30, 120]))
    others = nx.restricted_view(graph, [], list(pairwise(main)))
    route = walk(others, int(random.choice([one for one in others if others.degree(one)])), 3, random)
    network = gs.design(
        placed(xy[terminals], q=flows),
        tuple(ORIGIN + xy[sink]),
        flow="q",
        cost=cost,
        along=drawn(*(xy[list(edge)] for edge in graph.edges)),
        existing=gs.Existing(
            drawn(*(xy[list(edge)][:: random.choice([1, -1])] for edge in pairwise(main)), spare=spare),
            spare_capacity="spare",
            tie_in_cost=tie_in,
        ),
        locked=drawn(xy[route]),
    )
    return network.total_cost / least_cost(graph, xy, terminals, flows, cost, main, spare, tie_in, route) - 1


def test_designs_along_streets_match_brute_force():
    excesses = np.array([excess_over_brute_force(seed) for seed in range(CASES or 12)])
    print(f"{np.sum(excesses < 1e-6)} of {len(excesses)} match; the worst is {excesses.max():.2%} dearer")
    assert excesses.min() > -1e-6, np.flatnonzero(excesses < -1e-6)
    assert np.mean(excesses < 1e-6) >= 0.95, np.flatnonzero(excesses > 1e-6)
    assert excesses.max() < 0.02, excesses.argmax()


CABLES = gs.CatalogueCost(
    [("A", None, 100), ("B", None, 150), ("C", None, 260)],
    properties={"r_ohm_per_km": [0.6, 0.25, 0.1], "x_ohm_per_km": [0.13, 0.12, 0.1], "max_current_a": [180, 320, 550]},
)
GRID = gs.Electricity(direction="distribution", flow_unit="MW", voltage="33 kV", max_voltage_change="2%")
KINDS = {
    "limits": {"cost": PIPES, "max_path_length": 14_500},
    "physics": {"cost": CABLES, "physics": GRID, "max_runs": 2},
}


def winding(start, end, random):
    along = np.linspace(0, 1, 9)[:, None]
    return start + along * (end - start) + random.normal(0, 120, (9, 2)) * np.sin(np.pi * along).round(9)


@pytest.mark.parametrize("seed", range(CASES or 4))
def test_on_terrain_locked_geometry_is_kept_and_no_spare_capacity_is_passed(seed, tmp_path):
    random, (kind, options) = np.random.default_rng(seed), list(KINDS.items())[seed % 2]
    sites, sink, fork = wells(8, seed), np.array([5000.0, 700.0]), random.uniform(3500, 6500, 2)
    sites["q"] *= 0.5
    tips = random.uniform([1000, 6000], [9000, 9000], (2, 2))
    paths = [winding(sink, fork, random), *(winding(fork + random.uniform(-0.5, 0.5, 2), tip, random) for tip in tips)]
    mains = drawn(*(path[:: random.choice([1, -1])] for path in paths), spare=random.uniform(3, 14, 3))
    routes = drawn(
        *(
            winding(start, start + random.uniform(-1500, 1500, 2), random)
            for start in random.uniform(2500, 7500, (2, 2))
        )
    )
    existing = gs.Existing(
        mains, spare_capacity="spare", flow=0, size="B" if kind == "physics" else None, tie_in_cost=20
    )
    network = gs.design(
        sites,
        tuple(ORIGIN + sink),
        flow="q",
        cost_raster=hills(tmp_path / "hills.tif", seed),
        existing=existing,
        locked=routes,
        effort="fast" if seed % 4 < 2 else "normal",
        **options,
    )

    lines, nodes = network.lines, network.nodes.set_index("node_id")
    leaving, flows = lines.set_index("from_node"), dict.fromkeys(lines["from_node"], 0.0)
    for node, flow in nodes["flow"][nodes["kind"] == "terminal"].items():
        length = 0.0
        while nodes["kind"][node] != "sink":
            if node in flows:
                flows[node], length = flows[node] + flow, length + leaving.geometry[node].length
            node = nodes["next_node"][node]
        assert length <= options.get("max_path_length", np.inf) + 0.001
    carried = lines["from_node"].map(flows)
    locked, old = lines[lines["status"] == "locked"], lines[lines["status"] == "existing"]
    assert (
        shapely.hausdorff_distance(shapely.union_all(locked.geometry), shapely.union_all(routes.geometry), 0.1) <= 0.01
    )
    assert (carried[locked.index] > 0).all()
    assert (locked["cost"] > 0).all()
    assert not old["cost"].any()
    for line in old.itertuples():
        under = mains.distance(line.geometry.interpolate(0.5, normalized=True))
        assert under.min() < 1
        assert carried[line.Index] <= mains["spare"][under.idxmin()] * (1 + 1e-9)
    if kind == "physics":
        assert nodes["voltage_pu"].min() >= 0.98 - 1e-6
        assert set(old["size"]) <= {"B"}
        assert (nodes["voltage_pu"][old["from_node"]].to_numpy() < nodes["voltage_pu"][old["to_node"]].to_numpy()).all()
