"""The source of a raster."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from ...errors import InputError
from .. import values
from .source import CRSLike, Source


@dataclass(frozen=True, eq=False)
class Raster(Source):
    """A raster of cost multipliers, or an elevation model.

    Parameters
    ----------
    source : path or list of path
        `"terrain.gpkg:cost"` picks a raster inside a GeoPackage. A list, a folder or a path with `*` gives tiles.
    band : int or str, optional
        The band's number, counted from 1, or its description. Needed where there are several.
    nodata : float or list of float, optional
        Stored values that mean no-go, besides any that the file declares.
    ignore_nodata : bool
        Read the value that the file declares as nodata like any other. In an elevation model, also take level
        ground of 0 at the foot of a cliff for true heights.
    min_multiplier : float, optional
        Cells below this, zero and negative ones included, are raised to it.
    assume_crs : str or CRS, optional
        The raster's CRS, in place of any that it states.
    elevation_unit : {"m", "ft"}, optional
        The unit of an elevation model that states none.
    """

    _: KW_ONLY
    band: int | str | None = None
    nodata: float | Sequence[float] | None = None
    ignore_nodata: bool = False
    min_multiplier: float | None = None
    assume_crs: CRSLike | None = None
    elevation_unit: str | None = None

    def __post_init__(self) -> None:
        for tile in values.listed(self.source) or [self.source]:
            if not isinstance(tile, str | os.PathLike):
                raise InputError(f"A raster must be given as the path of a file, not as {type(tile).__name__}.")
        self._check(band=_band, nodata=_nodata, ignore_nodata=values.switch, min_multiplier=values.positive)
        self._check(elevation_unit=lambda value, name: values.choice(value, name, ("m", "ft")))


def _band(value: object, name: str) -> int | str:
    return value if isinstance(value, str) and not value.strip().isdecimal() else values.whole(value, name)


def _nodata(value: object, name: str) -> float | tuple[float, ...] | None:
    given = value if isinstance(value, list | tuple) else [value]
    # NaN and infinite cells are no-go already.
    numbers = [values.number(one, name) for one in given if str(one).lower() not in ("nan", "inf", "-inf")]
    return numbers[0] if len(numbers) == 1 else tuple(numbers) or None
