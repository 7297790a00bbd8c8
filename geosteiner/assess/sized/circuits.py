"""From a measured layout to the circuit that the equations take."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...formulate.lookup import sink_rows
from ...model.arrays import Array
from ...model.forest import renamed
from ...model.layout import ROOT
from ...physics.circuit import Circuit, Profile, straight
from ..present import present_supplies
from .heights import NO_VOIDS, inner_points, interpolated, survey_of, voids_of
from .wiring import Wiring

if TYPE_CHECKING:
    from ...model.study import Study
    from ..priced import Priced


def wiring_of(priced: Priced, study: Study) -> Wiring:
    layout, count = priced.layout, priced.layout.terminals
    in_use = priced.is_node & ((layout.parent >= 0) | (layout.parent == ROOT))
    points, number = np.flatnonzero(in_use), np.cumsum(in_use) - 1
    parent, links, xy = renamed(priced.next_node[points], number), number[priced.lines.starts], layout.xy[points]
    terminal, lengths, rows = np.where(points < count, points, -1), np.zeros(len(points)), np.zeros(len(points), int)
    lengths[links], roots = priced.lengths, np.flatnonzero(parent < 0)
    rows[roots] = sink_rows(study, xy[roots]) if len(study.sinks) > 1 else 0
    heights, known = np.zeros(len(points)), study.heights
    if known is not None:
        heights = np.full(len(points), np.nan) if known.ground is None else known.ground.at(xy)
        heights[terminal >= 0] = known.terminals[points[terminal >= 0]]
        heights[roots] = np.where(np.isnan(known.sinks[rows[roots]]), heights[roots], known.sinks[rows[roots]])
    has_height, heights = ~np.isnan(heights), interpolated(heights, parent, lengths)
    profile, ends = straight(parent, xy, heights), np.column_stack([links, parent[links]])
    along_m, slope_lengths = (
        (1 - profile.share) * lengths[profile.link],
        np.hypot(priced.lengths, *np.diff(heights[ends]).T),
    )
    survey, voids = None, NO_VOIDS
    if known is not None and known.ground is not None and len(links):
        survey = survey_of(priced.lines, known.ground, heights[ends])
        voids, last = voids_of(survey, has_height[ends]), np.diff(survey.line, append=-1) != 0
        slope_lengths = priced.lengths * survey.slope_m[last] / survey.along_m[last]
        inner, built_m = inner_points(survey), survey.slope_m if study.follows_ground else survey.along_m
        line = survey.line[inner]
        shares = (1 - built_m[inner] / built_m[last][line]).clip(1e-12, 1 - 1e-12)
        more = links[line], shares, survey.heights[inner], survey.xy[inner], survey.along_m[inner]
        parts: list[Array] = [np.concatenate(both) for both in zip((*profile, along_m), more, strict=True)]
        order = np.lexsort((parts[1], parts[0]))
        profile, along_m = Profile(*(part[order] for part in parts[:-1])), parts[-1][order]
    if study.follows_ground:
        lengths[links] = slope_lengths
    present = present_supplies(priced, study)[points]
    supplies = study.loads.nodal(priced.next_node)[points] + present
    circuit = Circuit(parent, lengths, supplies, terminal, rows[number[priced.sinks[points]]], profile, present)
    if study.cases is not None and study.is_two_way:
        circuit = replace(
            circuit, is_two_way=True, may_reverse=(study.cases[terminal] < 0).any(axis=1) & (terminal >= 0)
        )
    if study.options.derating:
        beside = np.zeros(len(points))
        beside[links] = priced.others
        circuit = replace(circuit, beside=beside)
    return Wiring(circuit, points, links, slope_lengths, along_m, survey, voids)
