"""The exact places of the junctions for a given topology, under limits too.

Newton's method on smoothed lengths, with less smoothing in each round. Limits enter by an augmented Lagrangian. Each
node's unknowns are its move (x, y) and the change in its path length (d); they are eliminated from the leaves to the
sink, so a step takes time in proportion to the nodes.
"""

from __future__ import annotations

import numpy as np

from ...model.tolerances import SAME_PLACE_M
from ..jit.decorators import inner
from ..tree.edits import contract, vacate
from ..tree.flows import refresh
from ..tree.nodes import APART, FREE, TERMINAL, TIE_IN, Record, Tree, depth_of
from ..tree.undo import edit
from .metric import Metric, smoothed
from .space import Plane, foot, move, restep, spot

_NAMES = [
    "x y dx dy dd",  # the place, and its move
    "depth length_price length_prices",  # the path's length, its limit's multiplier, and those upstream summed
    "trust ux uy",  # of the step: how far its true Hessian is used, and its direction
    "xx xy yy xd yd dd2 gx gy gd",  # what is upstream, as a quadratic in the node's unknowns
    "kx ky kxx kxy kxd kyx kyy kyd",  # the change of the step, as a linear function of the parent's unknowns
]
TERMS = np.dtype([(name, "f8") for name in " ".join(_NAMES).split()])

MOST_TERMINALS_TO_TIGHTEN = 150
FINEST_BLUR_M, MARGIN_M = 1e-6, 1.5e-4
ROUNDS, STEPS = 24, 25


@inner
def can_tighten(plane: Plane, tree: Tree) -> bool:
    return plane.ground is None and tree.state[0].terminals <= MOST_TERMINALS_TO_TIGHTEN


@inner
def place_together(plane: Plane, tree: Tree, index: int) -> None:
    _place_together(plane.ground, plane, tree, index)


@inner
def _place_together(ground: object, plane: Plane, tree: Tree, index: int) -> None:
    if ground is None:
        nodes, order, above = tree.nodes, plane.order, tree.nodes[index].parent
        if above < 0 or nodes[index].is_locked:
            return
        # A limit can pull a line off a terminal that it passes through. Without limits, terminals part the problem.
        count = _list_upstream(plane, tree, above, index, tree.state[0].limited)
        for attempt in range(2):
            _minimise(plane, tree, count, 1e-2 if attempt == 0 else 1e-5)
            for rank in range(count):
                node, term = edit(tree, order[rank]), plane.terms[order[rank]]
                node.x, node.y = term.x, term.y
            for rank in range(count - 1, 0, -1):
                restep(plane, tree, order[rank])
            refresh(tree, above)
            if nodes[order[1]].over == 0 or attempt == 0:
                count = _collapse(plane, tree, count)
            if count < 2 or nodes[order[1]].over == 0:
                break


@inner
def _list_upstream(plane: Plane, tree: Tree, above: int, index: int, through_terminals: bool) -> int:
    """List a node's parent, the node and those upstream, each after its parent. Returns how many."""
    nodes, order, count, rank = tree.nodes, plane.order, 2, 1
    order[0], order[1] = above, index
    while rank < count:
        node = nodes[order[rank]]
        goes_on = through_terminals and node.role == APART
        if goes_on and node.kind == TERMINAL and node.children > 0 and tree.state[0].spare > 0:
            order[rank] = vacate(tree, node.id)
        child = nodes[order[rank]].child if goes_on or node.kind == FREE else -1
        while child >= 0:
            order[count], count, child = child, count + 1, nodes[child].next
        rank += 1
    return count


@inner
def _collapse(plane: Plane, tree: Tree, count: int) -> int:
    """Remove the listed junctions that have met a neighbour, and list what is left."""
    nodes, order = tree.nodes, plane.order
    for rank in range(count - 1, 0, -1):
        node = nodes[order[rank]]
        while node.parent >= 0 and node.length < SAME_PLACE_M:
            above, rises = nodes[node.parent], node.kind == FREE
            if not rises and above.kind != FREE:
                break
            move(plane, tree, node.id if rises else above.id, spot(above if rises else node))
            if not rises and above.id == order[1]:
                order[1] = node.id
            contract(tree, node.id, not rises)
    top = order[1]
    if nodes[top].parent < 0 or not tree.state[0].limited:
        return 0
    count, rank = 2, 1
    while rank < count:
        child = nodes[order[rank]].child if nodes[order[rank]].role == APART else -1
        while child >= 0:
            order[count], count, child = child, count + 1, nodes[child].next
        rank += 1
    return count


