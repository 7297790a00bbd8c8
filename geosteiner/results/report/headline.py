"""The top of the report: what a manager reads first."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ...errors import counted
from ...formats.names import level_of
from ...model.notice import notices_in
from ..exports.headings import column_in
from ..exports.levels import each_level, level_summaries, on_level, telling_extremes, unchecked, whole_physics
from ..exports.stations import TABLES
from . import wording
from .sections.money import also_counted, fair_baselines, layout_name, saved

if TYPE_CHECKING:
    from ...model.network import Network

FAR_FETCHED = 1.25  # direct routes that cost this many times the spanning tree are no layout that anyone would build
SITE_CHANGES = {"added": "new", "removed": "gone", "moved": "moved", "flow_changed": "with another flow"}


class Headline(NamedTuple):
    label: str
    value: str
    note: str = ""


def subtitle(network: Network) -> str:
    sites, lines = int((network.nodes["kind"] == "terminal").sum()), len(network.lines)
    text = f"{counted(sites, 'site')} connected to {wording.sinks_called(network)} by {counted(lines, 'line')}."
    if stations := network.summary["counts"].get("stations"):
        text = f"{text[:-1]} on {len(network.summary['levels'])} levels, through {counted(stations, 'station')}."
    counts = (network.summary.get("changes") or {}).get("terminals") or {}
    if changed := [f"{counts[kind]:,} {word}" for kind, word in SITE_CHANGES.items() if counts.get(kind)]:
        text += f" Sites that differ from the earlier design's: {', '.join(changed)}."
    return text


def alerts(network: Network) -> Iterator[str]:
    sites = network.nodes[network.nodes["kind"].isin(["terminal", "unconnected"])]
    if len(out := sites[sites["kind"] == "unconnected"]):
        has_target = "min_connected_flow" in network.summary["options"] and network.summary.get("valid", True)
        flow, total = out["flow"].abs().sum(), sites["flow"].abs().sum()
        amount = wording.with_unit(f"{wording.number(flow)} of {wording.number(total)}", wording.flow_unit(network))
        yield (
            f"{len(out):,} of {counted(len(sites), 'site')} {'is' if len(out) == 1 else 'are'} not connected, "
            f"with {wording.percent(flow / total if total else 0)} of the flow ({amount})."
            + (" The target is met without them." if has_target else " Connecting them would not pay.")
            * all(out.get("reason", out["kind"]) == "uneconomic")
        )
    if not network.summary.get("valid", True):
        problems = counted(len(network.summary["problems"]), "problem")
        yield f"These lines cannot be built as drawn: see the {problems} below. The cost does not include any mending."


def checks(network: Network) -> str:
    """What the figures have been checked against, and what they have not."""
    if not whole_physics(network):
        return "A planning estimate. Pressure and voltage are not checked, and routes are not surveyed."
    sentences: list[str] = []
    for level in level_summaries(network.summary):
        own = (level.get("physics") or {}).get("checked", [])
        sentences += [f"Level {level['level']}:", *own] if own and "level" in level else own
    checked = " ".join([*sentences, unchecked(network.summary)]).rstrip()
    opening = "Checked at steady flow." if network.summary.get("valid", True) else "These checks pass, and no others."
    return f"{opening * bool(checked)} {checked} Costs are a planning estimate, and routes are not surveyed.".lstrip()


def warnings(network: Network) -> list[str]:
    """The warnings that no table tells better, in a manager's words."""
    told = {problem["message"] for problem in network.summary.get("problems", [])}
    own = [one for one in notices_in(network.summary) if one not in told]
    return [wording.plain(one.without_remedy()) for one in own if one.code not in ("more_problems", "left_out")]


def headlines(network: Network) -> list[Headline]:
    summary = network.summary
    has_existing = bool((summary.get("lengths_m") or {}).get("existing"))
    label = "New spend" if has_existing else "Total cost"
    note = wording.cost_unit(network)
    if "unpriced" in network.tables:
        left_out = wording.distance(network.tables["unpriced"]["length_m"].sum())
        note += f"{', ' * bool(note)}without {left_out} of the drawing"
    cost = Headline(label, wording.rounded(network.total_cost), note)
    return [
        cost,
        *_compared(network),
        *_losses(network),
        *_energy(network),
        _length(network),
        *_stations(network),
        *(one for level in each_level(network) for one in (*_worst(level), *_backup(level))),
        *_longest(network),
    ]


def _length(network: Network) -> Headline:
    summary, note = network.summary, counted(len(network.lines), "line")
    if existing_m := (summary.get("lengths_m") or {}).get("existing"):
        in_use = network.lines.query("status == 'existing' and flow > 0")["length_m"].sum()
        note = f"and {wording.distance(in_use)} of existing lines in use"
        return Headline("Length to build", wording.distance(summary["total_length_m"] - existing_m), note)
    if "slope_length_m" in summary:
        note = f"{wording.distance(summary['slope_length_m'])} with the slopes"
    return Headline("Total length", wording.distance(summary["total_length_m"]), note)


