"""The rules by which QGIS draws each layer of a network, in the colours of the report."""

from collections.abc import Mapping
from itertools import cycle, pairwise
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from ...formats.names import level_of, node_kinds
from ...model import columns, symbols
from ...model.cost_model import figure
from ...model.network import Network
from . import qml
from .headings import column_in
from .levels import each_level, labelled_sizes, level_name, on_level
from .qml import ELSE, StyleRule
from .stations import stands_on_sink

THINNEST, WIDEST = symbols.THINNEST_PX * qml.MM_PER_PX, symbols.WIDEST_PX * qml.MM_PER_PX
_NOT_EXISTING = "\"status\" IS NOT 'existing'"
_FLOW = 'abs("flow")'
MOST_RUNS = 6  # that are drawn side by side


def line_legends(network: Network) -> dict[str, list[StyleRule]]:
    """Each way to draw the lines that tells something, by what it shows. The first is the default."""
    lines = network.lines
    greatest = float(np.nan_to_num(max(map(abs, lines.get("flow", [])), default=0))) or 1.0
    width = f"{THINNEST:.3f} + {WIDEST - THINNEST:.3f} * sqrt(clamp(0, coalesce({_FLOW}, 0) / {greatest!r}, 1))"

    def wide_as_flow(entries: list[tuple[str, str, str]]) -> list[StyleRule]:
        return [StyleRule(label, test, qml.line(colour, 0.8, width_rule=width)) for label, test, colour in entries]

    found = {"size": _by_size(network), "flow": _by_flow(network, greatest, width)}
    if len(levels := each_level(network)) > 1:
        names = enumerate((level_name(one.summary) for one in levels), 1)
        entries = [(name, qml.among("level", [at]), symbols.level_colour(at)) for at, name in names]
        found = {"level": wide_as_flow(entries), **found}
    found = {name: _with_statuses(rules, lines) for name, rules in found.items() if rules}
    if (level := level_of(network)) is not None:
        bands, entries = _level_bands(network, level), []
        for number, (label, colour) in enumerate(bands.key):  # a line has the level of its end away from the sink
            if starts := network.nodes["node_id"][bands.places == number].tolist():
                entries.append((label, qml.among("from_node", starts), colour))
        found[column_in(network.summary, level).label.lower()] = wide_as_flow(entries)
    if "utilisation" in lines and lines["utilisation"].notna().any():
        found["loading"] = wide_as_flow(_by_loading())
    for name in ("status", "feeder", "phase"):
        if name in lines and lines[name].nunique() > 1:
            words = sorted(lines[name].dropna().unique().tolist())
            colours = map(symbols.STATUSES.__getitem__, words) if name == "status" else cycle(symbols.DISTINCT)
            labels = [word.capitalize() if name == "status" else f"{name.capitalize()} {_said(word)}" for word in words]
            tests = [qml.among(name, [word]) for word in words]
            found[name] = wide_as_flow(list(zip(labels, tests, colours, strict=False)))
    if "circuits" in lines and (bands_of := symbols.trench_bands(lines["circuits"][lines["circuits"] > 1])):
        shared = [(f"Somewhere {label}", qml.among("circuits", counts), colour) for label, colour, counts in bands_of]
        found["circuits"] = wide_as_flow([("Alone", 'coalesce("circuits", 1) <= 1', symbols.LINE), *shared])
    if "normally_open" in lines and lines["normally_open"].any():
        found = {name: _with_open_lines(rules) for name, rules in found.items()}
    if several := _several_runs(network):
        cases = " ".join(f"WHEN {qml.among('size', [size])} THEN {runs}" for size, runs in several.items())
        count, most = f"CASE {cases} END", min(max(several.values()), MOST_RUNS)
        found = {
            name: [rule._replace(symbol=qml.side_by_side(rule.symbol, count, most)) for rule in rules]
            for name, rules in found.items()
        }
    return {name: _with_the_rest(rules, _arrows(network)) for name, rules in found.items()}


