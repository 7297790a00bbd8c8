"""The page that sets a sweep's networks side by side."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import __version__
from ...errors import counted
from ...model import columns, symbols
from ..exports.levels import labelled_sizes, whole_physics
from ..exports.stations import TABLES
from . import headline, wording
from .alternatives import side_by_side, with_routes
from .curves import Swept, chart_of, drawn, shared_unit
from .looks import Look, by_size
from .markup import render
from .picture import framed, picture
from .scene import Scene, line_widths
from .sections.assumptions import assumptions, for_engineers, option_value
from .sections.table import Bar, Cell, Section
from .wording import option_label

MOST_PICTURES = 12
OWN_LIMITS = (
    "Each design is checked against its own limits. Costs are a planning estimate, and routes are not surveyed."
)


class Shown(NamedTuple):
    title: str
    scene: Scene
    picture: str
    figures: str
    left_out: str


def comparison_page(sweep: Swept) -> str:
    networks, titles = sweep.networks, _titles(sweep)
    own = _scenarios(sweep, titles) if sweep.comparison is None else side_by_side(networks, sweep.comparison)
    differs = "Differs by scenario" if sweep.comparison is None else "Differs by alternative"
    files = zip(sweep.results["name"], sweep.results["file"], strict=True)
    return render(
        "comparison.html" if sweep.comparison is None else "alternatives.html",
        **own,
        alerts=list(_alerts(sweep)),
        checks=_shared([{"": headline.checks(one)} for one in networks.values()], OWN_LIMITS).get("", ""),
        assumptions=_shared([assumptions(one) for one in networks.values()], differs),
        for_engineers=_shared([for_engineers(one) for one in networks.values()], differs),
        files={titles[name]: file for name, file in files if name in networks},
        warnings=list(dict.fromkeys(warning for one in networks.values() for warning in headline.warnings(one))),
        all_warnings=list(dict.fromkeys(text for one in networks.values() for text in one.summary["warnings"])),
        version=__version__,
    )


def _scenarios(sweep: Swept, titles: dict[str, str]) -> dict[str, Any]:
    """What only the page of a sweep has."""
    results, networks = sweep.results, sweep.networks
    sizes = labelled_sizes(*networks.values())
    shown = list(_pictures(sweep, titles, sizes))
    charts = [chart_of(sweep)] if networks else []
    if results["connected_flow"].round(9).nunique() > 1 and results["cost_per_flow"].notna().any():
        charts.append(chart_of(sweep, "cost_per_flow"))
    keyed = max((one.scene for one in shown), key=lambda scene: len(scene.markers()), default=None)
    return {
        "title": "Scenarios compared",
        "subtitle": f"{counted(len(results), 'scenario')}, {len(networks):,} with a design.",
        "charts": [drawn(chart) for chart in charts if chart.joined],
        "results": _results(sweep),
        "notes": list(_notes(sweep, titles)),
        "shown": shown,
        "designs": len(networks),
        "scene": keyed,
        "looks": keyed and [by_size(keyed.network, sizes)],
        "usage": _usage(sweep, shown[0].scene) if shown and len(networks) > 1 and len(sweep.usage) else None,
    }


def _titles(sweep: Swept) -> dict[str, str]:
    """Each scenario's own name, or else what it changes."""
    titles = {}
    for row in sweep.results.to_dict("records"):
        changes = [f"{option_label(one)}: {option_value(one, row[one]) or 'none'}" for one in sweep._varied]
        titles[row["name"]] = row["name"] if row["name"] in sweep._named else ", ".join(changes) or row["name"]
    return titles


def _alerts(sweep: Swept) -> Iterator[str]:
    results = sweep.results
    if partial := int((results["unconnected"].fillna(0) > 0).sum()):
        yield (
            f"{counted(partial, 'scenario')} {'leaves' if partial == 1 else 'leave'} sites out. "
            "A lower cost there buys less: compare the flow that is connected."
        )
    if none := len(results) - len(sweep.networks):
        yield f"{counted(none, 'scenario')} {'has' if none == 1 else 'have'} no design."


