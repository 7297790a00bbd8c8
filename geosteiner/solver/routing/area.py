"""What the search over terrain asks of its caller, who alone can read more of the files."""

from typing import Protocol

from ...model.arrays import Floats
from ...model.problem import Problem
from ..terrain.ground import Ground


class PathSource(Protocol):
    def path(self, terminal: int) -> Floats:
        """The vertices of a terminal's shortest way to a sink."""


class GroundSource(Protocol):
    ground: Ground
    guides: Floats  # places round which a line may bend to miss a crossing or a site
    bounds: tuple[float, float, float, float]
    whole: tuple[bool, ...]  # for each side of the bounds, whether there is nothing to gain beyond it

    def cover(self, xy: Floats) -> None:
        """Widen the area, if need be, to hold these points."""

    def widen(self) -> bool:
        """Take in more ground. Returns False if there is none."""

    def shortest(self, problem: Problem) -> PathSource:
        """The shortest ways to the sinks, whatever they cost."""
