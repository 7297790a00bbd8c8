"""What a drawing has chosen among candidate sinks, and among terminals that have a value."""

from dataclasses import replace

import numpy as np
import shapely

from ...formulate.lookup import first_within
from ...formulate.places import Places
from ...model.arrays import Bools
from ...model.layout import Layout
from ...model.study import Study
from ...study.drawing import Drawing
from .routes import DrawnRoutes


def passed_over(drawing: Drawing, study: Study, places: Places) -> Bools:
    """The candidates that are not built, since a line with labels, and so with a direction, leaves their place."""
    if study.capacities is None or not study.capacities.has_candidates:
        return np.zeros(len(places.sinks), bool)
    directed = drawing.shapes[np.isfinite(drawing.labels).all(axis=1) & ~drawing.is_open]
    return first_within(shapely.get_point(directed, 0), places.sinks) >= 0


def to_join(sites: Layout, idle: Bools) -> Layout:
    """The sites as lines may join them. A sink that is passed over leads to itself, so that none does."""
    parent, sinks = sites.parent.copy(), sites.terminals + np.flatnonzero(idle)
    parent[sinks] = sinks
    return replace(sites, parent=parent)


def without_unwanted(routes: DrawnRoutes, study: Study) -> DrawnRoutes:
    """A terminal with a value, and no line drawn to it, is left out on purpose and is no gap."""
    if study.capacities is None:
        return routes
    is_optional = np.isfinite(study.capacities.values)
    gaps = [one for one in routes.islands if one.shape.length > 0 or not is_optional[one.terminals].all()]
    return replace(routes, islands=gaps)