@inner
def _minimise(plane: Plane, tree: Tree, count: int, first_blur: float) -> None:
    nodes, order, terms = tree.nodes, plane.order, plane.terms
    cost, length = 0.0, 1e-9
    for rank in range(count):
        node, term = nodes[order[rank]], terms[order[rank]]
        term.x, term.y, term.length_price, term.trust, term.depth = node.x, node.y, 0.0, 0.5, node.length
        term.dx = term.dy = term.dd = 0.0
        if rank == 0 and node.role != APART:
            term.depth = depth_of(tree, node.id)
        if rank > 0:
            cost, length = cost + node.weight * node.span, length + node.length
    blur, stiffness = first_blur * length / count, 30 * cost * count / length**2 / count**0.5
    for _ in range(ROUNDS):
        blur = max(blur / 12, FINEST_BLUR_M)
        merit = _merit(plane, tree, count, blur, stiffness, 0.0)
        for _ in range(STEPS):
            _newton_step(plane, tree, count, blur, stiffness)
            share, trial = 1.0, np.inf
            while share > 1e-9:
                trial = _merit(plane, tree, count, blur, stiffness, share)
                if trial <= merit + 1e-14 * cost:
                    break
                share /= 3
            share = share if share > 1e-9 else 0.0
            _advance(plane, tree, count, blur, share)
            gain, merit = merit - trial, _merit(plane, tree, count, blur, stiffness, 0.0)
            if share == 0.0 or (share == 1.0 and gain < cost * min(1e-3 * blur * count / length, 1e-6) + 1e-13 * cost):
                break
        error = 0.0
        for rank in range(1, count):
            node, term = nodes[order[rank]], terms[order[rank]]
            length_price = _length_price(node, term, stiffness)
            error, term.length_price = max(error, abs(length_price - term.length_price) / stiffness), length_price
        if error < MARGIN_M / 2 and blur == FINEST_BLUR_M:
            return
        stiffness *= 4 if error >= MARGIN_M / 2 else 1


@inner
def _length_price(node: Record, term: Record, stiffness: float) -> float:
    limit = node.limit if node.role == APART else -node.excess  # nothing upstream of a locked route is listed
    return float(max(term.length_price + stiffness * (term.depth + MARGIN_M - limit), 0.0))


@inner
def _merit(plane: Plane, tree: Tree, count: int, blur: float, stiffness: float, share: float) -> float:
    """The smoothed cost and the penalties after a share of the move. It leaves the path lengths there."""
    total = 0.0
    for rank in range(1, count):
        node, term = tree.nodes[plane.order[rank]], plane.terms[plane.order[rank]]
        above = plane.terms[node.parent]
        dx, dy = term.x - above.x + share * (term.dx - above.dx), term.y - above.y + share * (term.dy - above.dy)
        term.depth = above.depth + np.sqrt(dx * dx + dy * dy + blur * blur) - blur
        total += node.weight * smoothed(plane.metric, dx, dy, blur, 0.0)[0]
        total += (_length_price(node, term, stiffness) ** 2 - term.length_price**2) / (2 * stiffness)
    tree.state[0].work += count // 2
    return total


@inner
def _newton_step(plane: Plane, tree: Tree, count: int, blur: float, stiffness: float) -> None:
    nodes, order, terms = tree.nodes, plane.order, plane.terms
    for rank in range(count):
        term = terms[order[rank]]
        term.xx = term.xy = term.yy = term.xd = term.yd = term.gx = term.gy = 0.0
        term.gd = term.length_prices = _length_price(nodes[order[rank]], term, stiffness)
        term.dd2 = stiffness if term.gd > 0.0 else 0.0
    for rank in range(count - 1, 0, -1):
        node = nodes[order[rank]]
        _eliminate(plane.metric, node, terms[node.id], terms[node.parent], blur)
    root, term = nodes[order[0]], terms[order[0]]
    if root.kind == TIE_IN and root.children == 1:
        a, b = plane.trunks[root.place, :2], plane.trunks[root.place, 2:]
        tx, ty = b[0] - a[0], b[1] - a[1]
        slide = -(term.gx * tx + term.gy * ty) / (
            term.xx * tx * tx + 2 * term.xy * tx * ty + term.yy * ty * ty + 1e-300
        )
        x, y = foot((term.x + slide * tx, term.y + slide * ty), (a[0], a[1]), (b[0], b[1]))
        term.dx, term.dy = x - term.x, y - term.y
    for rank in range(1, count):
        node, term = nodes[order[rank]], terms[order[rank]]
        above = terms[node.parent]
        if node.kind == FREE:
            term.dx = above.dx + term.kx + term.kxx * above.dx + term.kxy * above.dy + term.kxd * above.dd
            term.dy = above.dy + term.ky + term.kyx * above.dx + term.kyy * above.dy + term.kyd * above.dd
        term.dd = above.dd + term.ux * (term.dx - above.dx) + term.uy * (term.dy - above.dy)
    tree.state[0].work += 3 * count


