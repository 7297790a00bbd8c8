"""What a node costs, and the penalty on capacities that are passed."""

from __future__ import annotations

from ...model.tolerances import CAPACITY_TOLERANCE
from ..jit.decorators import inner
from .loads import Load
from .nodes import Record, Tree
from .prices import Rates, price_per_km, rates_for, step_cost

LEAST_OVERLOAD = 0.05  # that any excess counts for, so that the hard penalty outweighs what a small one gains


@inner
def weights_of(tree: Tree, load: Load) -> tuple[float, float, float]:
    """The `weight`, `per_m` and `per_lump` of a step with this load."""
    state = tree.state[0]
    if not state.extended:
        return max(price_per_km(tree.prices, max(load.flow, 0.0)) / 1000.0, state.floor), 0.0, 1.0
    per_span, per_m, per_lump = rates_for(tree.prices, load, state.multiplier)
    return max(per_span, state.floor) + per_m / state.multiplier, per_m, per_lump


@inner
def weight_of(tree: Tree, load: Load) -> float:
    return weights_of(tree, load)[0]


@inner
def as_rates(tree: Tree, weights: tuple[float, float, float]) -> Rates:
    return weights[0] - weights[1] / tree.state[0].multiplier, weights[1], weights[2]


@inner
def rates_at(tree: Tree, node: Record) -> Rates:
    return as_rates(tree, (node.weight, node.per_m, node.per_lump))


@inner
def cost_at(tree: Tree, node: Record, weights: tuple[float, float, float]) -> float:
    """The cost of a node's step at some weights."""
    return step_cost(as_rates(tree, weights), node.span, node.length, node.lump)


@inner
def own_cost(tree: Tree, node: Record) -> float:
    return step_cost(rates_at(tree, node), node.span, node.length, node.lump)


@inner
def overload_of(tree: Tree, flow: float, capacity: float) -> float:
    if flow <= capacity * (1.0 + CAPACITY_TOLERANCE / 2):
        return 0.0
    return float((flow - capacity) / tree.state[0].mean_flow + LEAST_OVERLOAD)


@inner
def charge(tree: Tree, node: Record, cost: float, overload: float) -> None:
    """Give a node that is being edited its cost and its overload."""
    tree.state[0].cost += cost - node.cost
    node.cost = cost
    if overload != node.overload:
        add_overload(tree, overload - node.overload)
        node.overload = overload


@inner
def add_overload(tree: Tree, change: float) -> None:
    state = tree.state[0]
    total = state.overload + change if state.overload + change > LEAST_OVERLOAD / 2 else 0.0
    state.cost += state.penalty * (total - state.overload)
    state.overload = total


@inner
def set_penalty(tree: Tree, penalty: float) -> None:
    """Checkpoints hold costs at the penalty of their time, so the caller puts it back before it undoes anything."""
    state = tree.state[0]
    state.cost += (penalty - state.penalty) * state.overload
    state.penalty = penalty