def _several_runs(network: Network) -> dict[str, int]:
    """The number of runs side by side in each size that has several, such as "2 x large + small"."""
    found = {}
    for level in each_level(network):
        listed = {size[0] for size in (level.summary.get("cost_model") or {}).get("sizes", [])}
        for size in sorted(set(level.lines.get("size", pd.Series()).dropna()) - listed):
            counts = ["1" if part in listed else part.partition(" x ")[0] for part in size.split(" + ")]
            found[size] = sum(int(count) if count.isdecimal() else 1 for count in counts)
    return {size: runs for size, runs in found.items() if runs > 1}


def _with_the_rest(rules: list[StyleRule], arrows: list[StyleRule]) -> list[StyleRule]:
    """Such as a line that is drawn later. ELSE would pass over one that has an arrow."""
    drawn = " OR ".join(f"({rule.filter or 'true'})" for rule in rules)
    rest = f"NOT coalesce({drawn}, false)" if arrows else ELSE
    return [*rules, StyleRule("Other", rest, qml.line(symbols.NO_GO, THINNEST)), *arrows]


def _arrows(network: Network) -> list[StyleRule]:
    """There are none unless some flow runs against the study's direction. Lines are drawn toward the sink."""
    if "flow" not in network.lines or not (network.lines["flow"] < 0).any():
        return []
    physics = each_level(network)[0].summary.get("physics") or {}
    toward, away = ("<", ">") if physics.get("direction") == "distribution" else (">", "<")
    return [
        StyleRule("Flow toward the sink", f'"flow" {toward} 0', qml.arrow(symbols.INK, False), 3),
        StyleRule("Flow away from the sink", f'"flow" {away} 0', qml.arrow(symbols.SINK, True), 3),
    ]


def _by_loading() -> list[tuple[str, str, str]]:
    """A line that is just full is not overloaded, whatever the rounding."""
    entries, low = [], None
    for high, colour in symbols.LOADINGS:
        test = f'"utilisation" <= {high + 1e-6!r}' + (f' AND "utilisation" > {low + 1e-6!r}' if low else "")
        entries.append((f"Loaded {f'{low:.0%} to' if low else 'up to'} {high:.0%}", test, colour))
        low = high
    return [*entries, ("Overloaded", f'"utilisation" > {1 + 1e-6!r}', symbols.GIVEN_UP)]


def _said(word: object) -> str:
    return f"{word:.12g}" if isinstance(word, float) else str(word)


def _by_size(network: Network) -> list[StyleRule]:
    sizes = labelled_sizes(network)
    tests: dict[str, str] = {}
    for level in each_level(network):
        within = f" AND {qml.among('level', [level.summary['level']])}" if "level" in level.summary else ""
        own = level.lines.get("size", pd.Series()).dropna().unique()
        tests |= {on_level(size, level.summary): qml.among("size", [size]) + within for size in own}
    widths = np.linspace(0.5, min(WIDEST, 0.25 + 0.25 * len(sizes)), len(sizes))
    drawn = zip(sizes, symbols.size_colours(len(sizes)), widths, strict=True) if sizes else ()
    return [StyleRule(size, tests[size], qml.line(colour, width)) for size, colour, width in drawn]


def _by_flow(network: Network, greatest: float, width: str) -> list[StyleRule]:
    """The width follows the flow without steps. The bands are there for the legend."""
    unit = columns.unit_name(columns.FLOW, network.summary)
    tops = [float(f"{share * greatest:.2g}") for share in (0.05, 0.25)] + [greatest]
    rules = []
    for low, high in pairwise([0.0, *tops]):
        test = " AND ".join([f"{_FLOW} > {low!r}"] * bool(low) + [f"{_FLOW} <= {high!r}"] * (high < greatest))
        label = f"Flow {f'{figure(low)} to' if low else 'up to'} {figure(float(f'{high:.3g}'))} {unit}".strip()
        width_mm = float(symbols.line_widths((low + high) / 2, greatest)) * qml.MM_PER_PX
        rules.append(StyleRule(label, test, qml.line(symbols.LINE, width_mm, width_rule=width)))
    return rules


