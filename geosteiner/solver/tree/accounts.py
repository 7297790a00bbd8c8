"""Booking flows on the accounts of `model/accounts.py`. An ACCOUNT node's children are the steps that use it."""

from __future__ import annotations

import numpy as np

from ...model.tolerances import CAPACITY_TOLERANCE
from ..jit.decorators import inner
from .costs import add_overload, as_rates, charge, overload_of, weights_of
from .loads import Load, design_flow, load_of, plus, present_load, put_load
from .nodes import Record, Tree
from .prices import account_cost
from .undo import edit


@inner
def book(tree: Tree, index: int, load: Load, users: int, feeders: int) -> None:
    """Add to an account and to those onward. A terminal that stands on a sink is a user, but no feeder."""
    state = tree.state[0]
    while index >= 0:
        node, terms = edit(tree, index), tree.accounts[index - state.first_account]
        was_used = terms.is_used or node.children > 0
        node.children += users
        node.feeders += feeders
        put_load(node, plus(load_of(node), load) if node.children > 0 else present_load(terms))
        cost, overload = _balance(tree, terms, load_of(node), node.children, node.feeders)
        charge(tree, node, cost, overload)
        users = int(terms.is_used or node.children > 0) - int(was_used)
        feeders = 0 if terms.is_built else users
        if node.account < 0 and users != 0:
            add_overload(tree, _sinks_over(tree, users))
            state.used_sinks += users
        index = node.account


@inner
def quote(tree: Tree, index: int, cut: Record, users: int, feeders: int) -> tuple[float, bool]:
    """What booking a cut subtree would cost, and whether that is for a capacity passed or an account opened."""
    state = tree.state[0]
    price, is_blocked, is_allowed = 0.0, False, state.only < 0
    while index >= 0:
        node, terms = tree.nodes[index], tree.accounts[index - state.first_account]
        if index == state.barred:
            return np.inf, True
        load = plus(load_of(node), load_of(cut))
        cost, overload = _balance(tree, terms, load, node.children + users, node.feeders + feeders)
        users = int(users > 0 and node.children == 0 and not terms.is_used)
        feeders = 0 if terms.is_built else users
        overload += _sinks_over(tree, users) if node.account < 0 else 0.0
        price += cost - node.cost + state.penalty * (overload - node.overload)
        is_blocked |= overload > node.overload or (users > 0 and terms.cost > 0.0)
        is_allowed |= index == state.only
        index = node.account
    return (price if is_allowed else np.inf), is_blocked


@inner
def _balance(tree: Tree, terms: Record, load: Load, users: int, feeders: int) -> tuple[float, float]:
    """The cost and the overload of an account."""
    if users == 0 and not terms.is_used:
        return 0.0, 0.0
    stub = as_rates(tree, weights_of(tree, load)) if terms.length > 0.0 else (0.0, 0.0, 0.0)
    too_many = max(feeders - terms.max_feeders, 0.0) * tree.state[0].feeder_unit
    overload = overload_of(tree, design_flow(tree.prices, load), terms.capacity) + too_many
    if terms.is_one_way:
        overload += overload_of(tree, -load.flow, CAPACITY_TOLERANCE * tree.state[0].mean_flow / 2)
    return account_cost(tree.prices, terms, load, feeders, stub), overload


@inner
def _sinks_over(tree: Tree, more: int) -> float:
    """A sink too many counts as all the terminals, since no single move closes one."""
    state = tree.state[0]
    over = max(state.used_sinks + more - state.max_sinks, 0.0) - max(state.used_sinks - state.max_sinks, 0.0)
    return float(over * 10.0 * state.terminals)
