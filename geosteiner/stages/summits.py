"""Routes that respond to height: ground that starves or bursts a main is closed to the search, which runs again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from affine import Affine
from rasterio.features import shapes
from scipy import ndimage
from scipy.spatial import KDTree

from ..assess.sized.even_ground import on_even_ground, without_stations
from ..assess.sized.rules import long_voids
from ..assess.stations import station_costs
from ..formulate.breaches import pipes_of
from ..model.arrays import Floats, Ints
from ..model.tolerances import LIMIT_SLACK_M
from ..model.units import BAR
from ..physics.fluids import GRAVITY
from ..physics.pipe_state import PipeState
from ..physics.pipes import Pipes
from ..spaces.choosing import space_for
from .judge import Rank

if TYPE_CHECKING:
    from ..assess.priced import Priced
    from ..model.problem import Problem
    from ..model.study import Study
    from ..spaces.space import Space
    from .job import Design, Job

# Ground is closed where it would break a limit with this share of the friction that the line has now. A smaller share
# leaves higher passes open, for a line that pays for them with a larger size.
SHARES = (1.0, 0.5, 0.1)
MOST_CLOSURES = 4  # one after another, for each share
WORTH_A_DETOUR = 0.005  # a detour is sought only if the summits cost this share of the objective
LEAST_UNKNOWN_M = 1.0
SKY_M = 1e5  # a level that closes only the ground with no data
CLEARANCE_M = 0.25  # of height
MOST_SAMPLES = 1000  # along a side of the area
MARGIN = 0.75  # of the diagonal of the sites' box, round it
SIDES = {"min_pressure": 1.0, "boiling": 1.0, "max_pressure": -1.0, "max_pressure_barg": -1.0}  # 1 for too high


class Obstruction(NamedTuple):
    """A summit or a valley that breaks a limit in pipes which were sized without regard to it."""

    xy: Floats
    side: float
    height: float
    at_rest: float  # the height at which the limit is just kept
    flowing: float


class _Route(NamedTuple):
    design: Design
    space: Space
    rank: Rank
    unknown_m: float  # of its lines, off the elevation model
    unhindered: float  # its objective if the ground between the sites were even
    obstructions: list[Obstruction]

    def is_within(self, share: float, other: _Route) -> bool:
        """Whether it keeps the rules, for no more than this share above what another would cost on even ground."""
        return not self.rank.excess and self.rank.objective <= other.unhindered * (1 + share)


def avoid_summits(job: Job, design: Design) -> Design:
    """The best of a design and those that are found with some heights closed. The judge never sees the closures."""
    first = best = _route(job, design, job.judge.space)
    if not first.obstructions or first.is_within(WORTH_A_DETOUR, first):
        return design

    def redesign(space: Space, own: Job) -> _Route:
        layout = own.with_engine(space, job.start, False).redesign().layout
        return _route(job, job.changed(design, layout), space)

    def better(old: _Route, new: _Route) -> _Route:
        slips_round = new.unknown_m > first.unknown_m + LEAST_UNKNOWN_M  # where the model cannot see that it is as high
        return old if slips_round or job.better(old.design, new.design) is old.design else new

    relief = _Relief(job.study, job.problem)
    for share in SHARES:
        now, closed = first, []
        for _ in range(MOST_CLOSURES):
            if not (more := list(relief.closures(now.obstructions, share))) or job.settings.clock.lacks():
                break
            closed += more
            if (narrowed := _without(job.study, closed, job.judge.formulation.problem)) is None:
                break
            best = better(best, now := redesign(narrowed, job.with_time(0.25, "fast")))
            if now.is_within(WORTH_A_DETOUR, now):
                break
        if best.is_within(2 * WORTH_A_DETOUR, first):
            break
    if best is not first and not job.settings.level.is_quick and not job.settings.clock.lacks():
        best = better(best, redesign(best.space, job))
    return best.design


def _route(job: Job, design: Design, space: Space) -> _Route:
    verdict = job.verdict(design, True)
    assert verdict.priced.wiring is not None
    unknown_m = float(verdict.priced.wiring.voids.length_m.sum())
    rank = Rank(verdict.excess(job.unsettled), verdict.objective())
    return _Route(design, space, rank, unknown_m, *_obstructions(verdict.priced, job.study))


def _obstructions(priced: Priced, study: Study) -> tuple[float, list[Obstruction]]:
    whole, model = without_stations(priced, study), pipes_of(study)
    even = on_even_ground(whole, study)
    assert priced.sized is not None and whole.wiring is not None and isinstance(even.state, PipeState)
    circuit, metres_per_bar = whole.wiring.circuit, BAR / (model.head_density * GRAVITY)
    model, options, points = model.with_sizes(even.sizes), even.state.options, KDTree(circuit.profile.xy)
    state = Pipes(model, circuit, even.state.valves).solve(options)
    at_rest = (
        Pipes(model, replace(circuit, supplies=0 * circuit.supplies), even.state.valves)
        .solve(options)
        .profile_columns()
    )
    # Until some design keeps the limits, no ground is closed that a stronger class of pipe could cross.
    is_broken, strongest = priced.sized.excess > 0, float(even.sizes.columns["max_pressure_barg"].max())
    voids = priced.sized.wiring.voids.xy[long_voids(priced, study)]
    found = [Obstruction(xy, 1.0, SKY_M, SKY_M, SKY_M) for xy in voids]
    if even.excess and study.options.has_stations:  # it needs them on any route
        return priced.objective, found
    for breach in (one for one in state.breaches() if one.rule in SIDES):
        limit = strongest if breach.rule == "max_pressure_barg" and is_broken else breach.limit
        if limit > breach.limit and breach.value <= limit:
            continue
        point = points.query(breach.xy)[1]
        height = circuit.profile.heights[point]
        static = breach.value if breach.at_rest else at_rest["pressure_barg"][point]
        levels = (height + (barg - limit) * metres_per_bar for barg in (static, breach.value))
        found.append(Obstruction(breach.xy, SIDES[breach.rule], height, *levels))
    return priced.objective - priced.sized.objective - station_costs(priced, study).sum() + even.objective, found


class _Relief:
    """The ground round the sites, sampled at the corners of squares."""

    def __init__(self, study: Study, problem: Problem) -> None:
        assert study.heights is not None and study.heights.ground is not None
        ground, sinks = study.heights.ground, shapely.GeometryCollection(list(study.sinks.geometry))
        homes = shapely.get_coordinates(shapely.shortest_line(sinks, shapely.points(problem.xy)))[::2]
        self.sites = np.unique(np.concatenate([problem.xy, problem.sinks, homes]), axis=0)
        margin = MARGIN * np.hypot(*np.ptp(self.sites, axis=0)) + 10 * ground.cell_m
        low, high = self.sites.min(axis=0) - margin, self.sites.max(axis=0) + margin
        self.step = max(ground.cell_m / 2, (high - low).max() / MOST_SAMPLES)
        self.transform = Affine(self.step, 0, low[0], 0, self.step, low[1])
        xy = np.stack(np.meshgrid(*map(np.arange, low, high, [self.step] * 2)), axis=-1)
        self.heights = ground.at(xy.reshape(-1, 2)).reshape(xy.shape[:2])
        self.sinks = KDTree(np.unique(np.concatenate([problem.sinks, homes]), axis=0))
        self.low, self.away = low, self.sinks.query(xy)[0]

    def closures(self, obstructions: list[Obstruction], share: float) -> Iterator[shapely.Geometry]:
        """For each, the connected ground beyond a level that slopes from the sink's head to the head there."""
        done: list[shapely.Geometry] = []
        for one in sorted(obstructions, key=lambda one: one.side * (one.flowing - one.height)):
            friction, point = share * (one.flowing - one.at_rest), shapely.Point(one.xy)
            if one.side * (one.height - one.at_rest - friction) < -CLEARANCE_M or any(map(point.within, done)):
                continue
            level = one.at_rest + friction * (self.away / max(self.sinks.query(one.xy)[0], self.step)).clip(max=1)
            beyond = ~(one.side * (self.heights - level) <= -CLEARANCE_M)  # so is ground with no data
            squares = beyond[:-1, :-1] | beyond[1:, :-1] | beyond[:-1, 1:] | beyond[1:, 1:]
            squares[self._squares(one.xy[None])] = True
            parts = ndimage.label(squares)[0]
            part = parts == parts[self._squares(one.xy[None])]
            outline, _ = next(shapes(part.astype(np.uint8), part, transform=self.transform))
            shape = shapely.simplify(shapely.make_valid(shapely.geometry.shape(outline)), 0.72 * self.step)
            shape = shapely.buffer(shape, self.step / 4, join_style="mitre")
            if (inside := shapely.dwithin(shape, shapely.points(self.sites), self.step / 100)).any():
                reach = np.hypot(*(self.sites[inside] - one.xy).T).min()
                shape = shape.intersection(point.buffer(0.9 * reach))  # a site must not be shut in
            if shape.area > 0:
                done.append(shape)
                yield from (piece for piece in shapely.get_parts(shape) if piece.area > 0)

    def _squares(self, xy: Floats) -> tuple[Ints, Ints]:
        rows, columns = (
            ((xy - self.low) // self.step).astype(np.int64)[:, ::-1].clip(0, np.array(self.heights.shape) - 2).T
        )
        return rows, columns


def _without(study: Study, closed: list[shapely.Geometry], problem: Problem) -> Space | None:
    """The study's space with more no-go ground, if every terminal can still reach a sink within its limit."""
    columns = {"factor": np.inf, "penalty": 1.0, "overrides": False, "name": "", "layer": "", "row": 0}
    more = gpd.GeoDataFrame(
        {name: [cell] * len(closed) for name, cell in columns.items()}, geometry=closed, crs=study.crs
    )
    obstacles = more if study.obstacles is None else pd.concat([study.obstacles, more], ignore_index=True)
    space = space_for(replace(study, obstacles=obstacles, warnings=[]))
    lengths = space.shortest_lengths(problem)
    return space if (np.isfinite(lengths) & (lengths <= problem.limits + LIMIT_SLACK_M / 2)).all() else None
