"""Quantities as engineers write them: a number and its unit. Parsers raise InputError and nothing else."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from ..errors import InputError
from .values import FOOT, fraction, is_percentage, number, shown

BAR, PSI, ATMOSPHERE = 1e5, 6894.757293168, 101_325.0  # pascals
ZERO_C = 273.15
HOUR, DAY, YEAR = 3600.0, 86_400.0, 365 * 86_400.0
GALLON, POUND = 0.003785411784, 0.45359237
GAS_CONSTANT = 8.314462618  # J/(mol K)

GAUGE, ABSOLUTE, HEAD = "gauge", "absolute", "head"
_PASCALS = {"bar": BAR, "psi": PSI, "kPa": 1e3, "MPa": 1e6, "mbar": 100.0}
# Pascals for each unit, or metres for a head, and what it is measured from.
PRESSURES = {
    **{f"{name}g": (pascals, GAUGE) for name, pascals in _PASCALS.items()},
    **{f"{name}a": (pascals, ABSOLUTE) for name, pascals in _PASCALS.items()},
    "m": (1.0, HEAD),
    "ft": (FOOT, HEAD),
}
SPEEDS = {"m/s": 1.0, "ft/s": FOOT}
GRADIENTS = {  # Pa/m. A head is of water
    **{"Pa/m": 1.0, "kPa/m": 1e3, "kPa/km": 1.0, "mbar/m": 100.0, "mbar/km": 0.1, "bar/km": 100.0},
    **{"psi/mi": PSI / (5280 * FOOT), "psi/100ft": PSI / (100 * FOOT), "m/km": 9.80665, "ft/1000ft": 9.80665},
}
VOLTS = {"kV": 1e3, "V": 1.0}
KELVINS = {"C": (1.0, ZERO_C), "F": (5 / 9, ZERO_C - 32 * 5 / 9), "K": (1.0, 0.0)}

MASS_FLOWS = {  # kg/s
    **{"kg/s": 1.0, "kg/h": 1 / HOUR, "t/h": 1e3 / HOUR, "t/d": 1e3 / DAY},
    **{"t/yr": 1e3 / YEAR, "kt/yr": 1e6 / YEAR, "Mt/yr": 1e9 / YEAR, "lb/h": POUND / HOUR},
}
VOLUME_FLOWS = {  # m3/s
    **{"L/s": 1e-3, "L/min": 1e-3 / 60, "m3/s": 1.0, "m3/h": 1 / HOUR, "m3/d": 1 / DAY, "ML/d": 1e3 / DAY},
    **{"gpm": GALLON / 60, "MGD": 1e6 * GALLON / DAY, "bbl/d": 42 * GALLON / DAY},
    **{"L/h": 1e-3 / HOUR, "L/d": 1e-3 / DAY, "cfs": FOOT**3, "IMGD": 4546.09 / DAY},
}
_SM3, _NM3, _SCF = (ZERO_C + 15, 1.0), (ZERO_C, 1.0), (ZERO_C + 28 * 5 / 9, FOOT**3)
STANDARD_FLOWS = {  # m3/s at one atmosphere, and the kelvins at which they are measured
    name: (volume * count / seconds, kelvins)
    for name, (kelvins, volume), count, seconds in [
        ("Sm3/s", _SM3, 1, 1),
        ("Sm3/h", _SM3, 1, HOUR),
        ("Sm3/d", _SM3, 1, DAY),
        ("MSm3/d", _SM3, 1e6, DAY),
        ("Nm3/h", _NM3, 1, HOUR),
        ("Nm3/d", _NM3, 1, DAY),
        ("scf/h", _SCF, 1, HOUR),
        ("scf/d", _SCF, 1, DAY),
        ("Mscf/d", _SCF, 1e3, DAY),
        ("MMscf/d", _SCF, 1e6, DAY),
        ("Mscf/yr", _SCF, 1e3, YEAR),
        ("e3m3/d", _SM3, 1e3, DAY),
    ]
}
POWERS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9}
HEATING_VALUES = {"MJ/kg": 1e6, "kWh/kg": 3.6e6, "MJ/Sm3": 1e6, "kWh/Sm3": 3.6e6, "MJ/Nm3": 1e6, "kWh/Nm3": 3.6e6}
APPARENT_POWERS = {"kVA": 1e3, "MVA": 1e6}
CURRENTS = {"A": 1.0, "kA": 1e3}
FLOW_UNITS = (*MASS_FLOWS, *VOLUME_FLOWS, *STANDARD_FLOWS, *POWERS, *APPARENT_POWERS, *CURRENTS)
MILLI = ("mW", "mL/d", "ml/d", "mPag", "mPaa")  # which would be read as mega

_SPELLINGS = [
    (r"[\s()°^]", ""),
    ("³", "3"),
    (r"/(year|y|a)$|(?<=t)pa$", "/yr"),
    (r"/day$|(?<=cf)d$", "/d"),
    (r"/(hr|hour)$", "/h"),
    (r"^(m+)cf", r"\1scf"),
    (r"^deg", ""),
]
_NUMBER_FIRST = re.compile(r"\s*([-+]?[\d.,_ ]*\d\.?(?:[eE][-+]?\d+)?)\s*([^\d\s]\S*(?:\s*\(?[ag]\)?)?|)\s*", re.ASCII)


class Pressure(NamedTuple):
    """A pressure as it was given: `amount` of `unit`, or each site's own in `field`."""

    amount: float
    unit: str
    field: str | None = None


