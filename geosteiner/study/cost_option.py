"""From the `cost` option to a cost model."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from ..costs.catalogue import CatalogueCost
from ..costs.formulas import LinearCost, PiecewiseCost, PowerCost
from ..costs.published import preset, presets
from ..errors import InputError, first_few
from ..formats.prices import LABELS, read_price_list
from ..model import mention
from ..model.cost_model import CostModel
from ..model.values import flagged

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

KINDS: dict[str, type[CostModel]] = {
    model.kind: model for model in (LinearCost, PowerCost, PiecewiseCost, CatalogueCost)
}

POSITIONAL = {"linear": ("fixed", "per_flow"), "power": ("scale", "exponent"), "piecewise": ()}
FORMS = {
    "linear": "linear:FIXED,PER_FLOW",
    "power": "power:SCALE,EXPONENT",
    "piecewise": "piecewise:0=PRICE,FLOW=PRICE,...",
}


def read_cost(cost: object, flows: ArrayLike, *, has_flow_field: bool, for_physics: bool = False) -> CostModel:
    """The model that the `cost` option stands for.

    Parameters
    ----------
    cost : str, path, CostModel, mapping or None
        A mapping is a model's description. None gives relative units, scaled to the mean of `flows`.
    flows : array
        The terminals' flows.
    has_flow_field : bool
        False if each terminal carries 1 for want of a flow field. Price lists and presets are then refused.
    """
    if cost is None:
        return _relative_cost(np.asarray(flows, dtype=np.float64))
    model = _model(cost, for_physics)
    if not has_flow_field and (isinstance(model, CatalogueCost) or model.flow_unit):
        unit = f" in {model.flow_unit}" if model.flow_unit else ""
        raise InputError(
            f"These prices depend on real flows{unit}, but no flow field is given.",
            remedy=f"Name the terminals' field with {flagged('flow')}, or "
            f"{mention.action('cost_by_length', 'use --cost length')}.",
        )
    return model


def from_description(description: Mapping[str, Any]) -> CostModel:
    """Rebuild a model from its `describe()`."""
    kind = description.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"A cost's kind must be one of {', '.join(KINDS)}, not {kind!r}.")
    given = {name: value for name, value in description.items() if name not in ("kind", "text", "largest_capacity")}
    known = sorted(fields(KINDS[kind]), key=lambda field: field.kw_only is True)
    names = [field.name for field in known]
    if unknown := [f'"{name}"' for name in given if name not in names]:
        raise InputError(f"A {kind} cost has no {first_few(unknown)}. It takes {', '.join(names)}.")
    if missing := [
        field.name for field in known if field.default is field.default_factory is MISSING and field.name not in given
    ]:
        raise InputError(f"A {kind} cost needs its {first_few(missing)}.")
    return KINDS[kind](**given)


def _relative_cost(flows: np.ndarray[Any, Any]) -> PowerCost:
    mean = float(flows.mean()) if flows.any() else 1.0
    return PowerCost(0.5 / mean**0.6, 0.6, fixed=0.5, relative=True)


def _model(cost: object, for_physics: bool) -> CostModel:
    if isinstance(cost, CostModel):
        return cost
    if isinstance(cost, Mapping):
        return from_description(cost)
    if hasattr(cost, "columns"):
        return read_price_list(cost, for_physics=for_physics)
    if not isinstance(cost, str | os.PathLike):
        raise InputError(f"The cost must be text such as power:1,0.5, a price list's path or a model, not {cost!r}.")
    text = os.fspath(cost).strip()
    kind, _, parameters = text.partition(":")
    kind = kind.strip().lower()
    if text.lower() == "length":
        return LinearCost(1, 0, relative=True)
    if os.path.isfile(cost):
        return read_price_list(cost, for_physics=for_physics)
    if kind == "preset":
        return preset(parameters)
    if kind in FORMS:
        try:
            return from_description({**_parameters(kind, parameters), "kind": kind})
        except InputError as error:
            raise InputError(
                f'The cost "{text}" cannot be used. {error.notice.marked} The form is {FORMS[kind]}.'
            ) from None
    if re.search(r"[/\\]|\.[a-z]{3,4}(:|$)", text, re.IGNORECASE):
        return read_price_list(text, for_physics=for_physics)
    hint = f" For that preset, give preset:{kind}." if kind in presets else ""
    raise InputError(
        f'The cost "{text}" is neither a file nor a formula.',
        remedy=f"Give length, {', '.join(FORMS.values())}, preset:NAME or the path of a price list.{hint}",
    )


def _parameters(kind: str, text: str) -> dict[str, Any]:
    """'2e5,exponent=0.5' as {'scale': 200000.0, 'exponent': 0.5}."""
    found: dict[str, Any] = {"points": []} if kind == "piecewise" else {}
    unnamed = iter(POSITIONAL[kind])
    for part in text.split(",") if text.strip() else []:
        name, named, value = (word.strip() for word in part.rpartition("="))
        name = name.lower().replace("-", "_") if named else next(unnamed, "")
        if not name:
            raise InputError("It has too many values: write numbers with a decimal point and no thousands separator.")
        if kind == "piecewise" and not name[0].isalpha():
            found["points"].append((_number(part.partition("=")[0]), _number(value)))
        elif name in found:
            raise InputError(f"It gives {name} twice.")
        else:
            found[name] = value if name in LABELS else _number(value)
    return found


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f'"{text}" is not a number.') from None
