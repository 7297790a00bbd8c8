"""From a planner's files to a network: read, project, solve, price and check."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Unpack

from ..formulate.feasibility import check_feasibility
from ..model.clock import Clock
from ..model.network import Network
from ..model.notice import Notice
from ..model.options import DesignOptions, Options, documented
from ..model.settings import Settings
from ..model.sources import SinkLike, SitesLike
from ..model.study import Study
from ..model.values import spelled
from ..results.tables.levels import joined_levels
from ..results.tables.network import announce, make_network, warnings_of
from ..solver.api.runtime import noting_compilation
from ..spaces.choosing import check_method, space_for
from ..study.inputs import read_study
from .bar import shown
from .choices import has_choices, plan_with_choices
from .levels.planning import Planned, check_levels, plan

SEARCH_SHARE = 0.9  # of a time limit; the rest is for pricing and checking the design


@documented
def design(terminals: SitesLike, sink: "SinkLike | None" = None, **options: Unpack[DesignOptions]) -> Network:
    """Design the cheapest network that connects every terminal to a sink.

    Parameters
    ----------
    terminals : path, GeoDataFrame or Sites
        The wells, generators or loads. `"field.gpkg:wells"` picks a layer.
    sink : path, GeoDataFrame, Sites, geometry, (x, y) or (x, y, crs), optional
        One sink, a layer of them, or a list of these. A line or a polygon is joined anywhere along it. Without it,
        `sink_where` picks the sinks among the terminals.

    Returns
    -------
    Network
        Priced and checked on the inputs as given, in a metric CRS.

    Raises
    ------
    InputError
        If a file, a feature or an option cannot be used.
    InfeasibleError
        If some terminals are in no-go ground, cut off, or too far for their limits.

    Examples
    --------
    >>> import geopandas as gpd
    >>> wells = gpd.GeoSeries.from_xy([500_000, 501_000], [4_000_000, 4_000_000], crs=32617)
    >>> network = design(wells, (500_500, 4_000_866), cost="length")
    >>> round(network.total_cost, 3), len(network.lines)
    (1.732, 3)
    """
    parsed = Options.from_keywords(options)
    with searching(parsed) as settings:
        return announce(design_study(read_study(terminals, sink, parsed), settings))


def design_study(study: Study, settings: Settings) -> Network:
    """Solve, price and check a study that has been read and projected."""
    levels = [plan_with_choices(study, settings)] if has_choices(study) else plan(study, settings)
    return noting_search(_network(study, levels), settings)


def _network(study: Study, levels: list[Planned]) -> Network:
    network = make_network(levels[0].space, levels[0].feasibility, levels[0].outcome)
    return network if len(levels) == 1 else joined_levels(network, _network(levels[1].given, levels[1:]), study)


def noting_search(network: Network, settings: Settings) -> Network:
    """Say whether the time limit ended the search before its work was done."""
    network.summary["cut_short"] = settings.clock.cut_short and not network.summary.get("optimal")
    if network.summary["cut_short"]:
        network.summary["warnings"].append(
            Notice(
                f"The search was cut short by {spelled('time_limit')}, so this design may cost much more than it need.",
                "Allow more time, or leave the limit out.",
                code="cut_short",
            )
        )
    return network


def check_sites(study: Study) -> None:
    """Raise what `design` would about a study that has been read, without solving. Adds to its warnings."""
    check_method(study)
    if study.upper is not None:
        check_levels(study)
        return
    space = space_for(study)
    check_feasibility(space)
    study.warnings[:] = warnings_of(space)


@contextmanager
def searching(options: Options) -> Iterator[Settings]:
    """Start the clock, and the progress bar if one is wanted."""
    clock = Clock(options.time_limit or math.inf)
    with shown(options.progress) as report, noting_compilation(report, clock) as progress:
        progress("reading", 0.0)
        yield Settings(options.effort, options.seed, clock, progress).for_share(SEARCH_SHARE)