def _with_statuses(rules: list[StyleRule], lines: pd.DataFrame) -> list[StyleRule]:
    """What is built already is grey, and a locked route has a band beneath it."""
    rules, statuses = [rule._replace(height=1) for rule in rules], set(lines.get("status", []))
    if "existing" in statuses:
        rules = [rule._replace(filter=f"{rule.filter} AND {_NOT_EXISTING}") for rule in rules]
        built = qml.line(symbols.STATUSES["existing"], 0.7, style="dash")
        rules.append(StyleRule("Existing", qml.among("status", ["existing"]), built))
    if "locked" in statuses:
        rules.append(
            StyleRule("Locked", qml.among("status", ["locked"]), qml.line(symbols.STATUSES["locked"], WIDEST + 0.6))
        )
    return rules


def _with_open_lines(rules: list[StyleRule]) -> list[StyleRule]:
    """They are drawn on top, since one often lies beside a wider line."""
    closed = [rule._replace(filter=f'{rule.filter} AND NOT coalesce("normally_open", false)') for rule in rules]
    return [*closed, StyleRule("Normally open", '"normally_open"', qml.line(symbols.OPEN, 0.6, style="dash"), 2)]


def node_legend(network: Network) -> list[StyleRule]:
    """A marker for each kind of node that there is. Sites have the colour of their pressure or voltage."""
    kinds, level, scale = node_kinds(network), level_of(network), symbols.crowding(len(network.nodes))
    kinds = kinds.where(kinds.isin(symbols.ALL_MARKERS), "junction")
    idle, on_sink = network.nodes["node_id"][kinds == "unused_sink"].tolist(), stands_on_sink(network)
    rules: list[StyleRule] = []
    for height, (kind, drawn) in enumerate(symbols.ALL_MARKERS.items()):
        if not (stored := sorted(set(network.nodes["kind"][kinds == kind]))):
            continue
        test = qml.among("kind", stored)
        if idle and stored == ["sink"]:
            test += f" AND {'NOT ' * (kind == 'sink')}{qml.among('node_id', idle)}"
        entries = _by_level(network, level, test, drawn) if kind == "terminal" and level else [(test, drawn)]
        if kind in symbols.STATIONS and (ids := network.nodes["node_id"][on_sink & (kinds == kind)].tolist()):
            wider = drawn._replace(label=f"{drawn.label} at a sink", radius_px=symbols.ON_SINK_PX)
            entries = [(f"{test} AND NOT {qml.among('node_id', ids)}", drawn), (qml.among("node_id", ids), wider)]
        sized = [(filter_, one.label, qml.marker(one, scale if one.shrinks else 1)) for filter_, one in entries]
        rules[:0] = [StyleRule(label, filter_, symbol, height) for filter_, label, symbol in sized]
    return rules


def _by_level(network: Network, level: str, test: str, site: symbols.Marker) -> list[tuple[str, symbols.Marker]]:
    field, bands = qml.column(level), _level_bands(network, level)
    entries = [
        (f"{test} AND {_within(field, bands, at)}", site._replace(label=f"Site at {label}", fill=colour))
        for at, (label, colour) in enumerate(bands.key)
    ]
    unknown = (network.nodes[level].isna() & (network.nodes["kind"] == "terminal")).any()
    return entries + [(f"{test} AND {field} IS NULL", site)] * bool(unknown)


def _within(field: str, bands: symbols.Bands, at: int) -> str:
    ends = [f"{field} >= {edge!r}" for edge in bands.borders[:at][-1:]]
    ends += [f"{field} < {edge!r}" for edge in bands.borders[at : at + 1]]
    return " AND ".join(ends) or f"{field} IS NOT NULL"