def unit_among(text: str, units: Mapping[str, object]) -> str | None:
    """The unit that `text` spells, in any case.

    >>> unit_among("mmcfd", STANDARD_FLOWS), unit_among("Mt/year", MASS_FLOWS), unit_among("bar", PRESSURES)
    ('MMscf/d', 'Mt/yr', None)
    """
    if text.strip() in MILLI:
        return None
    folded = text.lower()
    for pattern, plain in _SPELLINGS:
        folded = re.sub(pattern, plain, folded)
    return next((unit for unit in units if unit.lower() == folded), None)


def measure(value: object, name: str, units: Mapping[str, object], example: str) -> tuple[float, str]:
    """A number and its unit, which may not be left out."""
    match = _NUMBER_FIRST.fullmatch(value) if isinstance(value, str) else None
    if not match or not (unit := unit_among(match[2], units)):
        raise InputError(
            f'{name} must be a number with its unit ({", ".join(units)}), such as "{example}", not {shown(value)}.'
        )
    return number(match[1], name), unit


def scaled(value: object, name: str, units: Mapping[str, float], example: str) -> float:
    """A quantity above 0, in the base unit."""
    amount, unit = measure(value, name, units, example)
    if amount <= 0:
        raise InputError(f"{name} must be above 0, not {shown(value)}.")
    return amount * units[unit]


def kelvins(value: object, name: str) -> float:
    amount, unit = measure(value, name, KELVINS, "15 C")
    step, zero = KELVINS[unit]
    if amount * step + zero <= 0:
        raise InputError(f"{name} must be above absolute zero, not {shown(value)}.")
    return amount * step + zero


def pressure(value: object, name: str, *, fields: bool = False) -> Pressure:
    """A pressure or, with `fields`, the name of a field and its unit.

    >>> pressure("250 psig", "sink_pressure"), pressure("rock pressure bar(a)", "terminal_pressure", fields=True).field
    (Pressure(amount=250.0, unit='psig', field=None), 'rock pressure')
    """
    text = value.strip() if isinstance(value, str) else ""
    match = _NUMBER_FIRST.fullmatch(text)
    first, _, last = (match[1], "", match[2]) if match else text.rpartition(" ")
    if bare := unit_among(last, {**_PASCALS, "Pa": 1, "atm": 1}):
        gauge, absolute = (f"{first.strip()} {bare if bare in _PASCALS else 'kPa'}{end}" for end in "ga")
        mend = f'Write "{gauge}" or "{absolute}".' if bare in _PASCALS else "Give it in kPag or kPaa."
        raise InputError(
            f"{name} is {shown(value)}, which may be gauge or absolute: they differ by 1 bar.", remedy=mend
        )
    if fields and not match and text:
        if not first.strip() or not (unit := unit_among(last, PRESSURES)):
            raise InputError(
                f"{name} is {shown(value)}.",
                remedy=f'Give a pressure, such as "16 barg", or a field and its unit, such as '
                f'"rock_pressure psig". The units are {", ".join(PRESSURES)}.',
            )
        return Pressure(float("nan"), unit, first.strip())
    return Pressure(*measure(value, name, PRESSURES, "16 barg"))


def as_gauge(difference: object, name: str) -> object:
    """A difference of pressure, written as the gauge pressure of that size.

    >>> as_gauge("6 bar", "sink_pressure"), as_gauge("60 m", "sink_pressure")
    ('6 barg', '60 m')
    """
    text = str(difference).strip()
    if unit_among(re.split(r"[\d\s]", text)[-1], _PASCALS):
        return f"{text}g"
    if PRESSURES[pressure(difference, name, fields=True).unit][1] == ABSOLUTE:
        raise InputError(f'{name} is a difference between two pipes, such as "6 bar", and not {shown(difference)}.')
    return difference


def share(value: object, name: str, most: float) -> float:
    """A percentage or a fraction, as a fraction.

    >>> share("5%", "max_voltage_change", 0.5), share(0.8, "max_loading", 2)
    (0.05, 0.8)
    """
    amount = fraction(value, name)
    if not 0 < amount <= most:
        hint = "" if is_percentage(value) or amount <= 0 else f' For {amount:g} percent, write "{amount:g}%".'
        raise InputError(f"{name} must be above 0 and at most {most:.0%}, not {shown(value)}.{hint}")
    return amount
