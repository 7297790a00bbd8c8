"""Putting earlier routes back wherever a search has changed them for next to no gain."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...assess.building import route_charges
from ...assess.priced import Priced
from ...assess.pricing import price
from ...assess.rules import keeps_rules
from ...model import layout as layouts
from ...model.arrays import Floats, Ints
from ...model.forest import descend, gather
from ...model.layout import UNCONNECTED, Layout
from ...model.lines import Lines
from ...model.stations import BOOSTER, REGULATOR
from ...model.tolerances import SAME_PLACE_M
from ...results.tables.frames import lines_frame, nodes_frame
from ...study.stations import own_layers
from .built import stations_on
from .earlier import Earlier, with_bends
from .matching import same_lines, same_nodes

if TYPE_CHECKING:
    from ...formulate.formulation import Formulation
    from ...model.network import Network
    from ...spaces.space import Space

WORTH_ANY_CHANGE = 0.001  # a design that still serves is left alone unless the search saves this share of its cost
WORTH_A_CHANGE = 0.003  # a line keeps its earlier route unless the change saves this share of its cost
NEW, OLD = 0, 1


def keep_earlier(
    start: Layout | None, earlier: Earlier, matches: Ints, formulation: Formulation, space: Space, found: Priced
) -> Priced:
    """The design that a search has `found`, but with as much of its start as costs next to nothing to keep."""
    # In the plane a start has followed the terminals, and is the earlier design only if none has changed.
    is_earlier = space.has_routes or _has_same_terminals(earlier, matches, formulation, space)
    if start is not None and is_earlier and (start.parent != UNCONNECTED).all():
        unchanged = price(formulation.restore(start), space.study, space, SAME_PLACE_M)
        if found.objective >= unchanged.objective * (1 - WORTH_ANY_CHANGE) and keeps_rules(unchanged, space):
            return unchanged
    return _keep_routes(found, earlier, matches, space) if space.has_free_routes and found.uncut is None else found


def keep_stations(found: Priced, old: Network, space: Space) -> Priced:
    """The same routes with the earlier design's stations, unless others save enough."""
    study = space.study
    if not study.options.has_stations or (tables := own_layers(old)) is None or not len(found.flows):
        return found
    is_priced = {BOOSTER: study.options.boosters is not None, REGULATOR: study.options.per_regulator is not None}
    if not (tables := {kind: table for kind, table in tables.items() if is_priced[kind]}):
        return found
    given = stations_on(tables, old, study)._replace(are_all=True)
    kept = price(found.whole.layout, replace(study, stations=given), space, SAME_PLACE_M)
    return kept if kept.objective <= found.objective * (1 + WORTH_A_CHANGE) and keeps_rules(kept, space) else found


def _has_same_terminals(earlier: Earlier, matches: Ints, formulation: Formulation, space: Space) -> bool:
    if len(matches) != earlier.layout.terminals or (matches < 0).any():
        return False
    is_in_place = np.allclose(formulation.places.terminals, earlier.layout.xy[matches], rtol=0, atol=SAME_PLACE_M)
    return bool(
        is_in_place and np.allclose(space.study.loads.in_greatest_case, earlier.flows[matches], rtol=1e-9, atol=0)
    )


def _keep_routes(priced: Priced, earlier: Earlier, matches: Ints, space: Space) -> Priced:
    """The same connections, with each junction at its new or its earlier place, and each line on either route."""
    study = space.study
    now = Earlier.of(nodes_frame(priced, study, {}, {}), lines_frame(priced, study), study.crs)
    if not len(now.ends):
        return priced
    nodes = same_nodes(now, earlier, matches)
    xy = np.stack([now.layout.xy[: len(nodes)]] * 2)
    may_return = (nodes >= 0) & (now.nodes["kind"] == "junction").to_numpy()
    may_return[now.ends[priced.data["status"] != layouts.NEW]] = False
    xy[OLD, may_return] = earlier.layout.xy[nodes[may_return]]
    paths, costs = _candidates(now, earlier, nodes, xy, space)
    costs[priced.data["status"] != layouts.NEW] = [0.0, *[np.inf] * 7]
    parent = now.next_nodes

    held = np.zeros(len(nodes), dtype=bool)  # nodes whose way on stays as the search left it, for a limit's sake
    while True:
        allowed = costs.copy()
        allowed[held[now.ends[:, 0]], 1:] = np.inf
        place, choice = _cheapest(parent, now.ends[:, 0], allowed.reshape(-1, 2, 2, 2))
        chosen = [options[at] for options, at in zip(paths, choice.tolist(), strict=True)]
        kept = price(_layout(now, xy[place, np.arange(len(nodes))], chosen, priced), study, space)
        over = gather(parent, np.append(kept.over_limit, np.zeros(len(nodes) - len(kept.over_limit), dtype=bool))) > 0
        if not (over & ~held).any():
            is_dear = kept.objective > priced.objective * (1 + WORTH_A_CHANGE)
            return kept if keeps_rules(kept, space) and not is_dear else priced
        held |= over


