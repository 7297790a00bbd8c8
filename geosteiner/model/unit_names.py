"""The unit that a name states, as in `Output (MW)`, `elev_ft` or `c_uf_per_km`, and how it converts to another."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..errors import InputError
from . import units
from .units import DAY, GALLON, HOUR, POUND, YEAR, ZERO_C
from .values import FOOT, METRES, shown, spelled

LENGTH, PRESSURE, VOLTAGE = "length", "pressure", "voltage"
POWER, APPARENT_POWER, CURRENT, ENERGY = "power", "apparent power", "current", "energy"
MASS_FLOW, VOLUME_FLOW, STANDARD_FLOW = "mass/time", "volume/time", "standard volume/time"
IMPEDANCE, CAPACITANCE = "ohm/length", "farad/length"
FLOWS = (POWER, APPARENT_POWER, CURRENT, ENERGY, "energy/time", MASS_FLOW, VOLUME_FLOW, STANDARD_FLOW)
INCH = 0.0254


class Unit(NamedTuple):
    name: str  # as it was written
    dimension: str
    scale: float  # in SI units
    is_absolute: bool | None = None  # of a pressure, if the unit says


class Money(NamedTuple):
    scale: float = 1.0
    currency: str | None = None


_NM3, _SCF = (ZERO_C + 15) / ZERO_C, FOOT**3 * (ZERO_C + 15) / (ZERO_C + 28 * 5 / 9)  # in m3 at 15 C
_PASCALS = {"bar": 1e5, "mbar": 100.0, "psi": units.PSI, "kpa": 1e3, "mpa": 1e6}
# Each key holds the spellings of one unit, in lower case.
_SCALES: dict[str, dict[str, float]] = {
    LENGTH: {
        **{name: metres for name, metres in METRES.items() if name},
        "mm millimetre millimetres millimeter millimeters": 1e-3,
        "um micron microns": 1e-6,
        "cm": 0.01,
        "in inch inches": INCH,
        "kft": 1000 * FOOT,
        "lf usft ftus ftasl ftamsl ftmsl": FOOT,
        "masl mamsl": 1.0,
    },
    "time": {
        "s sec second": 1.0,
        "min minute": 60.0,
        "h hr hour": HOUR,
        "d day": DAY,
        "month": YEAR / 12,
        "a y yr year annum": YEAR,
    },
    "mass": {"kg": 1.0, "t tonne tonnes": 1e3, "kt": 1e6, "mt": 1e9, "lb lbs": POUND},
    "volume": {
        "l litre litres liter liters": 1e-3,
        "m3 cum cbm kl": 1.0,
        "ml": 1e3,
        "gal gallon gallons usgal": GALLON,
        "mgal": 1e6 * GALLON,
        "bbl barrels": 42 * GALLON,
        "ft3 cuft": FOOT**3,
    },
    "standard volume": {
        "sm3 scm": 1.0,
        "nm3": _NM3,
        "e3m3": 1e3,
        "msm3 mmsm3 mmscm e6m3": 1e6,
        "scf": _SCF,
        "mscf mcf": 1e3 * _SCF,
        "mmscf mmcf": 1e6 * _SCF,
        "bscf bcf": 1e9 * _SCF,
    },
    VOLUME_FLOW: {
        "ls": 1e-3,
        "gpm usgpm": GALLON / 60,
        "gph": GALLON / HOUR,
        "gpd": GALLON / DAY,
        "mgd": 1e6 * GALLON / DAY,
        "imgd": 4546.09 / DAY,
        "afd": 43_560 * FOOT**3 / DAY,
        "cfs": FOOT**3,
        "lpm": 1e-3 / 60,
        "cms cumecs": 1.0,
        "cmh": 1 / HOUR,
        "cmd": 1 / DAY,
        "bpd bopd bwpd": 42 * GALLON / DAY,
    },
    POWER: {"w watts": 1.0, "kw kwp kwe kwth kwac": 1e3, "mw mwp mwe mwth mwac megawatts": 1e6, "gw": 1e9},
    APPARENT_POWER: {"kva": 1e3, "mva": 1e6},
    CURRENT: {"a amp amps ampere amperes": 1.0, "ka": 1e3},
    ENERGY: {"kwh": 3.6e6, "mwh": 3.6e9, "gwh": 3.6e12, "gj": 1e9, "mmbtu": 1.055056e9},
    VOLTAGE: {"v volts": 1.0, "kv": 1e3},
    PRESSURE: {**_PASCALS, "pa": 1.0, "mh2o mwc": 9806.65},
    "ohm": {"ohm ohms": 1.0, "mohm milliohm": 1e-3, "uohm": 1e-6},
    "farad": {"pf": 1e-12, "nf": 1e-9, "uf muf microfarad microfarads": 1e-6},
}
_SIMPLE = [
    Unit(name, dimension, scale)
    for dimension, scales in _SCALES.items()
    for names, scale in scales.items()
    for name in names.split()
] + [Unit(name + end, PRESSURE, pascals, end == "a") for name, pascals in _PASCALS.items() for end in "ga"]
_MULTIPLES = {"": 1.0, "k": 1e3, "thousand": 1e3, "1000": 1e3, "103": 1e3, "million": 1e6, "mio": 1e6, "106": 1e6}
_PER = {"mass": "time", "volume": "time", "standard volume": "time", ENERGY: "time", "ohm": LENGTH, "farad": LENGTH}
_SIGNS = str.maketrans(
    {"/": " per ", "μ": "u", "Ω": "ohm", "€": "eur", "£": "gbp", "$": "dollar", '"': " in ", "\u2019": " "}
)
_CURRENCIES = "eur|usd|gbp|aud|cad|nzd|chf|sek|nok|dkk|pln|inr|cny|jpy|zar|brl|dollars?"
_THOUSANDS, _MILLIONS = "k|thousands?", "millions?|mio|mln|mn"
_MONEY = re.compile(
    rf"\b(?:(?:(?P<a>{_THOUSANDS}|1000|000|t)|(?P<b>{_MILLIONS}|mm?)) ?)?(?:us ?)?(?P<currency>{_CURRENCIES})o?s?"
    rf"(?: ?(?:(?P<c>{_THOUSANDS}|1000|000s?)|(?P<d>{_MILLIONS}|mm?)))?\b"
    rf"|\b(?:(?P<e>{_THOUSANDS})|(?P<f>{_MILLIONS}))\b(?!.*(?:{_CURRENCIES}))"
)


def words_of(name: str) -> list[str]:
    """A name's words and numbers, in lower case.

    >>> words_of("MaxCurrent (kA)"), words_of("Ω/km")
    (['max', 'current', 'k', 'a'], ['ohm', 'per', 'km'])
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name).translate(_SIGNS))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def parse_unit(text: str, dimensions: Collection[str]) -> Unit | None:
    """The unit of one of these dimensions that the whole of `text` spells.

    >>> parse_unit("thousand m3/day", FLOWS).scale * 86_400
    1000.0
    """
    if text.strip() in units.MILLI:
        return None
    unit = _unit(words_of(text), dimensions)
    return unit and unit._replace(name=text.strip())


