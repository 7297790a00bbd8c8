"""Re-parenting with straight lines: the best place for a cut subtree, with its new junction at its best place."""

from __future__ import annotations

import numpy as np

from ..jit.decorators import inner
from ..tree.attachment import list_outlets, outlet_terms, potential, price_at_sink, price_to_join, reward_for_feeding
from ..tree.costs import LEAST_OVERLOAD
from ..tree.edits import reroot
from ..tree.flows import refresh, stands_on
from ..tree.locks import is_unfed
from ..tree.nodes import FREE, SINK, Record, Tree, is_root, random
from .junctions import best_junction, straighten
from .metric import Point, distance
from .space import Plane, foot, insert_junction, lay, nearest_site, nearest_tie_in, rate_of, span, spot, tie_in

OUTLETS = 12
SITE_REACH = 1.7  # lines are looked for at sites this many times as far as a new line could be long
MOST_VISITS = 300  # of a search from the sink outward
NOWHERE = -1  # as the target of an offer; those below it are tie-ins, counted down by segment

# A way out of the cut subtree: the node, what it costs before the new line's first metre, and the excess there.
Outlet = tuple[int, float, float]


@inner
def reattach(plane: Plane, tree: Tree, top: int, budget: float) -> int:
    nodes, best = tree.nodes, plane.offer[0]
    best.cost, best.target = budget, NOWHERE
    list_outlets(tree, top, OUTLETS)
    straightening = 0.0
    if nodes[top].kind == FREE and nodes[top].children == 2 and tree.state[0].reroots:
        a = nodes[nodes[top].child]
        b = nodes[a.next]
        straightening = max(a.span + b.span - span(plane, spot(a), spot(b), a.span + b.span), 0.0) * min(
            a.weight, b.weight
        )
    index, state = top if tree.state[0].spare > 0 else -1, tree.state[0]
    may_feed = reward_for_feeding(tree, nodes[top]) > 0.0
    while index >= 0:
        base, excess = outlet_terms(tree, index)
        base -= straightening if index != top else 0.0
        if base < best.cost:
            _search_round(plane, tree, nodes[top], (index, base, excess))
        for post in range(state.first_post if may_feed else state.terminals, state.terminals):
            if is_unfed(nodes[post]):
                _offer_on_route(plane, tree, nodes[top], (index, base, excess), post)
        index = tree.notes[index].next_outlet
    if best.target == NOWHERE:
        return -1

    reroot(tree, best.outlet)
    if best.target < NOWHERE:
        tie_in(plane, tree, best.outlet, NOWHERE - 1 - best.target, (best.x, best.y))
    elif nodes[best.target].kind == SINK or nodes[best.target].is_locked:
        lay(plane, tree, best.outlet, best.target)
        refresh(tree, best.outlet)
    else:
        insert_junction(plane, tree, best.outlet, best.target, (best.x, best.y))
    straighten(plane, tree, top)
    return int(best.outlet)


@inner
def _search_round(plane: Plane, tree: Tree, cut: Record, outlet: Outlet) -> None:
    """Make offers of the lines that the sites near an outlet drain through, and of the sinks."""
    nodes, near, best, start = tree.nodes, tree.near, plane.offer[0], spot(tree.nodes[outlet[0]])
    site = nearest_site(tree, start, nodes[outlet[0]].place)
    price, connected, is_top = cut.weight * plane.least_rate * rate_of(plane, cut), 0, outlet[0] == cut.id
    hemmed_in, last_sink, last_segment = is_top, -1, -1
    for ring in range(near.shape[1] + 1):
        centre = site if ring == 0 else near[site, ring - 1]
        if centre < 0 or (ring > 0 and (not hemmed_in or connected > 3)):
            break
        for slot in range(near.shape[1] + 1):
            seed = centre if slot == 0 else near[centre, slot - 1]
            if seed < 0:
                break
            sink, segment = plane.homes[seed, 0], plane.homes[seed, 1]
            if sink != last_sink or segment != last_segment:
                last_sink, last_segment = sink, segment
                _offer_sinks(plane, tree, cut, outlet, sink, segment)
            if slot > 1 and price * distance(start, spot(nodes[seed])) > SITE_REACH * (best.cost - outlet[1]):
                hemmed_in = hemmed_in and ring > 0
                break
            if potential(tree, seed, cut).potential < np.inf:
                connected += 1
                _follow(plane, tree, cut, outlet, seed)
    if is_top and cut.children > 0 and cut.flow > 0.0 and plane.homes[site, 0] >= 0:
        _search_from_sink(plane, tree, cut, outlet, plane.homes[site, 0])
    if tree.state[0].is_two_way:
        _search_relief(plane, tree, cut, outlet)
    if is_top and len(tree.accounts) > 0:
        _search_all_sinks(plane, tree, cut, outlet)


