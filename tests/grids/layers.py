"""Small generated studies for distribution grids, and a check of backup that shares no code with the product."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

CRS, ORIGIN = 32632, np.array([500_000.0, 5_300_000.0])
CABLES = pd.DataFrame(
    [("50", 40e3, 0.64, 0.14, 150), ("150", 60e3, 0.21, 0.12, 300), ("300", 90e3, 0.1, 0.11, 450)],
    columns=["name", "cost_per_km", "r_ohm_per_km", "x_ohm_per_km", "max_current_a"],
)
POWER = {"kind": "electricity", "direction": "distribution", "flow_unit": "MW", "voltage": "20 kV"}


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.transform(np.array(shapes), lambda xy: xy + ORIGIN), crs=CRS)


def points(*xy, **columns):
    return layer(shapely.points(np.reshape(xy, (-1, 2))), **columns)


def lines(*paths, **columns):
    return layer([shapely.LineString(path) for path in paths], **columns)


def streets(side=2000, apart=250):
    at = range(0, side + 1, apart)
    return lines(*(ends for a in at for ends in ([(a, 0), (a, side)], [(0, a), (side, a)])))


def scattered(count, seed, side=2000):
    random = np.random.default_rng(seed)
    return points(*random.uniform(0, side, (count, 2)), q=random.uniform(0.5, 1.5, count).round(2))


def unrestored(network, most=np.inf, unsecured=0.0):
    """The closed lines after whose failure no single tie feeds everything within `most`."""
    nodes, graph = network.nodes.set_index("node_id"), nx.Graph()
    ties = network.lines[network.lines["normally_open"]]
    live = nodes[nodes["kind"] != "open_point"]
    graph.add_edges_from(live["next_node"].dropna().items())
    graph.add_edges_from(("source", sink) for sink in nodes.index[nodes["kind"] == "sink"])
    ends = [(tie.to_node, live.distance(nodes.geometry[tie.from_node]).idxmin()) for tie in ties.itertuples()]

    def holds(line, tie):
        switched = graph.copy()
        switched.remove_edge(line.from_node, line.to_node)
        switched.add_edge(*tie)
        if not nx.is_connected(switched):
            return False
        tree = nx.bfs_tree(switched, "source")
        carried = [
            nodes["flow"][[node, *nx.descendants(tree, node)]].sum() for node in live.index[live["kind"] != "sink"]
        ]
        return max(carried) <= most * (1 + 1e-9)

    closed = network.lines[network.lines["flow"] > unsecured]
    return [line.line_id for line in closed.itertuples() if not any(holds(line, tie) for tie in ends)]
