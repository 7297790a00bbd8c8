"""How finely a layer's circular arcs must be cut into chords."""

import math

import numpy as np
import shapely

from ..model.arrays import Array

SAG_M = 0.02  # how far a chord may lie from its arc
USUAL_STEP = math.radians(4)  # GDAL's
MOST_CHORDS = 5_000_000


def finer_step(shapes: Array, unit_m: float) -> float | None:
    """The degrees of arc to a chord with which to read these shapes again; None if they will do.

    GDAL hands over only the chords. An arc shows as a run of equal ones that turn by equal angles.
    """
    steps = np.diff(shapely.get_coordinates(shapes) @ [1, 1j])
    with np.errstate(all="ignore"):
        turns = steps[1:] / steps[:-1]
        angles = np.abs(np.angle(turns))
        is_arc = (np.abs(np.diff(turns)) < 1e-5) & (np.abs(np.abs(turns[1:]) - 1) < 1e-5)
        is_arc &= (angles[1:] > 1e-5) & (angles[1:] < 1.01 * USUAL_STEP)
    angles, chords = angles[1:][is_arc], np.abs(steps[2:][is_arc]) * unit_m
    if not (chords * angles / 8 > SAG_M).any():
        return None
    step = max(math.sqrt(8 * SAG_M / (chords / angles).max()), angles.sum() / MOST_CHORDS, 1e-4)
    return math.degrees(step) if step < USUAL_STEP else None
