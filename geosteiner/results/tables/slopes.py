"""The lengths of lines along the ground, in a network's tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...model.network import Network
    from ...model.study import Study


def add_slope_lengths(network: Network, priced: Priced, study: Study) -> None:
    """Put `slope_length_m` beside `length_m`, and record which of them is built."""
    assert priced.wiring is not None
    network.lines.insert(network.lines.columns.get_loc("length_m") + 1, "slope_length_m", priced.wiring.slope_lengths)
    network.summary["slope_length_m"] = float(priced.wiring.slope_lengths.sum())
    if study.options.elevation is not None:
        network.summary["options"]["follow_ground"] = study.follows_ground