def split_name(name: str, dimensions: Collection[str]) -> tuple[list[str], Unit | None]:
    """A name's other words, and its unit of one of these dimensions: the last that it has, spelled most fully.

    >>> rest, unit = split_name("Peak flow (m³/h) 2030", FLOWS)
    >>> rest, unit.name
    (['peak', 'flow', '2030'], 'm3/h')
    """
    words = words_of(name)
    for end in range(len(words), 0, -1):
        for start in range(max(end - 8, 0), end):
            unit = _unit(words[start:end], dimensions)
            # Amid other words, "in" and "a" are seldom units.
            if unit and (end == len(words) or unit.name not in ("in", "a", "w", "v", "pa", "mi", "um")):
                return [*words[:start], *words[end:]], unit
    return words, None


def split_rate(name: str, dimensions: Collection[str]) -> tuple[list[str], Unit | None]:
    """As `split_name`, for the unit that follows "per": the `100 ft` of `price_per_100_ft_usd`."""
    words = words_of(name)
    for at in (at for at, word in enumerate(words) if word == "per"):
        count = int(words[at + 1]) if words[at + 1 : at + 2] in (["100"], ["1000"]) else 1
        start = at + 1 + (count > 1)
        for end in range(len(words), start, -1):
            if unit := _unit(words[start:end], dimensions):
                return [*words[:at], *words[end:]], unit._replace(scale=unit.scale * count)
    return words, None


