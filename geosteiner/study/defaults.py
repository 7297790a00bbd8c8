"""The defaults that depend on a study's inputs. They become its options, so that a saved network keeps them."""

import math

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..formats import crs
from ..model.cells import Cells
from ..model.options import Options
from ..model.study import Study
from ..model.tolerances import SAME_PLACE_M

WIDTH_M, LEAST_WIDTH_M = 20.0, 0.1
CLEARANCE_M = 10.0  # clears the foundation of a wind turbine
SPACING_SHARE = 0.4  # of the distance between the two nearest sites, so that a line can pass between any two


def with_defaults(study: Study) -> Options:
    """The study's options, with a width and a clearance where free routes need them and none is given."""
    options, found = study.options, {}
    if study.corridors is not None:
        return options
    if options.width is None and study.raster is not None:
        found["width"] = max(min(WIDTH_M, _cell_m(study.raster, study)), LEAST_WIDTH_M)
    # Lines that may branch only at sites have to pass the sites that they do not serve. A pad's line starts among some.
    if options.clearance is None and options.branches_at_sites and not options.merge_within:
        found["clearance"] = min(CLEARANCE_M, _rounded_down(SPACING_SHARE * _least_spacing_m(study)))
    return options.but(**found)


def _cell_m(raster: Cells, study: Study) -> float:
    """The shorter side of a cell among the terminals."""
    place = crs.move(shapely.get_coordinates(study.terminals.geometry.array[:1]), study.crs, raster.crs)
    a, b, _, d, e, _ = raster.transform[:6]
    here, *beside = crs.move(place + np.array([[0, 0], [a, d], [b, e]]), raster.crs, study.crs)
    return _rounded_down(float(np.nan_to_num(np.hypot(*(beside - here).T).min(), nan=np.inf)))


def _least_spacing_m(study: Study) -> float:
    sites = np.concatenate([study.terminals.geometry.array, study.sinks.geometry.array])
    xy = np.unique(shapely.get_coordinates(sites[shapely.get_dimensions(sites) == 0]), axis=0)
    apart = KDTree(xy).query(xy, [2, 3, 4])[0]
    return float(apart[apart > SAME_PLACE_M].min(initial=np.inf))


def _rounded_down(metres: float) -> float:
    return math.floor(min(metres, 1e6) * 100 + 1e-4) / 100
