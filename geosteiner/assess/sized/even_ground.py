"""What a design would be without the summits and valleys between its sites."""

from __future__ import annotations

from dataclasses import replace

from ...model.layouts import line_data_of
from ...model.study import Study
from ...physics.pipes import PipeSystem
from ..priced import Priced
from .circuits import wiring_of
from .sized import Sized
from .sizing import ROUGH, with_sizes


def heeds_summits(study: Study) -> bool:
    """Whether the height of a route matters enough to change it."""
    has_ground = study.heights is not None and study.heights.ground is not None
    return has_ground and isinstance(study.physics, PipeSystem) and bool(study.physics.fluid.is_dense)


def on_even_ground(priced: Priced, study: Study) -> Sized:
    """The sizes that a design would get, with no stations, if the ground ran evenly between the sites."""
    assert study.heights is not None
    priced = without_stations(priced, study)
    assert priced.wiring is not None
    wiring = wiring_of(priced, replace(study, heights=replace(study.heights, ground=None)))
    wiring = wiring._replace(circuit=replace(wiring.circuit, lengths=priced.wiring.circuit.lengths))
    unsized = replace(priced, data=line_data_of(priced.layout)[priced.lines.starts], wiring=wiring)
    even = with_sizes(unsized, study, ROUGH).sized
    assert even is not None
    return even


def without_stations(priced: Priced, study: Study) -> Priced:
    """A design's whole lines, with their circuit."""
    return priced if priced.uncut is None else replace(priced.uncut, wiring=wiring_of(priced.uncut, study))
