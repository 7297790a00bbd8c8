"""Which column of a price list holds each quantity, and in what unit, whatever its maker called it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats
from ..model.unit_names import (
    CAPACITANCE,
    CURRENT,
    FLOWS,
    IMPEDANCE,
    LENGTH,
    PRESSURE,
    VOLTAGE,
    Unit,
    split_money,
    split_name,
    split_rate,
    words_of,
)
from ..model.units import ATMOSPHERE, BAR

PIPE_COLUMNS = ("diameter_mm", "roughness_mm", "hazen_williams_c", "max_pressure_barg")
CABLE_COLUMNS = ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_current_a")
RATED_VOLTAGE = "max_voltage_kv"
BUILDING_COLUMNS = ("material_per_km", "crossing_factor", "shared_per_km")
HEAT_LOSS = "heat_loss_w_per_m_k"
PROPERTY_COLUMNS = (
    *PIPE_COLUMNS,
    HEAT_LOSS,
    *CABLE_COLUMNS,
    RATED_VOLTAGE,
    *BUILDING_COLUMNS,
)  # those that a list may add
_MONEY, _MONEY_PER_LENGTH = "money", "money/length"


class Quantity(NamedTuple):
    """Patterns are of a name's words without its unit, run together."""

    names: str  # what its column may be called
    dimension: str | None = None
    scale: float = 1.0  # of our own unit, in SI units
    signs: str | None = None  # of a column that may be meant for it
    bare: str | None = None  # a name that implies our own unit


_PRICE = "cost|price"
_DIAMETER = "(diameter|diam|dia|d)"
_MOST = "(max|maximum|rated|nominal|allowable|maxallowable)"
QUANTITIES = {
    "cost_per_km": Quantity(
        "(unit|total|installed|pipe|cable|line)?(costs?|price|capex|)", _MONEY_PER_LENGTH, 1e-3, _PRICE
    ),
    "material_per_km": Quantity(
        "materials?(costs?|price)?|(cost|price)materials?", _MONEY_PER_LENGTH, 1e-3, "material.*(cost|price)"
    ),
    "shared_per_km": Quantity("shared(costs?|price)?|(cost|price)shared", _MONEY_PER_LENGTH, 1e-3, "^shared"),
    "per_line": Quantity("(cost|price|charge)?perline", _MONEY, signs="perline"),
    "crossing_factor": Quantity("crossings?(factor|multiplier)", signs="crossing"),
    "bore_mm": Quantity(
        f"(inner|inside|internal|int){_DIAMETER}|{_DIAMETER}(inner|inside|internal|int|in|i)|bore|id",
        LENGTH,
        1e-3,
        "(inner|inside|internal)dia|bore|innendurch",
    ),
    "diameter_mm": Quantity(f"(pipe)?{_DIAMETER}", LENGTH, 1e-3, "diam"),
    "outside_mm": Quantity(
        f"(outer|outside|external|ext){_DIAMETER}|{_DIAMETER}(outer|outside|external|ext|out|o)|od", LENGTH, 1e-3
    ),
    "wall_mm": Quantity("(min)?wall(thickness)?|thickness|wt", LENGTH, 1e-3, "^wall|^thickness|^sdr"),
    "sdr": Quantity("sdr|dr"),
    "roughness_mm": Quantity("(absolute|pipe|wall)?roughness|k|ks|eps|epsilon", LENGTH, 1e-3, "rough"),
    "hazen_williams_c": Quantity("c?(hazenwilliams|hw)(c|coefficient|factor)?|cfactor", signs="hazen"),
    "max_pressure_barg": Quantity(
        f"{_MOST}?(working|operating|design)?pressure(rating|class|max)?|rating|maop|mawp|mop|pn|pmax|maxp|",
        PRESSURE,
        BAR,
        "pressure|druck|pression|presi[oó]n|ma?op|mawp|^p(n|max)|^rating|(max|rated)head|^(ansi|asme|pipe)?class$",
        bare="pn",
    ),
    HEAT_LOSS: Quantity("(heat)?loss(coefficient)?w(per)?m(per)?k|u(value)?w(per)?m(per)?k", signs="heatloss|^uvalue"),
    "r_ohm_per_km": Quantity("(ac)?(r|r1|resistance)(ac)?", IMPEDANCE, 1e-3, "resist|^r$"),
    "x_ohm_per_km": Quantity("x|x1|xl|(inductive)?reactance", IMPEDANCE, 1e-3, "reactance|inductance|^[xl]$"),
    "c_nf_per_km": Quantity(
        "c|c1|cb|cap|(operating)?capacitance|capacity",
        CAPACITANCE,
        1e-12,
        "capacitan|suscept|charging|^[cb]1?([unp]f|[um]s|per|$)",
    ),
    "max_current_a": Quantity(
        f"{_MOST}?(current|i)(rating|max|nom|n|z)?|ampacity|rating|max|", CURRENT, 1, "current|ampac"
    ),
    RATED_VOLTAGE: Quantity(f"{_MOST}?(voltage|u|v)(rating|max|nom|n|m)?|rating|", VOLTAGE, 1e3),
}
_TELLING = (PRESSURE, CAPACITANCE, VOLTAGE, _MONEY_PER_LENGTH)  # a unit of these is a sign in itself