def split_money(words: Sequence[str]) -> tuple[list[str], Money]:
    """The other words, and the currency and the multiple that these state.

    >>> split_money(words_of("capex (M€)"))
    (['capex'], Money(scale=1000000.0, currency='EUR'))
    """
    text = " ".join(words)
    if not (match := _MONEY.search(text)):
        return list(words), Money()
    scale = 1e3 if any(match.group(*"ace")) else 1e6 if any(match.group(*"bdf")) else 1.0
    currency = match["currency"].upper() if match["currency"] and len(match["currency"]) == 3 else None
    return f"{text[: match.start()]} {text[match.end() :]}".split(), Money(scale, currency)


def _unit(words: Sequence[str], dimensions: Collection[str]) -> Unit | None:
    text = "".join("/" if word == "per" else word for word in words)
    simple = next((unit for unit in _SIMPLE if unit.name == text and unit.dimension in dimensions), None)
    if simple or (len(words) == 1 and len(text) < 3):  # "th" is thermal, and not tonnes an hour
        return simple
    for above in _SIMPLE:
        if above.name not in text or (dimension := f"{above.dimension}/{_PER.get(above.dimension)}") not in dimensions:
            continue
        form = re.fullmatch(rf"({'|'.join(_MULTIPLES)}){above.name}[/p]?(1000|100|)(.+)", text)
        for below in _SIMPLE if form else ():
            if form and below.name == form[3] and below.dimension == _PER[above.dimension]:
                return Unit(text, dimension, _MULTIPLES[form[1]] * above.scale / below.scale / int(form[2] or 1))
    return None


def conversion(given: Unit, wanted: Unit) -> float | None:
    """What multiplies an amount in one unit to give it in another; None if they measure different things.

    A gas's plain cubic metres are taken at the conditions of the other unit.
    """
    factor = given.scale / wanted.scale
    if {given.dimension, wanted.dimension} == {VOLUME_FLOW, STANDARD_FLOW}:
        standard, power = (given, -1) if given.dimension == STANDARD_FLOW else (wanted, 1)
        return factor * _NM3**power if "nm3" in "".join(words_of(standard.name)) else factor
    return (1.0 if math.isclose(factor, 1) else factor) if given.dimension == wanted.dimension else None


def is_same_flow(one: str, other: str) -> bool:
    """Whether two texts spell one unit of flow."""
    given, wanted = parse_unit(one, FLOWS), parse_unit(other, FLOWS)
    return math.isclose(conversion(given, wanted) or 0, 1) if given and wanted else one == other


def flow_unit_among(value: object, name: str, known: Collection[str]) -> str:
    """The one of the `known` units that `value` spells.

    Raises
    ------
    InputError
        With the nearest unit of the same dimension and the `flow_scale` for it, if there is one.
    """
    if unit := units.unit_among(str(value), dict.fromkeys(known)):
        return unit
    given, mend = parse_unit(str(value), FLOWS), ""
    others = {one: parse_unit(one, FLOWS) for one in known}
    factors = {
        one: given.scale / other.scale
        for one, other in others.items()
        if given and other and given.dimension == other.dimension
    }
    if factors:
        nearest = min(factors, key=lambda one: abs(math.log(factors[one])))
        if math.isclose(factors[nearest], 1):
            return nearest
        mend = f' For flows in {value}, give "{nearest}" and a {spelled("flow_scale")} of {factors[nearest]:.6g}.'
    raise InputError(f"{name} must be one of {', '.join(known)}, not {shown(value)}.{mend}")
