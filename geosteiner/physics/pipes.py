"""Steady flow of a gas or a liquid in a tree of pipes, at one temperature and over the ground's own profile."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Ints
from .circuit import Circuit
from .hydraulics import Hydraulics
from .pipe_state import PipeState
from .pipework import Pipework


class PipeSystem(Hydraulics):
    """The `Model` of a gas or a liquid."""

    def on(self, circuit: Circuit) -> Pipes:
        return Pipes(self, circuit)


class Pipes(Pipework):
    """The equations on one circuit."""

    def solve(self, options: Ints) -> PipeState:
        friction = self.friction[np.arange(len(options)), options]
        flowing = self.zones.flowing(friction)
        rest = self._rest(flowing) if self.sign > 0 and len(flowing.far) else self.rest
        return PipeState(self, options, friction, *flowing, rest)

    def at_rest(self) -> PipeState:
        """A state with no friction, from which to start."""
        none = np.zeros(len(self.friction))
        return PipeState(self, none.astype(np.int64), none, *self.zones.at_no_flow(None), self.rest)
