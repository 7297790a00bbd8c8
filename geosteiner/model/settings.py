"""How hard, and for how long, to search."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from .clock import Clock
from .effort import EFFORTS, Effort
from .progress import Progress, silent


@dataclass(frozen=True)
class Settings:
    """How hard to search."""

    effort: str = "normal"
    seed: int = 0
    clock: Clock = field(default_factory=Clock)
    progress: Progress = silent
    weighs_all_ways: bool = False  # whether ways that are far from the cheapest may be wanted too

    @property
    def level(self) -> Effort:
        return EFFORTS[self.effort]

    def for_share(self, share: float) -> Settings:
        """The same for a stage that has a share of the time that is left."""
        return replace(self, clock=self.clock.share(share))