@inner
def _search_relief(plane: Plane, tree: Tree, cut: Record, outlet: Outlet) -> None:
    """A far line may be worth reaching if the flow cancels some of its own."""
    state, start = tree.state[0], spot(tree.nodes[outlet[0]])
    stride = 1 + state.terminals // MOST_VISITS
    for terminal in range(state.search % stride, state.terminals, stride):
        relief = potential(tree, terminal, cut).potential
        way = cut.weight * plane.least_rate * distance(start, spot(tree.nodes[terminal]))
        if relief < 0.0 and outlet[1] + relief + way / SITE_REACH < plane.offer[0].cost:
            _follow(plane, tree, cut, outlet, terminal)


@inner
def _search_all_sinks(plane: Plane, tree: Tree, cut: Record, outlet: Outlet) -> None:
    """The nearest sink may be dear or full. If all that is near is so, offer the line of every terminal too."""
    state = tree.state[0]
    for sink in range(state.terminals, state.first_account):
        _offer_sinks(plane, tree, cut, outlet, sink, -1)
    for segment in plane.trunk_seeds:
        _offer_sinks(plane, tree, cut, outlet, -1, segment)
    state.work += (state.first_account - state.terminals + len(plane.trunk_seeds)) // 4
    is_forced = state.only >= 0 or state.barred >= 0
    if is_forced or plane.offer[0].cost >= LEAST_OVERLOAD * state.hard_penalty or tree.nodes[cut.id].children > 0:
        stride = 1 + state.terminals // MOST_VISITS
        for terminal in range(state.search % stride, state.terminals, stride):
            node = tree.nodes[terminal]
            is_near = cut.weight * plane.least_rate * distance(spot(cut), spot(node)) < plane.offer[0].cost - outlet[1]
            if is_near and potential(tree, terminal, cut).potential < plane.offer[0].cost:
                _follow(plane, tree, cut, outlet, terminal)


@inner
def _follow(plane: Plane, tree: Tree, cut: Record, outlet: Outlet, index: int) -> None:
    """Offer the steps at each node from a site toward its sink, for as long as they look no worse."""
    nodes, mark = tree.nodes, tree.state[0].search * len(tree.nodes) + outlet[0]
    last, came_from = np.inf, -1
    while index >= 0 and tree.notes[index].seen_for != mark:
        tree.notes[index].seen_for = mark
        node, child = nodes[index], nodes[index].child
        for _ in range(min(node.children, 8)):
            if child != came_from and tree.notes[child].seen_for != mark:
                _offer_step(plane, tree, cut, outlet, child)
            child = nodes[child].next
        if is_root(node):
            return
        bound = _offer_step(plane, tree, cut, outlet, index)
        if bound >= last and bound >= plane.offer[0].cost:
            return
        last, came_from, index = bound, index, node.parent


@inner
def _search_from_sink(plane: Plane, tree: Tree, cut: Record, outlet: Outlet, sink: int) -> None:
    """Offer the trunks, which a large subtree's own terminals hide from the search among neighbours.

    With a concave price the flow costs no less on a branch than on its trunk, which bounds all that is upstream.
    """
    nodes, start, index = tree.nodes, spot(tree.nodes[outlet[0]]), tree.nodes[sink].child
    for _ in range(MOST_VISITS):
        if index < 0:
            return
        node = nodes[index]
        extra = min(potential(tree, index, cut).extra, cut.weight) * plane.least_rate * rate_of(plane, node)
        least = tree.notes[node.parent].potential + extra * distance(start, spot(nodes[node.parent]))
        is_worth_it = outlet[1] + least < plane.offer[0].cost
        if is_worth_it:
            _offer_step(plane, tree, cut, outlet, index)
        if is_worth_it and node.child >= 0:
            index = node.child
        else:
            while index != sink and nodes[index].next < 0:
                index = nodes[index].parent
            index = nodes[index].next if index != sink else -1


