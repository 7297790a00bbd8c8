"""A drawing's own boosters and regulators."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...assess.violation import Violation
from ...errors import counted
from ...model.stations import KINDS
from ...study.stations import TABLES, own_layers, read_stations

if TYPE_CHECKING:
    from ...model.network import Network
    from ...model.study import Study
    from ...study.drawing import Drawing

SAME_BAR = 0.02


def take_stations(
    study: Study, drawing: Drawing, tolerance: float, given: object, lines: object, old: Network | None
) -> list[Violation]:
    """Give a study the `given` stations, else those of its `lines`, else of the `old` design if they fit the drawing.

    Returns a problem for each that stands on no line.
    """
    if isinstance(given, str) and given.strip().lower() == "none":
        return []
    own = own_layers(lines) if given is None else {0: given}
    sources = own or (None if old is None else own_layers(old))
    if sources is None:
        return []
    stations = read_stations(sources, study, drawing.shapes, drawing.labels[:, 1], tolerance)
    shapes = [*drawing.shapes, *(() if study.existing is None else study.existing.geometry), *study.terminals.geometry]
    on_lines = shapely.STRtree(shapes).query(shapely.points(stations.xy), "dwithin", tolerance)[0]
    strays = np.setdiff1d(np.arange(len(stations.xy)), on_lines).tolist()
    if own is None and strays:
        return []
    if study.physics is not None:
        study.stations = stations._replace(are_all=True)
    return [
        Violation(
            "station", f"The {KINDS[stations.kinds[at]]} at {x:.0f}, {y:.0f} stands on no line. Move it onto one.", x, y
        )
        for at, (x, y) in zip(strays, stations.xy[strays].tolist(), strict=True)
    ]


def changed_settings(network: Network, study: Study) -> list[str]:
    """A warning if some of a drawing's stations do not hold the pressure that it gives them."""
    if (given := study.stations) is None or not len(given.xy):
        return []
    column, changed = "inlet_barg" if study.physics_given.sign > 0 else "outlet_barg", 0
    for kind, name in TABLES.items():
        if (table := network.tables.get(name)) is not None:
            for xy, barg in zip(given.xy[given.kinds == kind], given.far_barg[given.kinds == kind], strict=True):
                found = table[column][table.dwithin(shapely.Point(xy), given.within_m + 1)]
                changed += bool(len(found) and (abs(found - barg) > SAME_BAR).all())
    if not changed:
        return []
    return [f'The "{column}" of {counted(changed, "station")} is set anew, since the drawing\'s own breaks a limit.']
