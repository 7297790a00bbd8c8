"""The rules on where lines branch, and on what they keep away from."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from ..formulate.given.counts import built_arrivals
from ..formulate.wording import called, metres
from ..model.arrays import Array, Bools, Floats, Ints
from ..model.layout import ROOT
from ..model.layouts import forks
from ..model.lines import Lines
from ..model.study import Study
from ..model.tolerances import LEAST_STUB_M, SAME_PLACE_M
from ..model.values import spelled
from ..spaces.space import Space
from .priced import Priced
from .violation import Violation


def can_conflict(study: Study) -> bool:
    options = study.options
    is_hemmed = options.junctions == "off_sites" or (options.junctions and study.existing is not None)
    return bool(options.no_crossing or options.clearance or options.max_branches or is_hemmed)


def broken(priced: Priced, space: Space) -> Iterator[Violation]:
    study, priced = space.study, priced.whole
    if not len(priced.flows) or not (can_conflict(study) or study.options.junctions):
        return
    hub = priced.hubs
    ends = hub[np.column_stack([priced.lines.starts, priced.lines.ends])]
    yield from _branching(priced, study, hub, ends)
    if study.options.junctions == "off_sites":
        yield from _at_terminals(priced, study)
    if study.options.no_crossing:
        yield from _crossing(priced, ends)
        if study.existing is not None:
            yield from _crossing_existing(priced, np.asarray(study.existing.geometry.array))
    if study.options.clearance:
        yield from _too_near(priced, study, hub, ends)


def _branching(priced: Priced, study: Study, hub: Ints, ends: Ints) -> Iterator[Violation]:
    """Existing lines count wherever a line to be built arrives. What is wholly in the ground is nobody's choice."""
    layout, is_new, xy = priced.layout, priced.to_build, priced.layout.xy
    terminal_at = np.full(len(hub), -1)
    terminal_at[hub[: layout.terminals][::-1]] = np.arange(layout.terminals)[::-1]
    arriving = np.bincount(ends[is_new, 1], minlength=len(hub)) * (layout.parent != ROOT)
    rule, most = study.options.junctions, study.options.max_branches or np.inf
    onward = np.flatnonzero(~is_new & (arriving[ends[:, 0]] > 0))
    if len(onward) and study.existing_tree is not None:
        tie_ins = ends[onward, 0]
        arriving[tie_ins] += built_arrivals(study.existing_tree, xy[tie_ins], priced.data["feature"][onward])
        sites, reach = np.flatnonzero(priced.connected), SAME_PLACE_M
        if rule == "off_sites":
            sites, reach = sites[np.isin(hub[sites], ends[~is_new, 0])], LEAST_STUB_M
        tie_in, site = shapely.STRtree(shapely.points(xy[sites])).query(shapely.points(xy[tie_ins]), "dwithin", reach)
        terminal_at[tie_ins[tie_in]] = sites[site]
    for node in np.flatnonzero(arriving).tolist():
        (x, y), terminal = layout.xy[node].tolist(), int(terminal_at[node])
        where = f"the terminal {called(study, terminal)}" if terminal >= 0 else f"{x:.0f}, {y:.0f}"
        if rule == "sites" and terminal < 0 and arriving[node] > 1:
            yield Violation("junction", f"Lines branch at {where}, which is no terminal or sink.", x, y)
        if rule == "off_sites" and terminal >= 0:
            yield Violation("junction", f"A line passes on through {where}.", x, y)
        if arriving[node] > most:
            message = f"{arriving[node]} lines arrive at {where}, and {spelled('max_branches')} is {most}."
            yield Violation("branches", message, x, y)


def _at_terminals(priced: Priced, study: Study) -> Iterator[Violation]:
    """A junction that all but touches a terminal is on it. Along corridors its stub may turn a corner."""
    layout, reach = priced.layout, LEAST_STUB_M * (0.98 if study.corridors is None else 0.5)
    junctions = np.intersect1d(priced.lines.ends[priced.to_build], priced.lines.starts[priced.to_build])
    junctions, sites = junctions[junctions >= layout.terminals], np.flatnonzero(priced.connected)
    junctions = junctions[forks(layout.parent)[junctions]]
    pairs = shapely.STRtree(shapely.points(layout.xy[sites])).query(
        shapely.points(layout.xy[junctions]), "dwithin", reach
    )
    for junction, site in pairs.T.tolist():
        message = f"Lines join within {metres(LEAST_STUB_M)} of the terminal {called(study, sites[site])}."
        yield Violation("junction", message, *layout.xy[junctions[junction]].tolist())


def _crossing(priced: Priced, ends: Ints) -> Iterator[Violation]:
    from .line_crossings import crossings_among

    is_new = priced.to_build
    for line, other, x, y in crossings_among(priced.lines, ends):
        if is_new[line] and is_new[other]:
            which = (
                f"Line {line + priced.first_line} crosses itself"
                if line == other
                else f"Lines {line + priced.first_line} and {other + priced.first_line} cross"
            )
            yield Violation("crossing", f"{which} at {x:.0f}, {y:.0f}.", x, y)


def _crossing_existing(priced: Priced, existing: Array) -> Iterator[Violation]:
    """Lines in the ground count whether or not they carry any of the new flow."""
    from .line_crossings import crossings_among

    new = np.flatnonzero(priced.to_build)
    xy, line = shapely.get_coordinates(np.concatenate([priced.lines.shapes[new], existing]), return_index=True)
    tips = np.arange(2 * (len(new) + len(existing))).reshape(-1, 2)
    for one, other, x, y in crossings_among(Lines(xy, line, tips[:, 0], tips[:, 1], tips[:, 0]), tips):
        if one < len(new) <= other:
            yield Violation(
                "crossing", f"Line {new[one] + priced.first_line} crosses an existing line at {x:.0f}, {y:.0f}.", x, y
            )


def _too_near(priced: Priced, study: Study, hub: Ints, ends: Ints) -> Iterator[Violation]:
    layout, shapes, clearance = priced.layout, priced.lines.shapes, study.options.clearance or 0.0
    sites = np.r_[np.arange(layout.terminals), _built_sinks(priced, study)]
    dots = shapely.points(layout.xy[sites])
    line, at = shapely.STRtree(dots).query(shapes, "dwithin", clearance - SAME_PLACE_M)
    tips: Floats = layout.xy[ends[line]] - layout.xy[sites[at], None]
    ends_there: Bools = (ends[line] == hub[sites[at], None]) | (np.hypot(tips[..., 0], tips[..., 1]) <= SAME_PLACE_M)
    passes = ~ends_there.any(axis=1) & priced.to_build[line]
    for one, site in sorted(zip(line[passes].tolist(), at[passes].tolist(), strict=True)):
        gap = shapely.shortest_line(shapes[one], dots[site])
        what = f"the terminal {called(study, site)}" if site < layout.terminals else "a sink"
        message = (
            f"Line {one + priced.first_line} passes {metres(gap.length)} from {what}, "
            f"and {spelled('clearance')} is {metres(clearance)}."
        )
        yield Violation("clearance", message, *gap.coords[0])


def _built_sinks(priced: Priced, study: Study) -> Ints:
    """The points of the layout that are point sinks in use. One that is not used may be a mere candidate."""
    count = priced.layout.terminals
    points = count + np.arange(np.count_nonzero(shapely.get_dimensions(study.sinks.geometry.array) == 0))
    return points[np.isin(points, priced.sinks[:count])]