class Found(NamedTuple):
    field: str
    amounts: Floats  # in our own unit
    currency: str | None = None


@dataclass
class Columns:
    """The columns of a price list."""

    source: str  # for messages
    fields: Sequence[str]
    numbers: Callable[[str], Floats]  # a column's cells; NaN where empty

    def read(self, name: str) -> Found | None:
        """One of QUANTITIES, from the column of that very name, or else from those that mean the same."""
        own = [field for field in self.fields if _is_called(field, name)]
        fields = [field for field in own if not np.isnan(self.numbers(field)).all()] or self.fields
        found = [self._convert(field, QUANTITIES[name]) for field in fields if is_for(field, name)]
        found = [one for one in found if not np.isnan(one.amounts).all()]
        for other in found[1:]:
            if not np.allclose(other.amounts, found[0].amounts, rtol=0.02, equal_nan=True):
                raise InputError(
                    f'{self.source} has both "{found[0].field}" and "{other.field}", which differ.',
                    remedy="Keep the one that is meant.",
                )
        return found[0] if found else None

    def _convert(self, field: str, quantity: Quantity) -> Found:
        _, unit, currency = _split(field, quantity.dimension)
        amounts, factor = self.numbers(field), unit.scale / quantity.scale if unit else 1.0
        if unit and unit.is_absolute:
            amounts = amounts - ATMOSPHERE / unit.scale
        if not np.isclose(factor, 1):  # rounded, so that 0.17 uF is 170 nF to the last digit
            amounts = np.array([float(f"{amount:.12g}") for amount in amounts * factor])
        return Found(field, amounts, currency)

    def refuse_lookalikes(self, name: str) -> None:
        """Raise InputError if a column may be meant for this quantity, which no column is known to hold."""
        for field in self._lookalikes(name):
            raise InputError(
                f'{self.source} has a column "{field}" that is not understood.',
                remedy=f'If it stands for "{name}", call it that and give it in that unit. Otherwise remove it.',
            )

    def _lookalikes(self, name: str) -> Iterator[str]:
        quantity = QUANTITIES[name]
        for field in self.fields:
            rest, unit, _ = _split(field, quantity.dimension)
            is_near = (
                (quantity.signs and re.search(quantity.signs, rest))
                or (unit and quantity.dimension in _TELLING and name not in BUILDING_COLUMNS)
                or get_close_matches("_".join(words_of(field)), [name], cutoff=0.88)
            )
            if is_near and not any(is_for(field, other) for other in QUANTITIES):
                yield field

    def other_price(self) -> str | None:
        """A further price by length, such as that of the trench."""
        splits = {field: _split(field, _MONEY_PER_LENGTH) for field in self._lookalikes("cost_per_km")}
        prices = (field for field, (rest, unit, money) in splits.items() if unit and (money or re.search(_PRICE, rest)))
        return next(prices, None)

    def capacity(self) -> str | None:
        """The column of the most flow that a size carries, with or without its unit."""
        names = {field: "".join(split_name(field, FLOWS)[0]) for field in sorted(self.fields, key=len)}
        return next((field for field, name in names.items() if re.fullmatch("(max|flow)?capacity|maxflow", name)), None)

    def properties(self, *, for_physics: bool) -> dict[str, Floats]:
        """Those of PROPERTY_COLUMNS that the list has.

        Raises
        ------
        InputError
            If a column that would change the design may be meant for one of them, and is not understood.
        """
        found = {name: one.amounts for name in PROPERTY_COLUMNS if (one := self.read(name))}
        wanted = list(BUILDING_COLUMNS)
        if for_physics and found.keys() & set(CABLE_COLUMNS):
            wanted += [*CABLE_COLUMNS, RATED_VOLTAGE]
        elif for_physics:
            found |= self._bore(found.get("diameter_mm"))
            wanted += [
                "diameter_mm",
                "max_pressure_barg",
                HEAT_LOSS,
                *["roughness_mm"] * ("hazen_williams_c" not in found),
            ]
        for name in wanted:
            if name not in found:
                self.refuse_lookalikes(name)
        return found

    def _bore(self, diameters: Floats | None) -> dict[str, Floats]:
        """A plain diameter is the bore, unless other columns show that it may be the outside."""
        if bore := self.read("bore_mm"):
            return {"diameter_mm": bore.amounts}
        self.refuse_lookalikes("bore_mm")
        outside, wall, ratio = (self.read(name) for name in ("outside_mm", "wall_mm", "sdr"))
        if outside and (diameters is None or np.allclose(diameters, outside.amounts, rtol=0.005)):
            if wall or ratio:
                walls = wall.amounts if wall else outside.amounts / ratio.amounts  # type: ignore[union-attr]
                return {"diameter_mm": outside.amounts - 2 * walls}
            raise InputError(
                f'{self.source} has only the outside diameter, in "{outside.field}".',
                remedy='Add "bore_mm" or "wall_mm".',
            )
        sign = wall or ratio
        if (
            diameters is not None
            and not outside
            and (field := sign.field if sign else next(self._lookalikes("wall_mm"), None))
        ):
            raise InputError(
                f'{self.source} has "{field}", so its diameter may be the bore or the outside. Call that column '
                '"bore_mm" or "outside_diameter_mm".'
            )
        return {}