def _results(sweep: Swept) -> Section:
    results, money = sweep.results, shared_unit(sweep, columns.MONEY)
    dearest, per_flow = (
        np.nan_to_num(results[name].astype(float).max()) or 1 for name in ("total_cost", "cost_per_flow")
    )
    named = ["Scenario"] * bool(sweep._named or not sweep._varied)
    headings = [*named, *map(option_label, sweep._varied), "Sites connected"]
    headings += [
        wording.heading("Flow connected", shared_unit(sweep, columns.FLOW)),
        "",
        wording.heading("Total cost", money),
    ]
    headings += [wording.heading("Cost per unit of flow", money), "Length", "Longest path"]
    physics = [whole_physics(network) for network in sweep.networks.values()]
    losses = any(one.get("loss_cost") for one in physics)
    what = "losses" if any("loss_kw" in one for one in physics) else "energy"
    headings += [wording.heading(f"Value of {what}", money), wording.heading(f"Cost with {what}", money)] * losses
    stations = [
        name for name in (*TABLES.values(), "stations") if any(name in one.tables for one in sweep.networks.values())
    ]
    headings += [name.capitalize() for name in stations]
    first, rows = len(named) + len(sweep._varied), []
    for row in results.to_dict("records"):
        cells: list[Cell] = [row["name"]] * len(named)
        cells += [option_value(option, row[option]) or "not set" for option in sweep._varied]
        if (network := sweep.networks.get(row["name"])) is None:
            cells += ["", "", "", "No design"]
        else:
            connected, lost = network.summary["connected"], whole_physics(network).get("loss_cost") or 0
            share = f" ({connected['flow_share']:.0%})" if row["unconnected"] else ""
            cells += [
                f"{connected['terminals']:,} of {network.summary['counts']['terminals']:,}",
                wording.number(connected["flow"]) + share.replace("100%", "over 99%"),
                Bar(network.total_cost / dearest, "partial" if row["unconnected"] else ""),
                wording.column_number(network.total_cost, dearest),
                wording.column_number(row["cost_per_flow"], per_flow) if pd.notna(row["cost_per_flow"]) else "",
                wording.distance(row["total_length_m"]),
                wording.distance(row["longest_path_m"]),
                *(wording.column_number(cost, dearest) for cost in [lost, network.total_cost + lost] * losses),
                *(f"{network.summary['counts'].get(name, 0):,}" for name in stations),
            ]
        rows.append(cells + [""] * (len(headings) - len(cells)))
    minor = (
        *range(1, first * len(named)),
        first,
        first + 5,
        first + 6,
        first + 7,
        *range(len(headings) - len(stations), len(headings)),
    )
    note = "A striped bar leaves sites out." if (results["unconnected"].fillna(0) > 0).any() else ""
    return Section("Results", headings, list(rows), note, text_columns=first, minor=minor)


def _notes(sweep: Swept, titles: dict[str, str]) -> Iterator[tuple[str, str]]:
    for row in sweep.results.to_dict("records"):
        if row["name"] not in sweep.networks:
            yield titles[row["name"]], f"No design. {wording.plain(sweep._messages[row['name']])}"
        elif donor := sweep.networks[row["name"]].summary.get("design_from"):
            yield (
                titles[row["name"]],
                f'It takes the design of "{titles.get(donor, donor)}", which suits it and costs less.',
            )


def _pictures(sweep: Swept, titles: dict[str, str], sizes: list[str]) -> Iterator[Shown]:
    """All at one scale, with the same colours and widths."""
    shown = list(sweep.networks.items())[:MOST_PICTURES]
    greatest = max((network.lines["flow"].abs().to_numpy(float).max(initial=0) for _, network in shown), default=0)
    for at, (name, network) in enumerate(shown):
        boxes = np.array(
            [layer.to_crs(network.nodes.crs).total_bounds for _, one in shown for layer in (one.nodes, one.lines)]
        )
        (west, south), (east, north) = np.nanmin(boxes[:, :2], axis=0), np.nanmax(boxes[:, 2:], axis=0)
        scene = replace(framed(network, (west, south, east, north)), widest_flow=greatest)
        yield Shown(
            titles[name],
            scene,
            picture(scene, by_size(network, sizes), f"scenario-{at}", 600, small=True),
            wording.cost_and_length(network),
            next(headline.alerts(network), ""),
        )


def _usage(sweep: Swept, first: Scene) -> dict[str, Any]:
    """The routes of all designs, wider and darker where more of them pass."""
    routes, count = with_routes(first.network, sweep.usage.assign(flow=sweep.usage["share"] ** 3)), len(sweep.networks)
    colours, numbers = symbols.size_colours(count), sorted({1, (count + 1) // 2, count})
    look = Look("", "", [], [colours[number - 1] for number in sweep.usage["scenarios"]])
    scene = replace(framed(routes), widest_flow=1.0)
    widths = line_widths([(number / count) ** 3 for number in numbers], 1.0, scene.symbol_scale)
    return {
        "picture": picture(scene, look, "usage", 900),
        "within": wording.distance(sweep.usage["within_m"].iloc[0]),
        "key": [(f"{n} of {count}", colours[n - 1], width) for n, width in zip(numbers, widths, strict=True)],
    }


def _shared(facts: list[dict[str, str]], otherwise: str) -> dict[str, str]:
    """Each fact, where all designs agree on it."""
    names = dict.fromkeys(name for one in facts for name in one)
    return {name: facts[0][name] if len({one.get(name) for one in facts}) == 1 else otherwise for name in names}
