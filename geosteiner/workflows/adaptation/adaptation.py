"""`adapt()`: an earlier design, changed as little as it must be."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Unpack

from ...assess.rules import keeps_rules
from ...errors import InfeasibleError, InputError
from ...formats.network import read_network
from ...formulate.feasibility import check_feasibility
from ...model import mention, values
from ...model.layout import Layout
from ...model.network import Network
from ...model.options import DesignOptions, Options, documented
from ...model.options.combinations import check_adaptable
from ...model.sources import FilePath, LayerLike, Obstacles, SinkLike, SitesLike
from ...results.tables.network import announce, make_network
from ...spaces.choosing import check_method, space_for
from ...stages.stages import search
from ...study.inputs import read_study
from ..design import noting_search, searching
from .built import inherit_built, refuse_planned_ties
from .changes import report_changes
from .earlier import Earlier
from .inheriting import carry_over, inherit, naming_changed_rules
from .keeping import keep_earlier, keep_stations
from .matching import match
from .new_obstacles import add_new_obstacles
from .numbering import keep_numbers
from .site_changes import site_changes
from .start import start_from

MUCH_REBUILT, MUCH_REPRICED, WORTH_STARTING_AGAIN = 0.2, 0.03, 0.005  # shares of an adapted design's cost


@documented
def adapt(
    network: "Network | FilePath",
    terminals: "SitesLike | None" = None,
    sink: "SinkLike | None" = None,
    *,
    keep_topology: bool = False,
    built: bool = False,
    add_obstacles: "LayerLike | Obstacles | Sequence[LayerLike | Obstacles] | None" = None,
    **options: Unpack[DesignOptions],
) -> Network:
    """Adapt a design to terminals that have moved, changed flow, come or gone, or to any other changed input.

    The options, the prices and the CRS are the earlier design's, but for `method` and those that are given here.

    Parameters
    ----------
    network : Network or path
        The earlier design, or its GeoPackage.
    terminals : path, GeoDataFrame or Sites, optional
        Today's terminals; by default the earlier design's file, read again. They are matched by the field that
        `Sites(id=...)` names, else by a field `id` or `name`, else by place.
    sink : optional
        As for `design`. By default the earlier design's.
    keep_topology : bool
        In the open plane, move the junctions but change no connection, except to attach and drop terminals.
    built : bool
        The earlier design is in the ground with its sizes: its lines are existing ones, and `total_cost` is the new
        spend.
    add_obstacles : layer, Obstacles or a list of them, optional
        Layers to add to the earlier design's obstacles, which `obstacles` would replace.

    Returns
    -------
    Network
        With the change report in `summary["changes"]` and `tables["changes"]`.

    Raises
    ------
    InputError, InfeasibleError
        As `design` does.
    """
    old = network if isinstance(network, Network) else read_network(network)
    keep_topology = keep_topology is not None and values.switch(keep_topology, mention.option("keep_topology"))
    built = built is not None and values.switch(built, mention.option("built"))
    if built and keep_topology:
        raise InputError("Built junctions cannot move.", remedy=f"Leave out {values.spelled('keep_topology')}.")
    if not built:
        refuse_planned_ties(old)
    terminals, sink, keywords = inherit(old, terminals, sink, options, add_obstacles)
    if built and options.get("locked") is None:  # the earlier design's routes are in the ground now
        keywords.pop("locked", None)
    parsed = Options.from_keywords(keywords)
    check_adaptable(vars(parsed), built)
    with naming_changed_rules(old), searching(parsed) as settings:
        study = read_study(terminals, sink, parsed, in_crs=old.nodes.crs)
        inherit_built(study, old, built)
        check_method(study)
        space = space_for(study)
        if keep_topology and space.has_routes:
            raise InputError(
                f"{values.spelled('keep_topology')} holds in the open plane only.",
                remedy="Leave it out: on terrain and along "
                "corridors, lines that need not change keep their routes in any case.",
            )
        feasibility = check_feasibility(space)
        earlier = Earlier.of(old.nodes, old.lines, study.crs)
        matches = match(earlier, old, study)

        def search_from(start: Layout | None) -> Network:
            outcome = search(space, feasibility.formulation, settings, start, keep_topology)
            if not (keep_topology or outcome.bound) and keeps_rules(outcome.design, space):
                kept = keep_earlier(start, earlier, matches, feasibility.formulation, space, outcome.design)
                outcome = outcome._replace(design=kept if built else keep_stations(kept, old, space))
            found = make_network(space, feasibility, outcome)
            report_changes(found, earlier, 0.0 if built else old.total_cost, matches, study)
            return found

        start = start_from(earlier, matches, feasibility.formulation, space, built)
        may_start_again = start is not None and not keep_topology and parsed.method in (None, "heuristic")
        try:
            adapted = search_from(start)
        except InfeasibleError:
            if not may_start_again:
                raise
            adapted, may_start_again = search_from(None), False
        if may_start_again and _is_much_changed(adapted) and not settings.clock.lacks():
            with suppress(InfeasibleError):
                new = search_from(None)
                least = adapted.summary["objective"] * (1 - WORTH_STARTING_AGAIN)
                adapted = new if new.summary["objective"] < least else adapted
    adapted.tables["site_changes"] = site_changes(adapted, old, earlier, matches, study)
    adapted.summary["changes"] |= {"built": True} if built else {}
    add_new_obstacles(adapted, old, earlier, study)
    keep_numbers(adapted, old)
    carry_over(old, adapted, same_prices=options.get("cost") is None)
    return announce(noting_search(adapted, settings))


def _is_much_changed(adapted: Network) -> bool:
    """Whether a search near the earlier design may have missed a much cheaper one."""
    changes, cost = adapted.tables["changes"], adapted.total_cost
    rebuilt = changes["cost"][(changes["version"] == "new") & ~changes["change"].isin(["kept", "resized"])].sum()
    return bool(rebuilt > MUCH_REBUILT * cost or abs(adapted.summary["changes"]["cost_change"]) > MUCH_REPRICED * cost)
