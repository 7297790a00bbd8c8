"""Why a piece of the corridors reaches no sink."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import shapely

from ...model.arrays import Array, Bools, Ints
from ..space import Gap
from .mesh import Mesh
from .service import Served

MOST_LINKS = 500_000  # between pieces, among which the narrowest way is looked for


def find_gaps(served: Served, is_open: Bools, piece: Ints, terminals: int) -> dict[int, Gap]:
    """For each terminal that is cut off, what parts it from the sinks. `piece` numbers what open segments connect."""
    mesh, reaches_sink = served.mesh, np.isin(piece, piece[served.sinks])
    cut_off = np.flatnonzero(~reaches_sink[:terminals])
    if not len(cut_off):
        return {}
    ends = mesh.ends[is_open & ~np.isin(mesh.ends, served.off_corridor).any(axis=1)]
    # A piece with no open corridor is measured from its sites.
    sites = np.concatenate([cut_off, served.sinks])
    bare = sites[~np.isin(piece[sites], piece[ends[:, 0]])]
    shapes = np.concatenate([shapely.linestrings(mesh.xy[ends]), shapely.points(mesh.xy[bare])])
    piece = np.where(reaches_sink, -1, piece)
    owner, wanted = piece[np.concatenate([ends[:, 0], bare])], np.unique(piece[cut_off]).tolist()
    loose = np.union1d(np.flatnonzero(np.bincount(ends.ravel(), minlength=len(mesh.xy)) == 1), bare)
    found = _ways_across(shapes, owner, shapely.points(mesh.xy[loose]), piece[loose], wanted)
    found |= _closures(mesh, is_open, piece, wanted)
    return {terminal: found[piece[terminal]] for terminal in cut_off.tolist()}


def _ways_across(shapes: Array, owner: Ints, tips: Array, tip_owner: Ints, wanted: list[int]) -> dict[int, Gap]:
    """The gaps between each wanted piece and piece -1: straight across, or from loose ends by way of other pieces."""
    import networkx as nx

    graph = nx.Graph()

    def link(one: int, other: int, distance: float, between: tuple[shapely.Geometry, shapely.Geometry]) -> None:
        if distance < graph.get_edge_data(one, other, {"weight": np.inf})["weight"]:
            graph.add_edge(one, other, weight=distance, between=between)

    reached = shapely.STRtree(shapes[owner < 0])
    for own in wanted:
        pairs, distances = reached.query_nearest(shapes[owner == own], return_distance=True)
        one, other = pairs[:, distances.argmin()]
        link(own, -1, distances.min(), (shapes[owner == own][one], reached.geometries[other]))
    tree, reach, ways = shapely.STRtree(shapes), 1.0, graph
    while reach < 2 * max(distance for *_, distance in ways.edges(data="weight")):
        tip, shape = tree.query(tips, "dwithin", reach)
        if len(tip) > MOST_LINKS:
            break
        apart = tip_owner[tip] != owner[shape]
        tip, shape = tip[apart], shape[apart]
        for one, other, distance in zip(tip, shape, shapely.distance(tips[tip], shapes[shape]), strict=True):
            link(int(tip_owner[one]), int(owner[other]), distance, (tips[one], shapes[other]))
        paths = nx.shortest_path(nx.minimum_spanning_tree(graph), target=-1)
        ways, reach = graph.edge_subgraph(step for own in wanted for step in pairwise(paths[own])).copy(), 2 * reach

    found = {}
    for own in wanted:
        steps = (ways.edges[step] for step in pairwise(nx.shortest_path(ways, own, -1)))
        gaps = [Gap(float(one["weight"]), *shapely.shortest_line(*one["between"]).centroid.coords[0]) for one in steps]
        widest, *others = sorted(gaps, reverse=True)
        found[own] = widest._replace(others=tuple(others))
    return found


def _closures(mesh: Mesh, is_open: Bools, piece: Ints, wanted: list[int]) -> dict[int, Gap]:
    """The wanted pieces that would reach piece -1 but for no-go ground, and the first closed segment."""
    import networkx as nx

    graph = nx.Graph()
    graph.add_node(-1)
    graph.add_edges_from((*piece[ends].tolist(), {"xy": mesh.xy[ends]}) for ends in mesh.ends[~is_open])
    paths = nx.shortest_path(graph, target=-1)
    steps = {own: shapely.LineString(graph.edges[paths[own][:2]]["xy"]) for own in wanted if own in paths}
    return {own: Gap(step.length, *step.centroid.coords[0])._replace(is_closed=True) for own, step in steps.items()}
