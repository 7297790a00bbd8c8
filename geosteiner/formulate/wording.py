"""Terminals and distances as messages name them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import pyproj

from ..errors import NAMED, first_few
from ..model.study import Study


def called(study: Study, terminal: int, detail: str = "") -> str:
    """A terminal as a message names it: '"Pad 7" (row 12, 38 m from open ground)'."""
    name, row = study.names[terminal], f"row {study.rows[terminal]}"
    notes = ", ".join(filter(None, [row if name else "", detail]))
    return (f'"{name}"' if name else row) + (f" ({notes})" if notes else "")


def few_called(study: Study, terminals: Sequence[int], detail: Callable[[int], str] = lambda terminal: "") -> str:
    """The first few of some terminals as prose, and how many more there are."""
    return first_few([called(study, at, detail(at)) for at in terminals[:NAMED]] + [""] * (len(terminals) - NAMED))


def place(study: Study, x: float, y: float) -> str:
    """A place that can be found whatever the CRS of a layer: '503002, 5500000 (EPSG:32632; 49.65254 N, 9.04159 E)'."""
    if study.crs is None or study.crs.geodetic_crs is None:
        return f"{x:.0f}, {y:.0f}"
    longitude, latitude = pyproj.Transformer.from_crs(study.crs, 4326, always_xy=True).transform(x, y)
    degrees = f"{abs(latitude):.5f} {'NS'[latitude < 0]}, {abs(longitude):.5f} {'EW'[longitude < 0]}"
    code = study.crs.to_authority(min_confidence=100)
    return f"{x:.0f}, {y:.0f} ({':'.join(code)}; {degrees})" if code else degrees


def metres(distance: float) -> str:
    """A distance for a message, rounded up so that it can be typed as a limit.

    >>> metres(37.2), metres(163_204.3), metres(27_000)
    ('38 m', '163.205 km', '27 km')
    """
    if distance < 10:
        return f"{math.ceil(distance * 100 - 1e-6) / 100:g} m"
    whole = math.ceil(distance - 1e-6)
    return f"{whole} m" if whole < 1000 else f"{whole / 1000:.3f}".rstrip("0").rstrip(".") + " km"


def distinct_figures(value: float, limit: float) -> tuple[str, str]:
    """Two figures with enough digits to differ.

    >>> distinct_figures(1245.2, 600), distinct_figures(5.00021, 5)
    (('1,245', '600'), ('5.0002', '5'))
    """
    size = max(abs(value), abs(limit), 1e-9)
    for digits in range(max(2 - math.floor(math.log10(min(size, 1e12))), 0), 14):
        one, other = (f"{round(amount, digits) + 0.0:,.12g}" for amount in (value, limit))
        if one != other:
            break
    return one, other
