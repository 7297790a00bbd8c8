"""Which way a layout gets its sizes: alone, or together with stations and sections."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...physics.pipe_state import PipeState
from ...physics.pipes import PipeSystem
from ..terms import charged
from .fitting import with_fittings
from .load_cases import with_load_cases
from .sizing import FINE, ROUGH, with_sizes
from .slopes import laid_on_ground

if TYPE_CHECKING:
    from ...model.study import Study
    from ...spaces.space import Space
    from ..priced import Priced

ROUNDING = 1e-9  # of the objective


def with_choices(measured: Priced, study: Study, space: Space, *, is_trial: bool) -> Priced:
    """A measured layout with its sizes, its stations and its money.

    Sizing alone is the finer search, so its answer stands unless the other is better.
    """
    model, has_more = study.physics, study.options.cuts_lines
    has_more |= isinstance(model, PipeSystem) and model.physics.sign < 0 and model.loss_cost > 0
    if study.cases is not None and (study.cases.shape[1] > 1 or not isinstance(model, PipeSystem)):
        laid = laid_on_ground(measured, study, space, is_trial=is_trial)
        return charged(with_load_cases(laid, study, ROUGH if is_trial else FINE), study)
    has_more |= study.is_two_way  # only the labels of `fitting` know limits on both sides
    if has_more and (is_trial or (study.stations is not None and len(study.stations.xy))):
        return with_fittings(measured, study, space, is_trial=is_trial)
    laid = laid_on_ground(measured, study, space, is_trial=is_trial)
    plain = charged(with_sizes(laid, study, ROUGH if is_trial else FINE), study)
    if not len(measured.flows) or not (has_more or _is_throttled(plain)):
        return plain
    fitted = with_fittings(measured, study, space, is_trial=is_trial)
    assert plain.sized is not None and fitted.sized is not None
    is_better = (fitted.sized.excess, fitted.objective) < (plain.sized.excess, plain.objective * (1 - ROUNDING))
    return fitted if is_better else plain


def _is_throttled(priced: Priced) -> bool:
    """Whether a valve at a sink takes a surplus that depends on the sizes, which sizing alone does not foresee."""
    state = None if priced.sized is None else priced.sized.state
    return isinstance(state, PipeState) and bool((state.valves > state.pipes.zones.held).any())