def _level_bands(network: Network, level: str) -> symbols.Bands:
    levels = network.nodes[level].to_numpy(float, na_value=np.nan)
    bands = symbols.level_bands(levels, levels[network.nodes["kind"] == "sink"])
    return bands._replace(
        key=[(f"{label} {column_in(network.summary, level).unit}", colour) for label, colour in bands.key]
    )


def table_legend(name: str, table: pd.DataFrame) -> list[StyleRule]:
    """The rules for a further table. There are none for one with no geometry."""
    kinds = set(table.geom_type.dropna()) if "geometry" in table else set()
    if name == "changes":
        return _changed_lines(table)
    if name == "site_changes":
        colours = symbols.SITE_CHANGES
        return _by_change(table, {word: qml.marker(symbols.GONE._replace(fill=one)) for word, one in colours.items()})
    if name == "unpriced":
        return [StyleRule(symbols.UNPRICED, "", qml.line(symbols.PROBLEM.fill, 0.7, style="dash"))]
    if name == "trenches":
        bands, width = symbols.trench_bands(table["circuits"]), symbols.TRENCH_PX * qml.MM_PER_PX
        return [StyleRule(label, qml.among("circuits", own), qml.line(colour, width)) for label, colour, own in bands]
    if name == "outages" and kinds:
        return [
            StyleRule("Not all restored", '"flow_not_restored" > 0', qml.line(symbols.GIVEN_UP, 0.8), 1),
            StyleRule("Restored", '"flow_restored" > 0 AND "flow_not_restored" <= 0', qml.line(symbols.OPEN, 0.8)),
            StyleRule("Cuts nothing off", ELSE, qml.line(symbols.NO_GO, THINNEST)),
        ]
    if name == "sinks":
        return [
            StyleRule("Sink built", '"used"', qml.marker(symbols.MARKERS["sink"]), 1),
            StyleRule("Sink not built", ELSE, qml.marker(symbols.ALL_MARKERS["unused_sink"])),
        ]
    if name == "crossings" and "inside_m" in table and "Point" not in kinds:  # crossing a line takes no length
        inside = StyleRule("Inside an area", '"inside_m" > 0', qml.line(symbols.DEARER, 1.4, style="dot"))
        mark = StyleRule(
            symbols.CROSSING.label, "", qml.at_start(qml.marker(symbols.CROSSING, 1.7)), 1
        )  # wider than a line
        return [mark, inside] if (table["inside_m"] > 0).any() else [mark]
    marks = {"problems": symbols.PROBLEM, "bends": symbols.BEND, "crossings": symbols.CROSSING}
    drawn = (marks | {f"{kind}s": marker for kind, marker in symbols.STATIONS.items()}).get(name)
    if drawn is None and kinds == {"Point"}:
        drawn = symbols.MARKERS["junction"]._replace(label=name.replace("_", " ").capitalize(), radius_px=4.5)
    return [] if drawn is None else [StyleRule(drawn.label, "", qml.marker(drawn))]


def _changed_lines(table: pd.DataFrame) -> list[StyleRule]:
    """A change is a band along its line, so that the sizes still show. An earlier route is dotted."""
    new, bands = "\"version\" = 'new'", ("resized", "moved", "added")
    rules = _by_change(table, {change: qml.band(symbols.CHANGES[change], WIDEST + 2) for change in bands})
    earlier = f"NOT {new} AND {qml.among('change', ['removed', 'moved'])}"
    return [
        *(rule._replace(filter=f"{rule.filter} AND {new}") for rule in rules),
        StyleRule("Earlier route", earlier, qml.line(symbols.GIVEN_UP, 0.5, style="dot")),
    ]


def _by_change(table: pd.DataFrame, drawn: Mapping[str, Element]) -> list[StyleRule]:
    return [
        StyleRule(change.replace("_", " ").capitalize(), qml.among("change", [change]), symbol, height)
        for height, (change, symbol) in enumerate(drawn.items())
        if change in set(table["change"])
    ]
