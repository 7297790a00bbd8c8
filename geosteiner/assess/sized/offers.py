"""Where a station may stand or a size change, and for what price."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from ...formulate.breaches import pipes_of
from ...formulate.pads import within_pads
from ...model.arrays import Array, Bools, Floats, Ints, ranges
from ...model.forest import gather, last_children
from ...model.layout import ROOT
from ...model.stations import BOOSTER, NO_STATIONS, GivenStations, Stations
from ...model.tolerances import YARD_M
from ...model.units import BAR
from ...physics.circuit import TOLERANCE
from ...solver.api.sizing import Offers
from .cuts import ARRIVALS, AT_NODE, ON_STEP, OWN_FLOW, CutLines, Cuts, LineSteps

if TYPE_CHECKING:
    from ...model.study import Study
    from ...spaces.space import Space

LEAST_APART_M = 10.0  # between candidate places on a line
IN_A_ROW_M = (0.0, -7.0, 7.0, -14.0, 14.0)  # from a place for boosters, at which several may have to stand
NEEDLESS = 0.005  # of the least price of its line: what a change of size must save, since a fitter has to make it


class CutNodes(NamedTuple):
    """The circuit's node of each cut, and the stations that are there already."""

    nodes: Ints
    given: Stations


def candidates(steps: LineSteps, study: Study, count: int, near: Cuts | None = None) -> Cuts:
    """Every way to stand at a node, and about `count` places along the lines; or, more closely, `near` some cuts."""
    whole, options, given = steps.whole, study.options, study.stations
    may_place = options.has_stations and not (given is not None and given.are_all)
    parts = _at_nodes(steps, study) if may_place or given is not None else [Cuts.at(AT_NODE, steps.points[:0])]
    serves = gather(whole.next_node, np.arange(len(whole.is_node)) < whole.layout.terminals)[whole.lines.starts] > 0
    is_open = serves & (may_place | ((whole.data["size"] < 0) & (options.min_section is not None)))
    lines, lengths = np.flatnonzero(is_open), whole.lengths
    apart_m = max(lengths[lines].sum() / max(count, len(lines) / 2), LEAST_APART_M)
    if near is None:
        pieces = (lengths[lines] / apart_m).round().clip(1).astype(np.int64)
        which, number = ranges(np.ones_like(pieces), pieces)
        places = [(lines[which], lengths[lines[which]] * number / pieces[which])]
    else:
        offsets = apart_m * np.linspace(-1, 1, 2 * int(np.clip(count / (2 * len(near.line)), 1, 8)) + 1)
        places = [(near.line.repeat(len(offsets)), (near.along_m[:, None] + offsets).ravel())]
    if (least_m := options.min_section) is not None and near is None:
        long = lines[lengths[lines] >= 2 * max(least_m, apart_m / 2)]
        places += [(long, np.full(len(long), least_m + 1e-3)), (long, lengths[long] - least_m - 1e-3)]
    if may_place and study.booster_places is not None:
        line, along_m = _nearest(steps, study.booster_places, YARD_M)
        places += [(line, along_m + offset) for offset in IN_A_ROW_M]
    line, along_m = map(np.concatenate, zip(*places, strict=True))
    kept = (along_m > LEAST_APART_M / 2) & (along_m < lengths[line] - LEAST_APART_M / 2)
    line, along_m, count = line[kept], along_m[kept], int(kept.sum())
    if given is not None and len(given.xy):
        own, at_m = _nearest(steps, shapely.points(given.xy), given.within_m)
        kept = (at_m > given.within_m) & (at_m < lengths[own] - given.within_m)
        line, along_m = np.append(line, own[kept]), np.append(along_m, at_m[kept])
    inner = steps.cuts(line, along_m, np.arange(len(line)) >= count)
    order = np.argsort(at_m := steps.offsets_m[line] + inner.along_m, kind="stable")
    is_apart = np.diff(at_m[order], prepend=-1.0) > LEAST_APART_M / 4
    is_apart[:-1] &= is_apart[1:] | (order[1:] < count)  # a given place wins over its neighbours
    return Cuts.together([*parts, inner.take(order[is_apart | (order >= count)])])


def _at_nodes(steps: LineSteps, study: Study) -> list[Cuts]:
    whole, layout = steps.whole, steps.whole.layout
    points, starts, ends = np.arange(len(layout.xy)), whole.lines.starts, whole.lines.ends
    arriving, is_terminal = np.bincount(ends, minlength=len(points)), points < layout.terminals
    is_site = is_terminal | (layout.parent == ROOT)
    has_own = is_terminal & (layout.parent >= 0) & ~within_pads(layout, study.pads)
    parts = [
        Cuts.at(AT_NODE, starts[~is_site[starts]]),
        Cuts.at(ON_STEP, points[has_own]),
        Cuts.at(ON_STEP, steps.points[steps.lasts[is_site[ends] | (arriving[ends] > 1)]], 1.0),
        Cuts.at(ARRIVALS, points[is_site & (arriving > 1)]),
    ]
    return [*parts, Cuts.at(OWN_FLOW, points[has_own & (arriving > 0) & (study.physics_given.sign > 0)])]


