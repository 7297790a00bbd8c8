"""The capacities, costs and values of the sites, from numbers and fields."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..costs import CatalogueCost
from ..errors import InputError
from ..formats.layers import Layer
from ..formats.quantities import read_money, read_money_per_flow
from ..model.arrays import Floats
from ..model.capacities import Capacities
from ..model.notice import Notice
from ..model.options.combinations import CAPACITIES
from ..model.study import Study
from ..model.values import spelled
from .ratings import Rating

_UNUSED = {"sink_capacity": r"(.*_)?(capacity|rating)(_.*)?|max_(flow|load)", "sink_cost": r"(.*_)?(cost|capex)"}


def read_capacities(
    study: Study, terminals: Layer, sinks: list[Layer], rows: Sequence[Sequence[int]]
) -> Capacities | None:
    """`rows` has, for each layer of sinks, the source's row of each part in the study. Adds to the warnings."""
    options = study.options
    study.warnings += _unused_fields(study, sinks)
    given = [name for name in CAPACITIES if getattr(options, name) is not None]
    given = [name for name in given if getattr(options, name) is not False]
    if not given or (given == ["max_runs"] and options.physics is not None):
        return None
    features: list[Layer] = []
    sink_of = np.zeros(0, np.int64)
    for layer, own in zip(sinks, rows, strict=True):
        distinct, which = np.unique(own, return_inverse=True)
        sink_of = np.r_[sink_of, sum(map(len, features)) + which]
        first = {row: at for at, row in reversed(list(enumerate(layer.rows)))}
        features.append(layer.take(np.array([first[row] for row in distinct.tolist()], np.int64)))

    def of_sinks(name: str, default: float, read: Callable[[Layer, str], Floats]) -> Floats:
        return _amounts(getattr(options, name), features, default, read)

    as_money, rating = partial(read_money, currency=study.cost.currency), Rating.of(study, features)
    max_feeders = of_sinks("max_feeders", np.inf, Layer.numbers)
    if (max_feeders != np.floor(max_feeders)).any():
        raise InputError(f"{spelled('max_feeders')} counts lines, so it must be a whole number.")
    values = _amounts(options.terminal_value, [terminals], np.inf, as_money)
    if options.value_per_flow is not None:
        values = (0.0 if options.terminal_value is None else values) + options.value_per_flow * study.flows
    elif options.min_connected_flow is not None and options.terminal_value is None:
        values = np.zeros(len(values))
    money = [name for name in given if "cost" in name or "value" in name or name == "per_feeder"]
    if money and options.cost is None:
        study.warnings.append(
            Notice(
                f"{spelled(money[0])} is weighed against costs in relative units, where a km costs about 1.",
                f"If it is money, give prices with {spelled('cost')}.",
            )
        )
    names = [
        f'"{name}"' if name else f"in row {row} of {layer.name}" if len(sink_of) > 1 else ""
        for layer in features
        for name, row in zip(layer.names(), layer.rows, strict=True)
    ]
    return Capacities(
        sink_of,
        names,
        _amounts(rating.given, features, np.inf, rating.read),
        of_sinks("sink_cost", 0.0, as_money),
        of_sinks("sink_cost_per_flow", 0.0, partial(read_money_per_flow, study=study)),
        max_feeders,
        values,
        options.max_sinks or np.inf,
        options.per_feeder or 0.0,
        min(options.max_flow or np.inf, flow_in_runs(study)),
        _amounts(options.terminal_cost, [terminals], 0.0, as_money),
        np.repeat([rating.is_apparent(layer) for layer in features], [len(layer) for layer in features]),
    )


def _amounts(
    given: float | str | None, layers: Sequence[Layer], default: float, read: Callable[[Layer, str], Floats]
) -> Floats:
    """For each row of the layers. A field need be in only one of them, and `default` stands where it is empty."""
    if not isinstance(given, str):
        return np.full(sum(map(len, layers)), default if given is None else given)
    if not any(layer.find(given) for layer in layers):
        layers[0].require(given)
    found = []
    for layer in layers:
        amounts = read(layer, given) if layer.find(given) else np.full(len(layer), np.nan)
        if (odd := (amounts < 0) | (np.isinf(amounts) & (default == 0))).any():
            mend = "Give a finite number of 0 or more, or leave it empty."
            raise layer.fault(odd, f'a value in "{given}" that cannot be used', mend, layer.texts(given))
        found.append(np.where(np.isnan(amounts), default, amounts))
    return np.concatenate(found)


def flow_in_runs(study: Study) -> float:
    """Under physics, sizing keeps to `max_runs`."""
    if study.options.max_runs is None or study.options.physics is not None:
        return np.inf
    if not isinstance(study.cost, CatalogueCost):
        raise InputError(
            f"{spelled('max_runs')} counts runs of a size, so {spelled('cost')} must be a price list. With a formula, "
            f"limit a line by {spelled('max_flow')}."
        )
    return float(study.options.max_runs * max(capacity for _, capacity, _ in study.cost.sizes))


def _unused_fields(study: Study, sinks: list[Layer]) -> list[str]:
    used = {str(value).casefold() for value in vars(study.options).values() if isinstance(value, str)}
    found: list[str] = []
    for option, pattern in _UNUSED.items():
        for layer in sinks if getattr(study.options, option) is None else ():
            named = [field for field in layer.fields if re.fullmatch(pattern, field.strip().replace(" ", "_").lower())]
            if fields := [field for field in named if field.casefold() not in used and any(layer.texts(field))]:
                found.append(
                    Notice(
                        f'No option uses the field "{fields[0]}" of {layer.name}.',
                        f"If the design should heed it, name it with {spelled(option)}.",
                    )
                )
    return found
