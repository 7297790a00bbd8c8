"""What is wrong with a drawing, and where."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ...assess.rules import violations
from ...assess.violation import Violation
from ...errors import NAMED, counted
from ...formulate.given.gaps import narrowest_gaps
from ...formulate.wording import few_called, metres
from ...model.arrays import Array
from ...model.lines import middle_of
from ...model.notice import Notice
from ...model.tolerances import SAME_PLACE_M
from ...model.values import spelled
from ...results.tables.frames import frame

if TYPE_CHECKING:
    import geopandas as gpd

    from ...assess.priced import Priced
    from ...formulate.given.joints import Piece
    from ...model.study import Study
    from ...spaces.space import Space
    from ...study.drawing import Drawing
    from .routes import DrawnRoutes, Island

NEAR_MISS = 0.1  # of a dead end's length: a tip this near to something was meant to join it
LOOP = "closes a loop or joins two sinks. If that is meant, set its field normally_open to true"
ONLY_WAY = "is normally open, but some terminals have no other way to a sink. It is priced as carrying their flow"


def find(drawing: Drawing, routes: DrawnRoutes, priced: Priced, space: Space) -> list[Violation]:
    gaps = list(_gaps(routes, priced, space)) if routes.islands or routes.dead_ends else []
    explained = {id(piece) for _, pieces in gaps for piece in pieces}
    unused = [piece for piece in routes.unused if id(piece) not in explained]
    return [
        *(gap for gap, _ in gaps if gap is not None),
        *(_on_piece("loop", piece, drawing, LOOP) for piece in routes.loops),
        *(_on_piece("normally_open", piece, drawing, ONLY_WAY) for piece in routes.closed),
        *violations(priced, space),
        *(_on_piece("unused", piece, drawing, "leads from no terminal") for piece in unused),
    ]


def warnings(problems: list[Violation], routes: DrawnRoutes) -> Iterator[str]:
    """The first few problems of each kind, and how much is not priced."""
    for kind in dict.fromkeys(problem.kind for problem in problems):
        messages = [problem.message for problem in problems if problem.kind == kind]
        yield from messages[:NAMED]
        if len(messages) > NAMED:
            more = f'The table "problems" has {len(messages) - NAMED:,} more of the kind "{kind}".'
            yield Notice(more, code="more_problems")
    if unpriced_m := sum(piece.shape.length for piece in routes.unpriced):
        yield f"The cost leaves out {metres(unpriced_m)} of the drawing, which takes no flow to a sink."


def unpriced_lines(drawing: Drawing, routes: DrawnRoutes, study: Study) -> gpd.GeoDataFrame:
    """The pieces of a drawing that take no flow to a sink, each with its row."""
    shapes = np.array([piece.shape for piece in routes.unpriced], dtype=object)
    rows = pd.array(drawing.rows).take([piece.line for piece in routes.unpriced], allow_fill=True)
    return frame({"row": rows, "length_m": shapely.length(shapes)}, shapes, study)


def _gaps(routes: DrawnRoutes, priced: Priced, space: Space) -> Iterator[tuple[Violation | None, list[Piece]]]:
    """Each gap once, with the pieces that carry nothing because of it."""
    study, sites = space.study, space.study.terminals.geometry.to_numpy()[priced.connected]
    others = [*study.sinks.geometry, *sites, *(() if study.existing is None else study.existing.geometry)]
    mainland = np.array([*(piece.shape for piece in routes.reaching), *others], dtype=object)
    islands = routes.islands + _stepping_stones(routes, mainland)
    gaps = narrowest_gaps([island.shape for island in islands], mainland) if routes.islands else []
    named = list(range(len(routes.islands)))
    for at in named:  # grows by the stray lines that lie on their ways
        named += [gaps[at].to] * (gaps[at].to >= 0 and gaps[at].to not in named)
    for at in named:
        island, way = islands[at], gaps[at].way
        opening = "A line reaches no sink."
        if count := len(island.terminals):
            names = few_called(study, island.terminals)
            opening = f"{counted(count, 'terminal')} {'reaches' if count == 1 else 'reach'} no sink: {names}."
        facing = [end for end in routes.dead_ends if end.tip.dwithin(shapely.get_point(way, 1), SAME_PLACE_M)]
        yield _gap(opening, way), island.pieces + [piece for end in facing for piece in end.pieces]

    index, position = shapely.STRtree(mainland), {id(piece): at for at, piece in enumerate(routes.reaching)}
    ways = [gaps[at].way for at in named]
    for end in routes.dead_ends:
        reach = NEAR_MISS * sum(piece.shape.length for piece in end.pieces)
        near = np.setdiff1d(index.query(end.tip, "dwithin", reach), [position[id(piece)] for piece in end.pieces])
        if end.pieces and len(near):
            at_sites = near[near >= len(routes.reaching)]  # lines crowd round a site, but the site was meant
            near = at_sites if len(at_sites) else near
            way = min(shapely.shortest_line(end.tip, mainland[near]), key=shapely.length)
            is_known = shapely.dwithin(end.tip, ways, SAME_PLACE_M).any()
            ways.append(way)
            yield None if is_known else _gap("A line stops short, so it carries nothing.", way), end.pieces


def _stepping_stones(routes: DrawnRoutes, mainland: Array) -> list[Island]:
    """The stray lines that nearly link two other parts: each is nearer to them than it is long."""
    parts = np.array([one.shape for one in (*routes.strays, *routes.islands)], dtype=object)
    index = shapely.STRtree([*parts, shapely.GeometryCollection(list(mainland))])
    return [one for one in routes.strays if len(index.query(one.shape, "dwithin", one.shape.length)) > 2]


def _gap(opening: str, way: shapely.LineString) -> Violation:
    x, y = way.coords[0]
    mend = f"The lines only cross at {x:.0f}, {y:.0f}: end one of them there."
    if way.length > 0:
        mend = f"The gap at {x:.0f}, {y:.0f} is {metres(way.length)}: close it, or raise {spelled('tolerance')}."
    return Violation("gap", f"{opening} {mend}", x, y)


def _on_piece(kind: str, piece: Piece, drawing: Drawing, state: str) -> Violation:
    line = piece.shape
    x, y = middle_of(line)
    what = f"Row {drawing.rows[piece.line]}" if piece.line >= 0 else "A step to the trunk"
    where = f"{what} of {drawing.name}, for {metres(line.length)} at {x:.0f}, {y:.0f}"
    return Violation(kind, f"{where}, {state}.", x, y)