def _candidates(
    now: Earlier, earlier: Earlier, nodes: Ints, xy: Floats, space: Space
) -> tuple[list[list[Floats]], Floats]:
    """Each line's path and cost for each place of its start, each place of its end, and each route."""
    paths, as_before = [], []
    new_routes, old_routes = (_routes(design) for design in (now, earlier))
    for line, was in enumerate(same_lines(now, earlier, nodes).tolist()):
        start, end = now.ends[line]
        routes = [new_routes[line]] * 2
        if was >= 0:
            turn = 1 if earlier.ends[was, 0] == nodes[start] else -1
            routes[OLD] = old_routes[was][::turn]
        if was >= 0 and np.array_equal(routes[NEW], routes[OLD]):
            paths.append([routes[OLD]] * 8)
            as_before += [True] * 8
            continue
        options = [np.vstack([xy[a, start], routes[r][1:-1], xy[b, end]]) for a, b, r in product((NEW, OLD), repeat=3)]
        paths.append(options)
        as_before += [was >= 0 and np.array_equal(option, routes[OLD]) for option in options]

    distinct = {option.tobytes(): option for options in paths for option in options}
    number = {key: at for at, key in enumerate(distinct)}
    lines = Lines.of_paths(list(distinct.values()))
    ground, charges = space.measure(lines), route_charges(lines, space.study)
    rows = np.array([[number[option.tobytes()] for option in options] for options in paths])
    # A site that has moved into no-go ground leaves it by the shortest way, as the search's own line does.
    exit_m = np.zeros(rows.shape) if ground.exit_m is None else ground.exit_m[rows]
    spans = np.where(exit_m > exit_m[:, :1] + SAME_PLACE_M, np.inf, ground.open_spans[rows]).ravel()
    weights = np.maximum(space.study.cost.per_km(now.lines["flow"].abs().to_numpy()), 1e-12)
    share = space.study.options.material_share or 0.0
    metres = spans.reshape(-1, 8) + share * (shapely.length(lines.shapes) - ground.spans)[rows]
    costs = weights[:, None] * metres + 1000 * charges[rows]
    return paths, costs * np.where(as_before, 1 - WORTH_A_CHANGE, 1.0).reshape(-1, 8)


def _routes(design: Earlier) -> list[Floats]:
    shapes = np.asarray(design.lines.geometry.array)
    return np.split(shapely.get_coordinates(shapes), np.cumsum(shapely.get_num_coordinates(shapes))[:-1])


def _cheapest(parent: Ints, starts: Ints, costs: Floats) -> tuple[Ints, Ints]:
    """The best place of each node and candidate of each line, from the leaves down and then back up."""
    steps = np.tile([[0.0, np.inf], [np.inf, np.inf]], (len(parent), 1, 1))  # with no line between, neither may move
    steps[starts] = costs.min(axis=3)
    order = [node for node in np.argsort(-descend(parent)[1], kind="stable").tolist() if parent[node] >= 0]
    upstream, best = np.zeros((len(parent), 2)), np.zeros((len(parent), 2), np.int64)
    for node in order:
        totals = upstream[node, :, None] + steps[node]
        best[node] = totals.argmin(axis=0)
        upstream[parent[node]] += totals.min(axis=0)
    place = np.zeros(len(parent), np.int64)
    for node in reversed(order):
        place[node] = best[node, place[parent[node]]]
    start, end = place[starts], place[parent[starts]]
    return place, 4 * start + 2 * end + costs[np.arange(len(starts)), start, end].argmin(axis=1)


def _layout(now: Earlier, xy: Floats, paths: list[Floats], priced: Priced) -> Layout:
    line = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    layout = with_bends(Layout(xy, now.next_nodes, now.layout.terminals), now.ends[:, 0], np.concatenate(paths), line)
    if priced.layout.line_data is None:
        return layout
    settled, data = priced.layout.line_data[priced.lines.starts], layouts.new_lines(len(layout.xy))
    data[now.ends[:, 0]], data[len(xy) :] = settled, settled.repeat([len(path) - 2 for path in paths])
    return replace(layout, line_data=data)
