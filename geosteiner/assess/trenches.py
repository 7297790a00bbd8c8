"""What trenches cost, and what they leave of the ratings of the lines in them."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..costs.catalogue import CatalogueCost, shared_prices
from ..model.arrays import Floats
from ..model.trenches import Beside, derated

if TYPE_CHECKING:
    from ..model.study import Study
    from .priced import Priced

MOST_RECOUNTS = 30


def runs_of(priced: Priced, study: Study) -> Floats:
    """How many of each size each line has. A formula has one size."""
    if not isinstance(study.cost, CatalogueCost):
        return np.ones((len(priced.flows), 1))
    runs = study.cost.runs(priced.ratings, priced.data)
    is_unknown = (priced.data["size"] < 0) & (~priced.to_build | (study.physics is not None))
    return np.where(is_unknown[:, None], np.arange(runs.shape[1]) == 0, runs)


def shared_per_km(priced: Priced, study: Study) -> tuple[Floats, Floats]:
    """For each line, what its runs would pay for a trench each, and what the dearest of those costs."""
    prices, runs = shared_prices(study.cost, study.options.shared_per_km), runs_of(priced, study)
    return runs @ prices * priced.to_build, ((runs > 0) * prices).max(axis=1, initial=0.0) * priced.to_build


def trench_costs(priced: Priced, study: Study) -> Floats | None:
    """A trench is paid once, at the greatest of its lines' prices, and shared in proportion to those."""
    if (overlaps := priced.overlaps) is None or not shared_prices(study.cost, study.options.shared_per_km).any():
        return None
    count, (weights, prices) = len(priced.flows), shared_per_km(priced, study)
    is_own, line = overlaps.other < count, overlaps.line
    piece, other = overlaps.piece[is_own], overlaps.other[is_own]
    dearest, paid = prices[line], np.zeros(len(line))
    np.maximum.at(dearest, piece, prices[other])
    if study.beside is not None:
        np.maximum.at(paid, overlaps.piece[~is_own], study.beside.paid_per_km[overlaps.other[~is_own] - count])
    shares = weights[line] / (weights[line] + np.bincount(piece, weights[other], len(line))).clip(1e-300)
    saved = np.bincount(line, overlaps.share * (prices[line] - (dearest - paid).clip(0) * shares), count)
    return np.asarray((prices - saved) * priced.ground.spans / 1000)


def circuits_on(priced: Priced, study: Study) -> Floats:
    """For each piece of the overlaps, those of the other lines."""
    assert priced.overlaps is not None
    circuits = np.append(runs_of(priced, study).sum(axis=1), [] if study.beside is None else study.beside.circuits)
    overlaps = priced.overlaps
    return np.bincount(overlaps.piece, circuits[overlaps.other], len(overlaps.line)).astype(np.float64)


def others_of(priced: Priced, study: Study) -> Floats:
    """For each line, the most circuits of other lines beside it."""
    most = np.zeros(len(priced.flows))
    if priced.overlaps is not None:
        np.maximum.at(most, priced.overlaps.line, circuits_on(priced, study))
    return most


def rating_left(priced: Priced, study: Study) -> Floats:
    return derated(study.options.derating, priced.others + runs_of(priced, study).sum(axis=1))


def with_ratings(priced: Priced, study: Study, flows: Floats) -> Priced:
    """With what each line is bought for, to carry these flows. More runs derate each other, and may need more yet."""
    priced = replace(priced, rated=flows)
    for _ in range(MOST_RECOUNTS if study.options.derating else 0):
        priced = replace(priced, others=others_of(priced, study))
        before, priced = priced.ratings, replace(priced, rated=flows / rating_left(priced, study))
        if np.array_equal(before, priced.ratings):
            break
    return priced


def as_beside(priced: Priced, study: Study, *, has_paid: bool) -> Beside:
    """A level's lines as the other levels see them."""
    return Beside(priced.lines.shapes, shared_per_km(priced, study)[1] * has_paid, runs_of(priced, study).sum(axis=1))
