"""Links over terrain: least-cost paths on its graph, pulled taut, and polished once they are chosen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ...model.problem import Problem
from ...model.settings import Settings
from ..graph.graph import Graph
from ..links.on_graph import Draw, GraphRouter, as_layout, paths_of
from ..links.router import METRES, SPAN, Routed, Router
from ..terrain.ground import Ground
from .angles import place_bends
from .polishing import Polisher
from .rates import lumps_between
from .routes import spans_between


class TerrainRouter(GraphRouter):
    can_detour = True

    def __init__(
        self, ground: Ground, corners: Floats, task: tuple[Graph, Ints, Ints, Problem], draw: Draw, settings: Settings
    ) -> None:
        super().__init__(*task, draw)
        self.ground, self.corners, self.settings = ground, corners, settings

    def routes(self, ends: Ints, length_price: float = 0.0) -> Routed:
        """The straight way, wherever the graph has none that is cheaper."""
        paths, measures = super().routes(ends, length_price)
        straight = Router.routes(self, ends)
        bent = np.flatnonzero(
            measures @ self.weights_at(length_price) < straight.measures @ self.weights_at(length_price) * (1 - 1e-9)
        )
        if len(bent):
            flows = np.full(len(bent), self.problem.flows.mean())
            polisher = self._polisher([paths[at] for at in bent.tolist()], flows)
            polisher.tauten()
            taut = place_bends(self.ground, polisher.problem, polisher.layout, self.settings, is_baseline=True)
            for at, path, measured in zip(bent.tolist(), *self.measured(paths_of(taut)), strict=True):
                is_open = np.isfinite(measured[SPAN])
                straight.paths[at], straight.measures[at] = (path, measured) if is_open else (paths[at], measures[at])
        return straight

    def all_pairs(self) -> tuple[Array, Array]:
        """Near terminals by their real routes, and the others by the graph's, less what those lose on it."""
        (spans, metres), pairs = super().all_pairs(), self.pairs()
        measures = self.routes(pairs).measures
        own = np.minimum(measures @ self.weights, spans[*pairs.T])
        spans *= np.median((own / spans[*pairs.T].clip(1e-9)).clip(0.8)) if len(pairs) else 1.0
        for one, other in (pairs.T, pairs.T[::-1]):
            spans[one, other], metres[one, other] = own, np.minimum(measures[:, METRES], metres[one, other])
        return spans, metres

    def steps(self, starts: Floats, ends: Floats) -> Floats:
        spans, lumps = spans_between(self.ground, starts, ends), lumps_between(self.ground, starts, ends)
        return np.column_stack([spans, np.hypot(*(ends - starts).T), lumps])

    def polished(self, paths: list[Floats], flows: Floats, duals: Floats) -> Routed:
        polisher = self._polisher(paths, flows, duals)
        layout = place_bends(self.ground, polisher.problem, polisher.polish(self.settings), self.settings)
        return self.measured(paths_of(layout))

    def _polisher(self, paths: list[Floats], flows: Floats, duals: Floats | None = None) -> Polisher:
        """For lines that have nothing to do with each other, and whose ends stay."""
        layout, count = as_layout(paths), len(paths)
        ends = np.array([path[-1] for path in paths])
        apart = Problem(layout.xy[:count], flows, np.full(count, np.inf), ends, self.problem.prices)
        apart = replace(apart, bends=self.problem.bends, duals=None if self.problem.duals is None else duals)
        return Polisher(self.ground, self.corners, apart, layout)
