"""The sources of lines and polygons."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass

from ...errors import InputError
from .. import values
from .source import CRSLike, Source


@dataclass(frozen=True, eq=False)
class Obstacles(Source):
    """A layer of no-go or soft polygons.

    Parameters
    ----------
    source : path or GeoDataFrame
    where : str, optional
        SQL that picks features.
    factor : float or str, optional
        The multiplier inside every feature, or the field that holds it: by default the field `factor`, if there is
        one. A feature without a finite number is no-go, so `float("inf")` makes the whole layer no-go.
    penalty : float or str, optional
        A multiplier that steers the design but is not money, or the field that holds it. With it, a feature that has
        no factor is open ground.
    buffer : float or str, optional
        A setback in metres, or such as `"50ft"`. Points and lines need one.
    name : str, optional
        The field that names each feature in `crossings`.
    overrides : bool
        Let this layer's factor hold where it overlaps others, as a permitted crossing does.
    assume_crs : str or CRS, optional
        The CRS of the coordinates, in place of any that the source states.
    """

    _: KW_ONLY
    where: str | None = None
    factor: float | str | None = None
    penalty: float | str | None = None
    buffer: float | str | None = None
    name: str | None = None
    overrides: bool = False
    assume_crs: CRSLike | None = None

    def __post_init__(self) -> None:
        self._check(
            where=values.text,
            factor=_factor,
            penalty=_penalty,
            buffer=values.distance_or_zero,
            name=values.text,
            overrides=values.switch,
        )


@dataclass(frozen=True, eq=False)
class Corridors(Source):
    """A layer of streets or rights-of-way that lines must follow.

    Parameters
    ----------
    source : path or GeoDataFrame
    where : str, optional
        SQL that picks features.
    factor : float or str, optional
        The multiplier along every feature, or the field that holds it: by default the field `factor`, if there is
        one. It is 1 where empty, and a feature whose factor is infinite is closed.
    tolerance : float or str, optional
        Ends that miss another corridor by no more than this many metres are joined to it.
    joins : str, optional
        `"crossings"` (the default) joins corridors wherever they cross. `"vertices"` joins them only where they share
        a vertex or one ends on another, as in OpenStreetMap, so that a bridge does not join the street below.
    level : str, optional
        The field with each feature's level, such as `layer`; empty is the ground. Corridors on different levels join
        only where one of them ends.
    assume_crs : str or CRS, optional
        The CRS of the coordinates, in place of any that the source states.
    """

    _: KW_ONLY
    where: str | None = None
    factor: float | str | None = None
    tolerance: float | str | None = None
    joins: str | None = None
    level: str | None = None
    assume_crs: CRSLike | None = None

    def __post_init__(self) -> None:
        self._check(
            where=values.text, factor=_factor, tolerance=values.distance_or_zero, joins=_joins, level=values.text
        )


@dataclass(frozen=True, eq=False)
class Drawn(Source):
    """A layer of lines, with the rules that a mapping may give for it."""

    _: KW_ONLY
    where: str | None = None
    assume_crs: CRSLike | None = None

    def __post_init__(self) -> None:
        self._check(where=values.text)


@dataclass(frozen=True, eq=False)
class Existing(Source):
    """A layer of lines that are built, and lead to a sink. They may be drawn in any direction.

    `spare_capacity`, `flow`, `size` and `tie_in_cost` are by default the fields of those names, if the layer has them.
    No flow passes a line whose field `normally_open` is true.

    Parameters
    ----------
    source : path or GeoDataFrame
    spare_capacity : float or str, optional
        The most new flow that a line takes, after `flow_scale`, or the field that holds it. Without it, a line takes
        what its `flow` leaves of the capacity of its `size`, or else any flow.
    flow : float or str, optional
        What a line carries already, in the same unit, or the field that holds it. It counts toward every limit. With
        physics and a `spare_capacity`, it is by default the rest of the line's rating.
    size : str, optional
        A size of the price list, such as `"DN200"`, or the field that holds one. Physics needs it.
    tie_in_cost : float or str, optional
        Money for each place at which a line is joined, or the field that holds it.
    tolerance : float or str, optional
        Ends that miss another line or a sink by no more than this many metres are joined to it. By default 1 m.
    where : str, optional
        SQL that picks features.
    assume_crs : str or CRS, optional
        The CRS of the coordinates, in place of any that the source states.
    """

    _: KW_ONLY
    spare_capacity: float | str | None = None
    flow: float | str | None = None
    size: str | None = None
    tie_in_cost: float | str | None = None
    tolerance: float | str | None = None
    where: str | None = None
    assume_crs: CRSLike | None = None

    def __post_init__(self) -> None:
        self._check(spare_capacity=values.number_or_field, tie_in_cost=values.number_or_field)
        self._check(flow=values.number_or_field, size=values.text, tolerance=values.distance_or_zero, where=values.text)


@dataclass(frozen=True, eq=False)
class Crossings(Source):
    """A layer of lines or polygons, such as rivers and roads, that cost a lump sum to cross or enter.

    Parameters
    ----------
    source : path or GeoDataFrame
    cost : float or str, optional
        Money for each crossing of any feature, or the field that holds it: by default the field `cost`.
    where : str, optional
        SQL that picks features.
    name : str, optional
        The field that names each feature in the table `crossings`.
    assume_crs : str or CRS, optional
        The CRS of the coordinates, in place of any that the source states.
    """

    _: KW_ONLY
    cost: float | str | None = None
    where: str | None = None
    name: str | None = None
    assume_crs: CRSLike | None = None

    def __post_init__(self) -> None:
        self._check(cost=_lump, where=values.text, name=values.text)


def _lump(value: object, name: str) -> float | str:
    is_field = isinstance(value, str) and not value.strip().lstrip("+-.")[:1].isdigit()
    return values.text(value, name) if is_field else values.not_negative(value, f"The {name} of a crossing")


def _joins(value: object, name: str) -> str:
    return values.choice(value, name, ("crossings", "vertices"))


def _penalty(value: object, name: str) -> float | str:
    found = values.number_or_field(value, name)
    return found if isinstance(found, str) else values.positive(found, name)


def _factor(value: object, name: str) -> float | str:
    if str(value) == "inf":
        return math.inf
    if isinstance(value, str):
        try:
            values.number(value, name)
        except InputError:
            return values.text(value, name)
    return values.positive(value, name)