def _compared(network: Network) -> Iterator[Headline]:
    """The change from the earlier design, or else the saving on the cheapest usual layout that keeps the limits."""
    unit = wording.cost_unit(network)
    if changes := network.summary.get("changes"):
        if changes.get("built") or changes.get("unpriced"):  # the change is the whole cost, or no true saving
            return
        change = round(changes["cost_change"], 6)
        before = wording.with_unit(wording.rounded(changes["old_cost"]), unit)
        yield Headline("Change in cost", wording.signed(wording.rounded(abs(change)), change), f"from {before}")
    elif "penalties" not in network.summary and (others := fair_baselines(network.summary)):  # or it is not money
        name, other = next(iter(others.items()))
        linked = network.summary["baselines"].get("spanning_tree") or other
        if name == "shortest_path_tree" and other["total_cost"] > FAR_FETCHED * linked["total_cost"]:
            return
        if abs(money := saved(network.summary, other)) > 5e-7 * network.total_cost:
            how = f"{wording.percent(abs(other['saving']))} {'less' if money > 0 else 'more'}"
            note = f"{unit}{', ' * bool(unit)}{how} than {layout_name(name).lower()}"
            note += f", counting {also}" if (also := also_counted(network.summary)) else ""
            yield Headline("Saving" if money > 0 else "Extra cost", wording.rounded(abs(money)), note)


def _losses(network: Network) -> Iterator[Headline]:
    physics = whole_physics(network)
    if physics.get("loss_kw") is not None:
        lost = f"{wording.number(physics['loss_kw'], 3)} kW"
        if physics.get("loss_cost"):
            note = f"{wording.cost_unit(network)} for {lost}, on top of the cost".strip()
            yield Headline("Value of losses", wording.rounded(physics["loss_cost"]), note)
        else:
            yield Headline("Losses", lost, "not priced")


def _energy(network: Network) -> Iterator[Headline]:
    """Of a pipeline."""
    physics = whole_physics(network)
    lost, used = physics.get("heat_loss_kw"), physics.get("booster_kw", 0) + physics.get("source_kw", 0)
    if physics.get("loss_cost") and "loss_kw" not in physics:
        parts = [f"{wording.number(used, 3)} kW of {'pumping' if physics['is_dense'] else 'compression'}"]
        parts += [f"{wording.number(lost, 3)} kW of heat lost"] if lost else []
        note = f"{wording.cost_unit(network)} for {' and '.join(parts)}, on top of the cost".strip()
        yield Headline("Value of energy", wording.rounded(physics["loss_cost"]), note)
    elif lost:
        yield Headline("Heat loss", f"{wording.number(lost, 3)} kW", "not priced")


def _stations(network: Network) -> Iterator[Headline]:
    counts = network.summary["counts"]
    parts = {kind: counted(counts[name], kind) for kind, name in TABLES.items() if counts.get(name)}
    if "booster" in parts:
        parts["booster"] += f" with {wording.number(whole_physics(network)['booster_kw'], 3)} kW"
    if (between := network.tables.get("stations")) is not None:
        loaded = f"loaded up to {wording.percent(between['utilisation'].max())}"
        parts["station"] = f"{len(between):,} between the levels, {loaded}" if parts else loaded
    if parts:
        total = sum(counts.get(name, 0) for name in (*TABLES.values(), "stations"))
        yield Headline("Stations", f"{total:,}", " and ".join(parts.values()))


def _backup(level: Network) -> Iterator[Headline]:
    if not (backup := level.summary.get("backup")):
        return
    note = "failures of a line are made good"
    names = [name for name in ("loading", *telling_extremes(level.summary)) if name in backup]
    texts = [wording.figures(level, name, pd.Series([backup[name]]), unit=True)[0] for name in names]
    worst = (f"{text} loading" if name == "loading" else text for name, text in zip(names, texts, strict=True))
    note += f", at worst with {' and '.join(worst)}" * bool(names)
    yield Headline(on_level("Backup", level.summary), f"{backup['restored']:,} of {backup['lines']:,}", note)


def _worst(network: Network) -> Iterator[Headline]:
    nodes, level = network.nodes, level_of(network)
    worst = (network.summary.get("physics") or {}).get("worst")
    if level and worst:
        (value,) = wording.figures(network, level, pd.Series([float(worst["value"])]), unit=True)
        place = f"on Line {worst['line_id']}"
        if worst["node_id"] is not None:
            place = f"at {dict(zip(nodes['node_id'], wording.node_names(network), strict=True))[worst['node_id']]}"
        margin = worst["margin"]
        state = f"with a margin of {wording.percent(round(max(margin, 0), 5))}" if margin > -1e-9 else "past its limit"
        note = f"{place}{' at rest' * worst['at_rest']}, {state}"
        label = f"Worst {column_in(network.summary, level).label.lower()}"
        yield Headline(on_level(label, network.summary), value, note)


def _longest(network: Network) -> Iterator[Headline]:
    limits = set(wording.limits_m(network.nodes[network.nodes["kind"] == "terminal"]))
    if limits - {np.inf} or not (network.summary.get("physics") or {}).get("worst"):
        limit = "each site has its own limit" if len(limits) > 1 else ""
        if len(limits) == 1 and limits != {np.inf}:
            limit = f"limit {wording.round_distance(max(limits))}"
        yield Headline("Longest path", wording.distance(network.summary["longest_path_m"]), limit)