def _nearest(steps: LineSteps, features: Array, within_m: float) -> tuple[Ints, Floats]:
    """The place on each line that is nearest to each feature that it passes, or the middle of each part within it."""
    shapes = steps.whole.lines.shapes
    feature, line = shapely.STRtree(shapes).query(features, "dwithin", within_m)
    feet = shapely.get_point(shapely.shortest_line(shapes[line], features[feature]), 0)
    parts, pair = shapely.get_parts(shapely.intersection(shapes[line], features[feature]), return_index=True)
    parts, pair = parts[shapely.length(parts) > 0], pair[shapely.length(parts) > 0]
    line, feet = (
        np.append(line, line[pair]),
        np.append(feet, shapely.line_interpolate_point(parts, 0.5, normalized=True)),
    )
    return line, np.asarray(shapely.line_locate_point(shapes[line], feet))


def places_of(pieces: CutLines, study: Study) -> CutNodes:
    wiring = pieces.priced.wiring
    assert wiring is not None
    number = np.full(len(pieces.priced.is_node), -1)
    number[wiring.points] = np.arange(len(wiring.points))
    nodes = number[pieces.points]
    return CutNodes(nodes, NO_STATIONS if study.stations is None else _matched(pieces, nodes, study.stations, study))


def _matched(pieces: CutLines, nodes: Ints, given: GivenStations, study: Study) -> Stations:
    """Each given station at the node that is in its place, and has its flow. One on no line in use is left out."""
    wiring = pieces.priced.wiring
    assert wiring is not None
    layout, circuit, nodes = pieces.priced.layout, wiring.circuit, nodes[nodes >= 0]
    points, flows, found = wiring.points[nodes], circuit.flows[nodes], dict[int, int]()
    behind = last_children(layout.parent)[points]
    ways = np.where(behind < 0, 0, (layout.xy[behind] - layout.xy[points]) @ [1, 1j])
    for row, (xy, flow, toward) in enumerate(zip(given.xy, given.flows, given.toward, strict=True)):
        away_m = np.hypot(*(layout.xy[points] - xy).T)
        near = np.flatnonzero((away_m <= given.within_m + 1.0) & ~np.isin(nodes, list(found)))
        if len(near):
            turn = np.where(ways[near] == 0, np.pi, np.abs(np.angle(ways[near] * np.conj((toward - xy) @ [1, 1j]))))
            other_flow = -flows[near] if np.isnan(flow) else np.abs(flows[near] - abs(flow)).round(9)
            found[int(nodes[near[np.lexsort((np.nan_to_num(turn), other_flow, away_m[near].round(1)))[0]]])] = row
    own, rows = np.array(list(found), np.int64), np.array(list(found.values()), np.int64)
    air = pipes_of(study).air(pipes_of(study).heights(circuit)[circuit.heads[own]])
    return Stations(own, given.kinds[rows], given.far_barg[rows] * BAR + air, given.built_kw[rows])


def offers_of(pieces: CutLines, cuts: Cuts, places: CutNodes, prices: Floats, study: Study, space: Space) -> Offers:
    priced, options, given = pieces.priced, study.options, places.given
    wiring, whole = priced.wiring, priced.whole
    assert wiring is not None
    circuit, count, xy = wiring.circuit, len(wiring.points), priced.layout.xy[pieces.points]
    is_inside, nodes = (cuts.line >= 0) & (places.nodes >= 0), places.nodes
    is_joint, cutting = np.ones(count, bool), np.zeros(count)
    is_joint[nodes[is_inside]], cutting[nodes[is_inside]] = False, study.per_line * whole.to_build[cuts.line[is_inside]]
    change, booster, regulator = np.full((3, count), np.inf)
    is_open = (nodes >= 0) & (circuit.beyond((circuit.terminal >= 0) * 1.0)[nodes] > 0) & space.is_open(xy)
    if (least_m := options.min_section) is not None:
        is_clear = np.minimum(cuts.along_m, whole.lengths[cuts.line] - cuts.along_m) >= least_m
        changing, line = (column[is_open & is_inside & is_clear] for column in (nodes, cuts.line))
        per_m = prices[changing].min(axis=1) / circuit.lengths[changing].clip(1e-3)
        change[changing] = cutting[changing] + NEEDLESS * per_m * whole.lengths[line]
    if study.stations is None or not study.stations.are_all:
        if options.boosters is not None:
            own = nodes[is_open & may_boost(xy, study)]
            booster[own] = options.boosters.cost + cutting[own]
        if options.per_regulator is not None:
            # It would starve those whom an existing line serves already.
            others = circuit.beyond(np.zeros(count) + circuit.present) > TOLERANCE * circuit.flows
            own = nodes[is_open & ~others[nodes]]
            regulator[own] = options.per_regulator + cutting[own]
    booster[given.nodes] = np.where(given.kinds == BOOSTER, 0.0, np.inf)
    regulator[given.nodes] = np.where(given.kinds == BOOSTER, np.inf, 0.0)
    change[given.nodes], is_bound = np.inf, np.isin(np.arange(count), given.nodes)
    return Offers(
        circuit.parent,
        circuit.order,
        prices,
        circuit.lengths,
        is_joint,
        change,
        booster,
        regulator,
        is_bound,
        least_m or 0.0,
    )


def may_boost(xy: Floats, study: Study) -> Bools:
    """Whether each place is one at which a booster is allowed."""
    if study.booster_places is None:
        return np.ones(len(xy), bool)
    return np.isin(
        np.arange(len(xy)), shapely.STRtree(study.booster_places).query(shapely.points(xy), "dwithin", YARD_M + 1)[0]
    )