def is_for(field: str, name: str) -> bool:
    """Whether a column's name and unit are those of one of QUANTITIES."""
    quantity = QUANTITIES[name]
    rest, unit, _ = _split(field, quantity.dimension)
    return rest == quantity.bare or bool(re.fullmatch(quantity.names, rest) and (unit or not quantity.dimension))


def _is_called(field: str, name: str) -> bool:
    return "".join(words_of(field)) == "".join(words_of(name))


def _split(field: str, dimension: str | None) -> tuple[str, Unit | None, str | None]:
    """A column's other words run together, its unit of this dimension, and its currency."""
    if dimension not in (_MONEY, _MONEY_PER_LENGTH):
        words, unit = split_name(field, [dimension]) if dimension else (words_of(field), None)
        if unit and re.search(r"\sin\s", field) and words[-1:] == ["in"]:  # as in "Bore in mm", but not d_in_mm
            words.pop()
        if unit and words[-1:] in (["abs"], ["absolute"]):
            words, unit = words[:-1], unit._replace(is_absolute=True)
        return "".join(words), unit, None
    words, length = split_rate(field, [LENGTH])
    if dimension == _MONEY_PER_LENGTH and length is None:  # as in eur_km; a bare "cost_m" may be in millions
        before, length = split_name(field, [LENGTH])
        words, length = (
            (before, length) if length and (length.name != "m" or split_money(before)[1].currency) else (words, None)
        )
    words, money = split_money(words)
    scale = money.scale / length.scale if length else money.scale
    unit = Unit(field, dimension, scale) if bool(length) == (dimension == _MONEY_PER_LENGTH) else None
    return "".join(word for word in words if word != "in"), unit, money.currency
