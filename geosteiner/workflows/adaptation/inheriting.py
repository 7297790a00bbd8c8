"""The inputs and options that a study takes over from an earlier design."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from ...errors import GeosteinerError, InputError, counted
from ...formats.columns import NODE_COLUMNS
from ...formats.coordinates import TERMINALS
from ...formats.geopackage import EDITED
from ...formats.layers import open_layer
from ...formats.saved import saved_keywords
from ...formats.upgrade import settings_of
from ...model.notice import Notice
from ...model.options import LAYERS
from ...model.sources import Sites
from ...model.values import listed, spelled
from .dropped import dropped_layers

if TYPE_CHECKING:
    import geopandas as gpd

    from ...model.network import Network


def inherit(
    network: Network, terminals: Any, sink: Any, options: Mapping[str, Any], add_obstacles: Any = None
) -> tuple[Any, Any, dict[str, Any]]:
    """The terminals, the sink and the options of a design that differs from a network only in what is given."""
    summary, study = network.summary, network._study
    given = {name: value for name, value in {**options, "sink": sink}.items() if value is not None}
    kept = {} if study is None else {name: getattr(study.options, name) for name in (*LAYERS, "upper_level")}
    keywords = saved_keywords(summary, kept | given)
    if add_obstacles is not None:
        keywords["obstacles"] = [*listed(keywords.get("obstacles", [])), *listed(add_obstacles)]
    if "method" not in given:
        keywords.pop("method", None)
    if sink is not None and "sink_where" not in given:
        keywords.pop("sink_where", None)
    earlier, where = summary["inputs"].get("sink"), summary["options"].get("sink_where")
    if sink is None and earlier is not None:
        picks_anew = given.get("sink_where", where) != where
        if picks_anew and all(
            isinstance(one["source"], list) for one in listed(earlier)
        ):  # X,Y has no rows, so the terminals' are meant
            del keywords["sink"]
        elif any(one.get("in_memory") for one in listed(earlier)):
            if picks_anew:
                raise InputError(
                    "The network was made with sinks from memory.", remedy="To pick others, give the sink again."
                )
            keywords["sink"] = _own_sinks(network)
            keywords.pop("sink_where", None)
    return _terminals(network, terminals), keywords.pop("sink", None), keywords


def carry_over(network: Network, adapted: Network, *, same_prices: bool) -> None:
    """Record where inherited prices came from, and warn of what makes the two designs hard to compare."""
    old, new = network.summary, adapted.summary
    if same_prices:
        for part in ("options", "inputs"):
            new[part].pop("cost", None)
            new[part] |= {"cost": old[part]["cost"]} if "cost" in old[part] else {}
    new["warnings"] += dropped_layers(network, adapted)
    if any(old["cost_model"].get(unit) != new["cost_model"].get(unit) for unit in ("relative", "currency")):
        new["warnings"].append("The two designs' prices name different units, so the change in cost may mean nothing.")
    if EDITED in old["warnings"]:
        new["warnings"].append("The earlier design's lines were edited, and its cost is that from before the edit.")
    if "upgraded" in old:
        if kept := [one for one in old["upgraded"]["settings"] if one in settings_of(new)]:
            new["warnings"].append(
                Notice(
                    f"The earlier design is from geosteiner {old['version']}, and keeps that version's defaults: "
                    f"{', '.join(kept)}. Today's are safer.",
                    "To use them, give those options again or make a new design.",
                )
            )
        if not (math.isclose(adapted.total_cost, network.total_cost) and new.get("valid", True)):
            new["warnings"] += _changed_rules(network)


@contextmanager
def naming_changed_rules(network: Network | None) -> Iterator[None]:
    """Let an error say which rules are new since a network was saved."""
    try:
        yield
    except GeosteinerError as error:
        if network is not None:
            error.advise(*_changed_rules(network))
        raise


def _changed_rules(network: Network) -> list[str]:
    rules, version = network.summary.get("upgraded", {}).get("changed_rules"), network.summary.get("version")
    opening = f"The earlier design is from geosteiner {version}, and these rules have changed since"
    return [f"{opening}: {'; '.join(rules)}."] if rules else []


def _terminals(network: Network, given: Any) -> Sites:
    """The terminals as given, or else the network's own file. Its rules hold for that file, and its id for any."""
    saved = dict(network.summary["inputs"]["terminals"])
    in_memory = saved.pop("in_memory", False)
    old = Sites.of(saved)
    sites = Sites.of(given, "terminals")
    if sites.source is None:
        if in_memory:
            raise InputError("The network was made with terminals from memory, not a file.", remedy="Give them again.")
        sites = replace(sites, source=old.source)
    same_file = not in_memory and sites.as_json()["source"] == old.source
    if not same_file and old.where and sites.where is None:
        _refuse_lost_filter(sites, old.where)
    rules = [field.name for field in fields(Sites)[1:]] if same_file else ["id"]
    return replace(sites, **{rule: getattr(old, rule) for rule in rules if getattr(sites, rule) is None})


def _refuse_lost_filter(sites: Sites, where: str) -> None:
    """Raise InputError if the earlier design's filter would leave out some of today's terminals."""
    layer = open_layer(sites, TERMINALS)
    try:
        left_out = len(layer) - len(layer.where(where))
    except InputError:  # it names fields that only the earlier file had
        return
    if left_out:
        raise InputError(
            f"The earlier design took only the terminals with {where}, which would leave out "
            f"{counted(left_out, 'row')} of {layer.name}.",
            remedy=f"Give {spelled('where')} again, or set it to 1=1 to take all.",
        )


def _own_sinks(network: Network) -> gpd.GeoDataFrame:
    if network._study is not None:
        return network._study.sinks
    if network.summary["counts"].get("trunks"):
        raise InputError(
            "The network was made with a line or a polygon from memory as its sink.", remedy="Give the sink again."
        )
    sinks = network.nodes[network.nodes["kind"] == "sink"]
    return sinks.drop(columns=list(NODE_COLUMNS), errors="ignore").dropna(axis="columns", how="all")
