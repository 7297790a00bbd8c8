"""Fixed-charge network flow on a networkx graph."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from ..errors import InfeasibleError, InputError, counted, first_few
from ..model import values
from ..model.options import Options
from ..model.progress import Progress
from ..solver.api.exact import Charges, carried, solve_charges
from ..spaces.bound import Bound
from .design import searching


def design_on_graph(
    graph: nx.Graph,
    terminals: Mapping[Any, float] | Iterable[Hashable],
    sink: Hashable | Iterable[Hashable],
    *,
    fixed: str | None = "fixed",
    per_flow: str | None = "per_flow",
    method: str = "exact",
    effort: str | None = None,
    time_limit: float | str | None = None,
    progress: Progress | bool | None = None,
) -> nx.DiGraph:
    """The cheapest way to bring each terminal's flow to a sink by the edges of a graph, with a lower bound.

    Parameters
    ----------
    graph : Graph, DiGraph, MultiGraph or MultiDiGraph
        A directed edge carries flow toward the sink only. For edges drawn from a supply, give `graph.reverse()`.
    terminals : mapping or iterable
        Nodes and their flows, or nodes that carry 1 each.
    sink : node or iterable of nodes
    fixed, per_flow : str or None
        The edge attributes with the cost of using an edge at all, and of each unit that it carries. None means 0.
    method : {"exact", "lagrangean"}
    effort, time_limit, progress
        As in `design`.

    Returns
    -------
    DiGraph
        The edges used, drawn toward the sink, with their own attributes, `flow`, `cost` and, from a multigraph, `key`.
        Its `graph` has `total_cost`, `lower_bound`, `gap`, `bound_of` and `optimal`.

    Raises
    ------
    InputError
        If a node is not in the graph, or a cost or a flow is missing, negative or not finite.
    InfeasibleError
        If some terminals have no way to a sink.

    Examples
    --------
    >>> graph = nx.Graph()
    >>> graph.add_edges_from([("a", "plant"), ("b", "plant")], fixed=10, per_flow=1)
    >>> graph.add_edge("a", "b", fixed=2, per_flow=1)
    >>> tree = design_on_graph(graph, {"a": 1, "b": 3}, "plant")
    >>> sorted(tree.edges), tree.graph["total_cost"], tree.graph["optimal"]
    ([('a', 'b'), ('b', 'plant')], 17.0, True)
    """
    if not isinstance(graph, nx.Graph):
        raise InputError(f"The graph must be a networkx graph, not {values.shown(graph)}.")
    method = values.choice(method, "method", ("exact", "lagrangean"))
    options = Options.from_keywords({"effort": effort, "time_limit": time_limit, "progress": progress})
    sinks = _nodes(graph, sink, "sink")
    given = terminals if hasattr(terminals, "items") else dict.fromkeys(_nodes(graph, terminals, "terminal"), 1.0)
    flows = {node: _amount(flow, f"The flow of terminal {node!r}") for node, flow in given.items()}
    _check_reach(graph, _nodes(graph, list(flows), "terminal"), sinks)

    edges = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    edges += [] if graph.is_directed() else [(head, tail, *rest) for tail, head, *rest in edges]
    edges = [edge for edge in edges if edge[0] != edge[1]]
    number = {node: at for at, node in enumerate(graph)}
    is_sink = np.isin(np.arange(len(graph)), [number[node] for node in sinks])
    away = [node for node in flows if not is_sink[number[node]]]
    charges = Charges(
        tail=np.array([number[edge[0]] for edge in edges], np.int64),
        head=np.array([number[edge[1]] for edge in edges], np.int64),
        fixed=np.array([_cost(edge, fixed, "fixed") for edge in edges]),
        per_flow=np.array([_cost(edge, per_flow, "per_flow") for edge in edges]),
        terminals=np.array([number[node] for node in away], np.int64),
        flows=np.array([flows[node] for node in away]),
        is_sink=is_sink,
    )

    tree, bound = nx.DiGraph(), 0.0
    tree.add_nodes_from([*flows, *sinks])
    if away:
        with searching(options) as settings:
            forest, bound = solve_charges(charges, method, settings)
        for arc, flow in zip(forest.arc.tolist(), carried(forest, charges.flows).tolist(), strict=True):
            if arc >= 0:
                tail, head, *key, own = edges[arc]
                cost = float(charges.fixed[arc] + charges.per_flow[arc] * flow)
                tree.add_edges_from(
                    [(tail, head, {**own, **dict(zip(["key"], key, strict=False)), "flow": flow, "cost": cost})]
                )
    nx.set_node_attributes(tree, {node: graph.nodes[node] for node in tree})
    total = math.fsum(cost for _, _, cost in tree.edges(data="cost"))
    tree.graph.update(total_cost=total, **Bound(bound, "every design on the graph").summary(total))
    return tree


def _nodes(graph: nx.Graph, given: Any, role: str) -> list[Hashable]:
    one = given in graph or isinstance(given, str) or not isinstance(given, Iterable)
    nodes = [given] if one else list(given)
    if not nodes:
        raise InputError(f"No {role} is given.", remedy="Give one node of the graph or more.")
    if missing := [repr(node) for node in nodes if node not in graph]:
        raise InputError(f"The graph lacks {counted(len(missing), role)}: {first_few(missing)}.")
    return nodes


def _amount(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{what} must be a finite number of 0 or more, not {values.shown(value)}.")
    return float(value)


def _cost(edge: tuple[Any, ...], attribute: str | None, keyword: str) -> float:
    if attribute is None:
        return 0.0
    if attribute not in edge[-1]:
        raise InputError(
            f"The edge {edge[:-1]!r} has no attribute {attribute!r}.",
            remedy=f"Name the one with this cost by {keyword}=, or give {keyword}=None if there is none.",
        )
    return _amount(edge[-1][attribute], f"The {attribute} of edge {edge[:-1]!r}")


def _check_reach(graph: nx.Graph, terminals: list[Hashable], sinks: list[Hashable]) -> None:
    inward = graph.reverse(copy=False) if graph.is_directed() else graph
    reached = {node for layer in nx.bfs_layers(inward, sinks) for node in layer}
    if cut_off := [(row, node) for row, node in enumerate(terminals, 1) if node not in reached]:
        hint = " Edges carry flow toward the sink: try graph.reverse()." if graph.is_directed() else ""
        raise InfeasibleError(
            f"No path leads to a sink from {counted(len(cut_off), 'terminal')}: "
            f"{first_few([repr(node) for _, node in cut_off])}.{hint}",
            features=[{"row": row, "name": node} for row, node in cut_off],
        )
