"""What the layers of existing and of locked lines share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...model.arrays import Floats, Ints
from ...model.tolerances import SAME_PLACE_M
from ...study.drawing import Drawing
from ..lookup import first_within
from .counts import built_arrivals

if TYPE_CHECKING:
    import geopandas as gpd

    from ...model.study import Study


def as_drawing(lines: gpd.GeoDataFrame) -> tuple[Drawing, float]:
    """The lines as `join` takes them, and their tolerance."""
    labels, none = lines[["from_node", "to_node"]].to_numpy(float), np.zeros(len(lines), bool)
    drawing = Drawing("", lines.geometry.to_numpy(), lines["row"].to_numpy(), labels, none)
    return drawing, max(float(lines["tolerance"].max()), SAME_PLACE_M)


def tie_in_prices(study: Study, features: Ints, xy: Floats) -> Floats:
    """What it costs to join some existing lines at some places: nothing where an earlier phase has.

    A tee in a line of an earlier phase costs what a junction does.
    """
    assert study.existing is not None
    prices = study.existing["tie_in_cost"].to_numpy()[features]
    if (per_junction := study.options.per_junction) and study.existing_tree is not None:
        is_tee = (study.existing["row"].to_numpy()[features] == 0) & (
            built_arrivals(study.existing_tree, xy, features) == 1
        )
        prices = prices + per_junction * (is_tee & (first_within(study.terminals.geometry.to_numpy(), xy) < 0))
    is_paid = first_within(shapely.points(study.built.tie_ins), xy) >= 0
    return np.where(is_paid, 0.0, prices)


def called(lines: gpd.GeoDataFrame, feature: int) -> str:
    """A feature as a message names it: '"North spur" (row 3 of mains.gpkg)'."""
    layer, row, name = lines[["layer", "row", "name"]].iloc[feature]
    where = f"row {row} of {layer}" if row else f"part of {layer}"
    return f'"{name}" ({where})' if name else where


def feature_at(lines: gpd.GeoDataFrame, feature: int, place: Floats) -> dict[str, object]:
    """A feature as an error carries it."""
    return {"row": int(lines["row"].iloc[feature]), "name": lines["name"].iloc[feature], "x": place[0], "y": place[1]}