@inner
def _eliminate(metric: Metric, node: Record, q: Record, above: Record, blur: float) -> None:
    """Add to a parent's quadratic the least that a node's step and all upstream of it can then cost."""
    _, ex, ey, exx, exy, eyy = smoothed(metric, q.x - above.x, q.y - above.y, blur, q.trust)
    _, ux, uy, lxx, lxy, lyy = smoothed(Metric(2.0, 1.0, 0.0, 0.0, 1.0), q.x - above.x, q.y - above.y, blur, q.trust)
    w, q.ux, q.uy = node.weight, ux, uy
    exx, exy, eyy = w * exx + q.length_prices * lxx, w * exy + q.length_prices * lxy, w * eyy + q.length_prices * lyy
    ex, ey = w * ex + q.gd * ux, w * ey + q.gd * uy
    above.length_prices += q.length_prices
    if node.kind != FREE:
        xx, xy, yy = exx + q.dd2 * ux * ux, exy + q.dd2 * ux * uy, eyy + q.dd2 * uy * uy
        xd, yd, dd2, gx, gy, gd = -q.dd2 * ux, -q.dd2 * uy, q.dd2, -ex, -ey, q.gd
    else:
        # a and b: how the upstream gradient answers a change of the step in x and in y.
        ax, ay, ad = q.xx + q.xd * ux, q.xy + q.yd * ux, q.xd + q.dd2 * ux
        bx, by, bd = q.xy + q.xd * uy, q.yy + q.yd * uy, q.yd + q.dd2 * uy
        sxx, sxy, syy = exx + ax + ad * ux, exy + ay + ad * uy, eyy + by + bd * uy
        sxx, syy = sxx + 1e-13 * (sxx + syy), syy + 1e-13 * (sxx + syy)
        scale = -1.0 / (sxx * syy - sxy * sxy)
        ixx, ixy, iyy = syy * scale, -sxy * scale, sxx * scale
        q.kx, q.ky = ixx * (ex + q.gx) + ixy * (ey + q.gy), ixy * (ex + q.gx) + iyy * (ey + q.gy)
        q.kxx, q.kxy, q.kxd = ixx * ax + ixy * bx, ixx * ay + ixy * by, ixx * ad + ixy * bd
        q.kyx, q.kyy, q.kyd = ixy * ax + iyy * bx, ixy * ay + iyy * by, ixy * ad + iyy * bd
        xx, xy, yy = q.xx + ax * q.kxx + bx * q.kyx, q.xy + ax * q.kxy + bx * q.kyy, q.yy + ay * q.kxy + by * q.kyy
        xd, yd = q.xd + ax * q.kxd + bx * q.kyd, q.yd + ay * q.kxd + by * q.kyd
        dd2 = max(q.dd2 + ad * q.kxd + bd * q.kyd, 0.0)
        gx, gy, gd = q.gx + ax * q.kx + bx * q.ky, q.gy + ay * q.kx + by * q.ky, q.gd + ad * q.kx + bd * q.ky
    above.xx, above.xy, above.yy = above.xx + xx, above.xy + xy, above.yy + yy
    above.xd, above.yd, above.dd2 = above.xd + xd, above.yd + yd, above.dd2 + dd2
    above.gx, above.gy, above.gd = above.gx + gx, above.gy + gy, above.gd + gd


@inner
def _advance(plane: Plane, tree: Tree, count: int, blur: float, share: float) -> None:
    """Make a share of the move. A step's Hessian is trusted as far as it foretold the step's new direction."""
    for rank in range(count - 1, -1, -1):
        node, term = tree.nodes[plane.order[rank]], plane.terms[plane.order[rank]]
        if rank > 0:
            above = plane.terms[node.parent]
            x, y, dx, dy = term.x - above.x, term.y - above.y, term.dx - above.dx, term.dy - above.dy
            length = np.sqrt(x * x + y * y + blur * blur)
            along = term.trust * (term.ux * dx + term.uy * dy)
            px, py = term.ux + (dx - along * term.ux) / length, term.uy + (dy - along * term.uy) / length
            x, y = x + share * dx, y + share * dy
            agreement = (px * x + py * y) / max(np.sqrt(px * px + py * py), 1.0) * np.sqrt(x * x + y * y + blur * blur)
            term.trust = min(max(agreement / (x * x + y * y + 1e-300), 0.0), 1.0 - 1e-7)
        term.x, term.y = term.x + share * term.dx, term.y + share * term.dy
    tree.state[0].work += count
