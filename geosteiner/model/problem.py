"""What the solver is asked, and what it answers."""

from dataclasses import dataclass, field, replace

import numpy as np

from .accounts import free_accounts
from .arrays import Array, Bools, Floats, Ints
from .bends import Bends
from .forest import descend
from .layout import Layout
from .locked import Locked
from .prices import CROSSING, MATERIAL, SIZED, Norm, Prices
from .tolerances import MOST_CASES


@dataclass(frozen=True)
class Problem:
    """Terminals to connect, all at different places and none on a sink. Coordinates and limits are in metres."""

    xy: Floats
    flows: Floats
    limits: Floats  # inf where a terminal has none
    sinks: Floats  # point sinks
    prices: Prices = field(default_factory=Prices)
    per_line: float = 0.0
    norm: Norm = field(default_factory=Norm)
    trunks: Floats = field(default_factory=lambda: np.zeros((0, 4)))  # segments of the sinks joined anywhere
    sink_leads: Floats | None = None  # metres that every path still has to go after reaching each point sink
    per_junction: float = 0.0
    max_flow: float = np.inf  # on any one line
    max_branches: float = np.inf  # lines that may arrive at a terminal or a junction
    junctions: str = "anywhere"  # or "sites" or "off_sites"
    no_crossing: bool = False
    clearance: float = 0.0  # that a line keeps from each terminal, and each sink in use, at which it does not end
    barriers: Floats = field(default_factory=lambda: np.zeros((0, 4)))  # segments that `no_crossing` also protects
    locked: Locked | None = None
    locked_links: tuple[Floats, ...] = ()  # in its place where lines branch only at sites: routes from site to site
    bends: Bends = field(default_factory=Bends)
    # Rows of an exit from no-go ground and its site. A line that runs on along that stub may turn at the exit.
    stubs: Floats = field(default_factory=lambda: np.zeros((0, 4)))
    # For each terminal:
    cases: Floats | None = None  # signed, in a column for each load case; `flows` has the greatest of each row
    customers: Floats | None = None  # under diversity
    values: Floats | None = None  # what leaving it out costs; inf if it must be connected
    duals: Floats | None = None  # the price of its limit on drop, which adds up toward the sink; see `Prices`
    fees: Floats | None = None  # money if any line ends at it, as at an exit, where that makes a junction
    # ACCOUNT records, and the one at which a line ends at each point sink and each segment of a trunk:
    accounts: Array | None = None
    sink_accounts: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    trunk_accounts: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    max_sinks: float = np.inf  # accounts with nothing onward that may be used

    @property
    def is_classical(self) -> bool:
        """Whether a design's cost is only its lines' spans at their flows' prices, and its limits only on length."""
        table = self.prices.table
        return (
            all(
                part is None
                for part in (self.cases, self.customers, self.values, self.duals, self.fees, self.accounts, self.locked)
            )
            and min(self.max_flow, self.max_branches) == np.inf
            and self.per_junction == self.prices.material_share == 0.0
            and self.prices.kind != SIZED
            and not table[:, MATERIAL : MATERIAL + 1].any()
            and bool((table[:, CROSSING : CROSSING + 1] == 1).all())
        )

    @property
    def is_uneven(self) -> bool:
        """Whether a line may be sized for less than one that leads to it."""
        return self.customers is not None or self.is_two_way

    @property
    def is_two_way(self) -> bool:
        return self.cases is not None and bool((self.cases < 0).any())

    @property
    def loads(self) -> Floats:
        """For each terminal, the fields of the engines' `Load`."""
        cases, loads = (
            self.flows[:, None] if self.cases is None else self.cases,
            np.zeros((len(self.xy), 2 + MOST_CASES)),
        )
        loads[:, 0], loads[:, 3 : 2 + cases.shape[1]] = cases[:, 0], cases[:, 1:]
        loads[:, 1], loads[:, 2] = (0.0 if part is None else part for part in (self.duals, self.customers))
        loads[:, 1] *= np.where(loads[:, 0] < 0, -1.0, 1.0)
        return loads

    def with_posts(self, xy: Floats) -> "Problem":
        """The problem with further terminals that ask for nothing, and are worth nothing where others have a value."""
        named, none = ("flows", "customers", "values", "duals", "fees"), np.zeros(len(xy))
        parts = {name: np.r_[part, none] for name in named if (part := getattr(self, name)) is not None}
        if self.cases is not None:
            parts["cases"] = np.pad(self.cases, ((0, len(xy)), (0, 0)))
        return replace(self, xy=np.concatenate([self.xy, xy]), limits=np.r_[self.limits, none + np.inf], **parts)

    @property
    def counts_lines(self) -> bool:
        """Whether it matters how many lines end at a node, or which trunk they join, so that nodes must not drift."""
        accounts = free_accounts(0) if self.accounts is None else self.accounts
        has_feeders = np.isfinite(accounts["max_feeders"]).any() or accounts["per_feeder"].any()
        return bool(has_feeders or self.max_branches < np.inf or len(np.unique(self.trunk_accounts)) > 1)

    def only(self, kept: Bools | Ints) -> "Problem":
        """The problem of some of the terminals."""
        named = ("xy", "flows", "cases", "customers", "limits", "values", "duals", "fees")
        parts = {name: part[kept] for name in named if (part := getattr(self, name)) is not None}
        return replace(self, **parts, locked=self.locked and self.locked.among(kept, len(self.xy)))

    def open_accounts(self, reached: Ints) -> Bools:
        """The accounts that lead to no further sink to be chosen and built than those to which some others lead."""
        assert self.accounts is not None
        sinks = descend(self.accounts["onward"])[0]
        is_choice = ((self.accounts["cost"] > 0) | (self.max_sinks < np.inf)) & ~self.accounts["is_used"]
        return np.asarray(~is_choice[sinks] | np.isin(sinks, sinks[reached]))

    def with_sinks(self, kept: Bools) -> "Problem":
        """The problem with some of the point sinks."""
        leads = None if self.sink_leads is None else self.sink_leads[kept]
        accounts = self.sink_accounts if self.accounts is None else self.sink_accounts[kept]
        return replace(self, sinks=self.sinks[kept], sink_leads=leads, sink_accounts=accounts)

    def with_routes(self, layout: Layout) -> Layout:
        """A layout with the true geometry of the locked routes. A search has only straight steps for them."""
        return layout if self.locked is None else self.locked.laid(layout)


@dataclass(frozen=True)
class Solution:
    """An engine's design, and what it has seen on the way."""

    layout: Layout
    steps: dict[str, Layout] = field(default_factory=dict)  # the design after each, by its name in the summary
    baselines: dict[str, Layout] = field(default_factory=dict)  # the usual layouts, if they came at no further work
    start_costs: tuple[float, ...] = ()  # what its independent starts came to
    changed: Ints | None = None  # the terminals near which it differs from the earlier design that it began with
