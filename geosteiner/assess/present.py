"""What the existing lines of a priced layout are and carry already."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Floats

if TYPE_CHECKING:
    from ..model.study import Study
    from .priced import Priced


def of_existing(priced: Priced, study: Study, column: str) -> Floats:
    """For each line, a figure of the existing line that it is; 0 for one that is to be built."""
    if study.existing is None:
        return np.zeros(len(priced.flows))
    return np.append(study.existing[column].to_numpy(float), 0.0)[np.where(priced.to_build, -1, priced.data["feature"])]


def present_supplies(priced: Priced, study: Study) -> Floats:
    """For each point, the flow that existing lines gain there from others than the study's terminals; 0 at a sink."""
    flows, lines, count = of_existing(priced, study, "flow"), priced.lines, len(priced.next_node)
    gained = np.bincount(lines.starts, flows, count) - np.bincount(priced.hubs[lines.ends], flows, count)
    return np.where(priced.next_node >= 0, gained, 0.0)