@inner
def _offer_step(plane: Plane, tree: Tree, cut: Record, outlet: Outlet, index: int) -> float:
    """Offer a junction on the step from a node. Returns a lower bound on its cost."""
    if tree.nodes[index].is_locked:
        return _offer_on_route(plane, tree, cut, outlet, index)
    state, node, note = tree.state[0], tree.nodes[index], potential(tree, index, cut)
    start, end, onward = spot(tree.nodes[outlet[0]]), spot(tree.nodes[node.parent]), tree.notes[node.parent]
    state.work += 1
    # The junction can leave the step, but drawing it aside costs the step's own line a detour.
    rate, pull = min(rate_of(plane, node), rate_of(plane, cut)), min(cut.weight, 2 * node.weight)
    bound = (
        outlet[1] + onward.potential + pull * plane.least_rate * rate * distance(start, foot(start, spot(node), end))
    )
    bound += (min(note.extra, 0.0) - pull * pull / (4 * node.weight)) * node.span + note.fine
    if bound < plane.offer[0].cost and note.tabu_for != state.search:
        weights, step_rate = (cut.weight, node.weight, node.weight + note.extra), rate_of(plane, node)
        room = state.allowance - onward.depth
        rooms = (room - outlet[2], room - node.excess)
        cost, at = best_junction(plane, tree, (start, spot(node), end), weights, (rate, step_rate, step_rate), rooms)
        if state.extended:
            above = tree.nodes[node.parent]
            if at == end and is_root(above):  # that is a line of its own to the sink
                return float(bound)
            cost += note.fine + (price_to_join(tree, above) if at == end else 0.0)
            cost += price_to_join(tree, node) if at == spot(node) and at != end else 0.0
        if state.noise == 0.0 or (at != end and at != spot(node)) or not _is_tabu(tree, index, at == end):
            _offer(plane, tree, outlet, outlet[1] + onward.potential + cost - node.weight * node.span, index, at)
    return float(bound)


@inner
def _offer_on_route(plane: Plane, tree: Tree, cut: Record, outlet: Outlet, index: int) -> float:
    """Offer a line to the node at which a locked step begins. Returns about what that costs."""
    state, node, note = tree.state[0], tree.nodes[index], potential(tree, index, cut)
    start, price = spot(tree.nodes[outlet[0]]), outlet[1] + note.potential + price_to_join(tree, node)
    metres, affordable = distance(start, spot(node)), (plane.offer[0].cost - price) / cut.weight
    least = metres * plane.least_rate * rate_of(plane, cut)
    state.work += 1
    if outlet[2] + metres + note.depth > state.allowance:
        state.binding = True
    elif least < 2 * affordable and note.tabu_for != state.search:
        _offer(plane, tree, outlet, price + cut.weight * span(plane, start, spot(node), affordable), index, spot(node))
    return float(price + cut.weight * least)


@inner
def _is_tabu(tree: Tree, index: int, at_end: bool) -> bool:
    """Whether an end of a step is also on the tabu line, from where relaxation would undo the move."""
    node = tree.nodes[tree.nodes[index].parent if at_end else index]
    tabu, child = tree.notes[node.id].tabu_for == tree.state[0].search, node.child
    for _ in range(min(node.children, 4)):
        tabu, child = tabu or tree.notes[child].tabu_for == tree.state[0].search, tree.nodes[child].next
    return bool(tabu)


@inner
def _offer_sinks(plane: Plane, tree: Tree, cut: Record, outlet: Outlet, sink: int, segment: int) -> None:
    start, state = spot(tree.nodes[outlet[0]]), tree.state[0]
    for is_trunk in range(2):
        if is_trunk and segment >= 0:
            segment, at = nearest_tie_in(plane, start, segment)
            target, lead, account = NOWHERE - 1 - segment, 0.0, int(plane.trunks[segment, 4])
        elif not is_trunk and sink >= 0 and tree.notes[sink].tabu_for != state.search:
            target, at, lead = sink, spot(tree.nodes[sink]), tree.nodes[sink].length
            account = tree.nodes[sink].account
        else:
            continue
        affordable = (plane.offer[0].cost - outlet[1]) / cut.weight
        if outlet[2] + distance(start, at) + lead > state.allowance:
            state.binding = True
        elif distance(start, at) * plane.least_rate * rate_of(plane, cut) < 2 * affordable:
            cost = outlet[1] + cut.weight * span(plane, start, at, affordable)
            if state.extended:
                stands = target >= 0 and outlet[0] == cut.id and stands_on(cut, tree.nodes[target])
                cost += price_at_sink(tree, account, cut, stands)[0]
            _offer(plane, tree, outlet, cost, target, at)


@inner
def _offer(plane: Plane, tree: Tree, outlet: Outlet, cost: float, target: int, at: Point) -> None:
    best = plane.offer[0]
    if cost < best.cost and tree.state[0].noise > 0.0:
        cost += tree.state[0].noise * random(tree)
    if cost < best.cost:
        best.cost, best.outlet, best.target, best.x, best.y = cost, outlet[0], target, at[0], at[1]
