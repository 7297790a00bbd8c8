"""Layers that sort the ground into classes, such as land cover or parcels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Protocol

from ..errors import InputError
from . import mention, values
from .sources import CRSLike, Raster, Source

if TYPE_CHECKING:
    from .arrays import Array, Floats, Ints


@dataclass(frozen=True, eq=False)
class ClassRaster(Raster):
    """A raster whose values are classes. It has the rules of `Raster`, but for `min_multiplier`.

    Parameters
    ----------
    names : dict, optional
        What to call each value, as in `{11: "Water", 41: "Forest", 42: "Forest"}`. Values with one name are one class.
    """

    _: KW_ONLY
    names: Mapping[Any, str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(names=_names)
        if self.min_multiplier is not None:
            raise InputError(
                f"{mention.rule('min_multiplier')} is a rule of a cost raster.",
                remedy="Leave it out of a raster of classes.",
            )


@dataclass(frozen=True, eq=False)
class ClassPolygons(Source):
    """A layer of polygons, each of a class.

    Parameters
    ----------
    source : path or GeoDataFrame
    field : str, optional
        The field with the class. By default `class_field`, else a field `class`, else each polygon's name or row.
    where : str, optional
        SQL that picks features.
    assume_crs : str or CRS, optional
        The CRS of the coordinates, in place of any that the source states.
    """

    _: KW_ONLY
    field: str | None = None
    where: str | None = None
    assume_crs: CRSLike | None = None

    def __post_init__(self) -> None:
        self._check(field=values.text, where=values.text)


class Classes(Protocol):
    """A layer of classes once it is read. It takes places in the study's CRS."""

    name: str

    def borders(self, segments: Floats) -> tuple[Ints, Floats]:
        """Every place where a segment may pass into another class: its row, and the share of the way along it."""

    def at(self, xy: Floats) -> Array:
        """The name of the class at each place; "" where there is none."""


def _names(value: object, name: str) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise InputError(f'{name} gives each value its name, as in {{"11": "Water"}}, not {values.shown(value)}.')
    return {
        f"{values.number(code, 'A value among names'):.15g}": values.text(word, name) for code, word in value.items()
    }
