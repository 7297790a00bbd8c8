"""The corridors of a study: what they cost, whom they reach, and their graph."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...costs.catalogue import shared_prices
from ...errors import InputError, counted
from ...model.arrays import Array, Floats, Ints
from ...model.notice import Notice
from ...model.problem import Problem
from ...model.segments import segments_of
from ...model.trenches import TRENCH_M
from ...solver.api.graph import Task, at_gates, best_paths
from ..space import Gap
from .chains import Chains, contract
from .factors import ON_CORRIDOR_M, stretches
from .gaps import find_gaps
from .mesh import Mesh, index, lengths, pieces_of, unjoined
from .noding import noded
from .overpasses import forbidden_turns
from .service import Served, serve, service_feet, tie_ins

if TYPE_CHECKING:
    from ...model.study import Study
    from ..terrain.terrain import Terrain

FAR_M = 1000.0  # a longer service line suggests that the layer does not cover its terminal


class _Laid(NamedTuple):
    """The corridors with one problem's sites on them."""

    served: Served
    spans: Floats  # of each segment
    lumps: Floats
    piece: Ints  # of each vertex
    chains: Chains


class Ways:
    """A study's corridors. Their factors multiply the terrain's, and no-go ground closes them."""

    def __init__(self, study: Study, terrain: Terrain | None = None) -> None:
        assert study.corridors is not None
        self._tolerance = float(study.corridors["tolerance"].max())
        self._drawn, line = unjoined(study.corridors.geometry.to_numpy())
        self._factors = study.corridors["factor"].to_numpy(np.float64)[line]
        self._study, self._terrain = study, terrain
        self._ground = None if terrain is None else terrain.true_spans
        self._last: tuple[list[Floats], _Laid] | None = None

    @property
    def warnings(self) -> list[str]:
        """Doubts about the corridors, once a problem has been laid on them."""
        if self._last is None:
            return []
        served, count = self._last[1].served, len(self._last[0][0])
        xy, ends = served.mesh
        service = ends[np.isin(ends[:, 0], served.off_corridor[served.off_corridor < count])]
        sizes = lengths(*xy[service.T])
        if not (far := int((sizes > FAR_M).sum())):
            return []
        return [
            Notice(
                f"Service lines of more than {FAR_M / 1000:g} km lead straight to the corridors from "
                f"{counted(far, 'terminal')}; the longest is {sizes.max() / 1000:,.1f} km.",
                "Check that the corridors cover all the sites.",
            )
        ]

    def weighted_lengths(self, lines: Array) -> Floats:
        """The multiplier integrated along each LineString: the terrain's, times the factor of the corridor followed."""
        spans = shapely.length(lines) if self._terrain is None else self._terrain.price(lines).spans
        mesh, line = unjoined(lines)
        starts, ends = mesh.xy[mesh.ends.T]
        return np.asarray(spans + np.bincount(line, self._surcharges(starts, ends, is_drawn=True), len(lines)))

    def off_corridor_m(self, lines: Array) -> Floats:
        """The metres of each LineString that follow no corridor, other than on service lines and across near misses."""
        mesh, line = unjoined(lines)
        step, starts, ends, factor = stretches(self._index, self._factors, *mesh.xy[mesh.ends.T])
        off = np.bincount(step, lengths(starts, ends) * np.isinf(factor), len(line))
        # A step that touches a site may be as long off the corridors as that site's service line.
        sites = np.concatenate([self._study.terminals.geometry.to_numpy(), self._study.sinks.geometry.to_numpy()])
        exits = np.zeros(len(lines))
        if self._terrain is not None and self._study.options.max_exit:  # a service line may start at a site's exit
            way_out = self._terrain.exits(shapely.get_coordinates(sites[shapely.get_dimensions(sites) == 0]))
            sites = np.append(sites, shapely.points(way_out.xy[np.isfinite(way_out.metres)]))
            exits = self._terrain.price(lines).exit_m
        tips = shapely.points(mesh.steps.reshape(-1, 2))
        at_site = shapely.STRtree(sites).query(tips, "dwithin", ON_CORRIDOR_M)[0]
        allowed = np.zeros(len(tips))
        places = mesh.steps.reshape(-1, 2)[at_site]
        allowed[at_site] = lengths(places, service_feet(self._mesh, index(self._mesh.steps), places, self._ground)[1])
        off = np.maximum(off - allowed.reshape(-1, 2).sum(axis=1), 0.0)
        astray = np.bincount(line, off * (off > self._tolerance + ON_CORRIDOR_M), len(lines))
        return np.asarray(np.maximum(astray - exits, 0.0))

    def forbidden_turns(self, lines: Array, following: Ints) -> list[tuple[int, float, float]]:
        """Each line that turns off a bridge onto the street below, with the place."""
        corridors = self._study.corridors
        assert corridors is not None
        if corridors["joins_crossings"].all() and corridors["level"].nunique() == 1:
            return []
        return list(forbidden_turns(self._mesh, lines, following, self._tolerance))

    def meeting_places(self, segments: Floats, sites: Floats, is_locked: bool) -> Floats:
        """Where given lines meet or run beside the corridors. A locked route is one of them, so all forks will do."""
        tree = index(self._mesh.steps)
        feet = service_feet(self._mesh, tree, sites, self._ground)[1]
        if is_locked:
            return np.concatenate([feet, self._mesh.xy[np.flatnonzero(np.bincount(self._mesh.ends.ravel()) > 2)]])
        return tie_ins(self._mesh, tree, segments.reshape(-1, 2, 2), feet, self._tolerance)

    def laid(self, problem: Problem) -> Mesh:
        """All that a design may follow: the corridors, the links across near misses and the service lines."""
        return self._lay(problem).served.mesh

    def shortest_lengths(self, problem: Problem) -> Floats:
        """The shortest path from each terminal to a sink, service lines included; inf where it is cut off."""
        task = self.task(problem)
        return best_paths(task.graph, task.sinks, task.problem.sink_leads, shortest=True).length[task.terminals]

    def gaps(self, problem: Problem) -> dict[int, Gap]:
        """For each terminal that is cut off, what parts it from the sinks."""
        laid = self._lay(problem)
        return find_gaps(laid.served, np.isfinite(laid.spans), laid.piece, len(problem.xy))

    def task(self, problem: Problem) -> Task:
        """The problem on the corridors' graph, where a trunk is a sink at each of its tie-ins."""
        chains, count = self._lay(problem).chains, len(problem.xy)
        sinks = chains.sites[count:]
        return Task(chains.graph, chains.sites[:count], sinks, at_gates(problem, chains.graph.xy[sinks]))

    def chains(self, problem: Problem) -> Chains:
        """What gives a layout on the graph of `task` the corridors' real geometry."""
        return self._lay(problem).chains

    def segments(self, problem: Problem) -> tuple[Mesh, Floats, Floats]:
        """All that a design may follow, with the span and the lump of each segment."""
        laid = self._lay(problem)
        return laid.served.mesh, laid.spans, laid.lumps

    @cached_property
    def _index(self) -> shapely.STRtree:
        return index(self._drawn.steps)

    @cached_property
    def _mesh(self) -> Mesh:
        corridors, routes = self._study.corridors, self._study.locked
        assert corridors is not None
        if routes is not None:  # an agreed route is a right-of-way
            level = corridors["level"].mode()[0]
            corridors = pd.concat([corridors, routes.assign(joins_crossings=True, level=level)], ignore_index=True)
        mesh = noded(corridors)
        if not len(mesh.ends):
            raise InputError("No corridor is more than 1 cm long.", remedy="Check the CRS of the layer given as along.")
        return mesh

    def _surcharges(self, starts: Floats, ends: Floats, is_drawn: bool = False) -> Floats:
        """What the factors add to the span of each straight step; negative along a preferred corridor.

        A drawn step has a price even where the search would find it blocked.
        """
        if (self._factors == 1).all():
            return np.zeros(len(starts))
        found = stretches(self._index, self._factors, starts, ends)
        step, from_, to, factor = (part[np.isfinite(found.factor) & (found.factor != 1)] for part in found)
        spans = (self._ground or lengths)(from_, to)
        if is_drawn and self._terrain is not None and (blocked := np.isinf(spans)).any():
            grazing = self._terrain.price(shapely.linestrings(np.stack([from_, to], axis=1)[blocked]))
            spans[blocked] = np.where(grazing.exit_m > 0, 0.0, grazing.spans)
        return np.bincount(step, (factor - 1) * np.where(np.isinf(spans), 0.0, spans), len(starts)).astype(np.float64)

    def _unpaid_shares(self, mesh: Mesh) -> Floats | float:
        """The share of a usual line's price that is still to pay on each segment, where others have dug a trench."""
        study = self._study
        if (beside := study.beside) is None or not beside.paid_per_km.any():
            return 1.0
        own = shared_prices(study.cost, study.options.shared_per_km)
        price = (
            study.cost.per_km((study.loads.together if study.cases is None else study.flows.sum()) / 4)
            if study.physics is None
            else study.physics.sizes.cost_per_km
        )
        dug, line = segments_of(beside.shapes)
        places = shapely.points(mesh.steps[:, :1] + np.array([[0.1], [0.5], [0.9]]) * np.diff(mesh.steps, axis=1))
        place, step = index(dug.reshape(-1, 2, 2)).query(places.ravel(), "dwithin", TRENCH_M)
        paid = np.zeros(places.size)
        np.maximum.at(paid, place, beside.paid_per_km[line[step]])
        return np.asarray(
            1 - (paid.reshape(-1, 3).min(axis=1).clip(max=np.median(own)) / np.median(price)).clip(max=0.99)
        )

    def _lumps(self, segments: Floats) -> Floats:
        if self._study.crossings is None:
            return np.zeros(len(segments))
        from ..terrain.marks import lumps_along

        return lumps_along(self._study, segments)

    def _lay(self, problem: Problem) -> _Laid:
        sites = [problem.xy, problem.sinks, problem.trunks]
        if self._last is None or not all(map(np.array_equal, sites, self._last[0])):
            served = serve(self._mesh, problem, self._tolerance, self._ground)
            xy, ends = served.mesh
            spans = (self._ground or lengths)(*xy[ends.T]) + self._surcharges(*xy[ends.T])
            spans = spans * self._unpaid_shares(served.mesh)
            is_open = np.isfinite(spans)
            piece = pieces_of(Mesh(xy, ends[is_open]))
            reaches_sink = np.isin(piece, piece[served.sinks])
            used = is_open & reaches_sink[ends[:, 0]]
            lumps = self._lumps(served.mesh.steps.reshape(-1, 4))
            stops = np.append(np.arange(len(problem.xy)), served.sinks)
            dearest = float(self._study.cost.per_km(problem.flows.sum()) * spans[used].sum() / 1000)
            chains = contract(Mesh(xy, ends[used]), spans[used], stops, lumps[used], problem.bends, dearest)
            self._last = sites, _Laid(served, spans, lumps, piece, chains)
        return self._last[1]
