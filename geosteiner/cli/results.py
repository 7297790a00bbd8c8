"""Where a command's network goes, and the short summary that it prints."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, counted
from ..model.columns import FLOW, MONEY, column, unit_name
from ..model.values import flagged
from ..results.exports.output import check_destination
from . import console

if TYPE_CHECKING:
    from ..model.network import Network

_BASELINES = {
    "shortest_path_tree": "Shortest-path tree",
    "spanning_tree": "Spanning tree",
    "spanning_tree_within_limits": "  within the limits",
    "tree_with_ties": "Tree with ties",
}
_LEVELS = {"electricity": "voltage", "heat": "difference"}


@dataclass(frozen=True)
class Destinations:
    output: str | None
    map: str | None
    overwrite: bool
    tiles: str | None = None
    columns: list[str] | None = None

    def check(self, inputs: Iterable[str]) -> None:
        """Raise InputError now for whatever would stop the writing later."""
        inputs = list(inputs)
        if self.tiles is not None:
            from ..results.report.backgrounds import background

            if self.map is None:
                raise InputError(
                    f"{flagged('tiles')} is the background of the report's map.",
                    remedy=f"Name the report with {flagged('map')}.",
                )
            background(self.tiles)
        if self.columns and self.map is None:
            raise InputError(
                f"{flagged('columns')} adds to the report.", remedy=f"Name the report with {flagged('map')}."
            )
        if self.map is not None:
            if Path(self.map).suffix.lower() not in (".html", ".htm"):
                raise InputError(f'The map is a web page, so its name must end in .html, unlike "{self.map}".')
            check_destination(self.map, overwrite=self.overwrite, inputs=inputs)
        if self.output is not None:
            from ..results.exports import export, geopackage

            writer = export if Path(self.output).suffix.lower() in export.SUFFIXES else geopackage
            writer.check_target(self.output, overwrite=self.overwrite, inputs=inputs)

    def write(self, network: "Network") -> None:
        if self.output is not None:
            network.to_file(self.output, overwrite=self.overwrite)
        if self.map is not None:
            network.to_file(self.map, overwrite=self.overwrite, tiles=self.tiles, columns=self.columns)


def show(network: "Network", as_json: bool, written: Destinations | None = None, more: Iterable[str] = ()) -> None:
    """Print a network's warnings and its summary, followed by `more` lines."""
    for warning in network.summary["warnings"]:
        console.warn(warning)
    lines = [*_summary(network), *more]
    if written is not None:
        files = " and ".join(filter(None, [written.output, written.map]))
        lines.append(f"Wrote {files}." if files else "Nothing was saved: name a file with -o or --map.")
    console.result("\n".join(lines), network.summary, as_json=as_json)


def _summary(network: "Network") -> Iterator[str]:
    from ..results.exports.levels import each_level, whole_physics
    from ..results.exports.profile import steepest

    summary, physics, levels = network.summary, whole_physics(network), each_level(network)
    counts, connected, model = summary["counts"], summary["connected"], summary["cost_model"]
    served = f"Connected {counted(connected['terminals'], 'terminal')}"
    if counts["unconnected"]:
        served = (
            f"Connected {connected['terminals']:,} of {counted(counts['terminals'], 'terminal')} "
            f"({connected['terminals_share']:.1%} of the sites, {connected['flow_share']:.1%} of the flow)"
        )
    yield f"{served} with {counted(counts['lines'], 'line')} and {counted(counts['junctions'], 'junction')}."
    rows = {
        "Cost": f"{amount(summary['total_cost'])} {unit_name(MONEY, summary)}",
        "Length": f"{amount(summary['total_length_m'] / 1000)} km",
        "Longest path": f"{amount(summary['longest_path_m'] / 1000)} km",
    }
    if lengths := summary.get("lengths_m"):
        rows["Length"] += f" ({', '.join(f'{amount(m / 1000)} km {status}' for status, m in lengths.items() if m)})"
    if "penalties" in summary:
        rows["Penalties"] = f"{amount(summary['penalties'])}, which steer the design but are not money"
    rows |= {column(name).label: f"{percent:.1f}%" for name, percent in steepest(network).items()}
    if model.get("largest_capacity"):
        total = f"{amount(summary['total_flow'])} {model['flow_unit'] or ''}".rstrip()
        rows["Total flow"] = f"{total} (the largest size carries {amount(model['largest_capacity'])})"
    if diversity := summary.get("diversity"):
        peak = f"{amount(diversity['peak_flow'])} {unit_name(FLOW, summary)}".rstrip()
        rows["Peak flow"] = f"{peak} for {counted(diversity['customers'], 'customer')}, with diversity"
    for level in levels:
        own = _physics(level.summary["physics"]) if level.summary.get("physics") else {}
        own |= _backup(level.summary) if "backup" in level.summary else {}
        if len(levels) > 1:  # the spaces after a title keep those of two levels apart
            at, total = level.summary["level"], f"{amount(level.summary['total_length_m'] / 1000)} km"
            rows[f"Level {at}"] = f"{total}, costing {amount(level.total_cost)}" + " with its stations" * (
                at < len(levels)
            )
            own = {f"  {title}{' ' * at}": text for title, text in own.items()}
        rows |= own
    if physics:
        rows |= _losses(physics, summary["objective"]) | _pipeline(network, physics)
    rows |= _grid(network)
    if summary.get("lower_bound") is not None:
        rows["Lower bound"] = f"{amount(summary['lower_bound'])}, a gap of {summary['gap']:.2%} ({summary['bound_of']})"
    for name, baseline in (summary.get("baselines") or {}).items():
        verdict = f"this network saves {baseline['saving']:.1%}" if baseline["saving"] >= 0 else "cheaper"
        verdict += ", counting energy" * ("source_kw" in physics) + ", counting penalties" * ("penalties" in summary)
        breaks = "" if baseline["keeps_limits"] else ", and breaks a limit"
        rows[_BASELINES.get(name, name)] = f"{amount(baseline['total_cost'])}{breaks} ({verdict})"
    for phase in summary.get("phases") or ():
        rows[f"Phase {phase['phase']}"] = f"{amount(phase['cost'])} for {counted(phase['terminals'], 'terminal')}"
    rows["CRS"] = summary.get("crs_name", summary["crs"])
    yield from (f"  {title.rstrip():<20}{text}".rstrip() for title, text in rows.items())


def _physics(physics: Mapping[str, Any]) -> dict[str, str]:
    text = physics["text"] + (", on level ground" if physics["heights"] == "level" and "loss_kw" not in physics else "")
    rows = {"Voltage" if "loss_kw" in physics else "Pressure": text}
    if worst := physics.get("worst"):
        place = f"at node {worst['node_id']}" if worst["node_id"] else f"on line {worst['line_id']}"
        unit = "bar" if physics["kind"] == "heat" else worst["unit"]
        value, limit = (f"{_level(worst[name])} {unit}" for name in ("value", "limit"))
        if "loss_kw" in physics:
            value, limit = f"{value} ({worst['value'] - 1:+.1%})", f"{worst['limit'] - 1:+.1%}"
        state = f"{value}{' at rest' * worst['at_rest']} {place}, against a limit of {limit}"
        rows[f"Worst {_LEVELS.get(physics['kind'], 'pressure')}"] = state
        rows["Least margin"] = f"{round(worst['margin'], 6) + 0.0:.1%}"
    if "greatest_velocity_m_s" in physics:
        if physics["kind"] != "heat":
            rows["At rest"] = f"up to {_level(physics['greatest_pressure_at_rest_barg'])} barg"
        rows["Velocity"] = f"up to {physics['greatest_velocity_m_s']:.3g} m/s"
    return rows


def _losses(physics: Mapping[str, Any], objective: float) -> dict[str, str]:
    if not physics.get("loss_kw"):
        return {}
    worth = f", worth {amount(physics['loss_cost'])} ({amount(objective)} with the cost)"
    return {"Losses": f"{amount(physics['loss_kw'])} kW{worth if physics['loss_cost'] else ''}"}


def _backup(level: Mapping[str, Any]) -> dict[str, str]:
    from ..results.exports.headings import column_in
    from ..results.exports.levels import telling_extremes

    backup = level["backup"]
    worst = [f"loading up to {backup['loading']:.1%}"] if "loading" in backup else []
    for name in (name for name in telling_extremes(level) if name in backup):
        worst.append(f"{column_in(level, name).label.lower()} {_level(backup[name])} {column_in(level, name).unit}")
    rows = {"Backup": f"for {backup['restored']:,} of the {counted(backup['lines'], 'line')} that need it"}
    return rows | ({"After a failure": ", ".join(worst)} if worst else {})


def _grid(network: "Network") -> dict[str, str]:
    """Its stations between levels, its open points and its shared trenches."""
    rows, tables = {}, network.tables
    if (stations := tables.get("stations")) is not None:
        sizes = ", ".join(f"{count:,} x {size}" for size, count in stations["size"].value_counts().items())
        rows["Stations"] = f"{sizes}, loaded up to {stations['utilisation'].max():.1%}"
    if count := network.summary["counts"].get("open_points"):
        rows["Open points"] = f"{count:,}"
    if len(trenches := tables.get("trenches", network.lines[:0])):
        most = trenches["circuits"].max()
        rows["Shared trenches"] = f"{amount(trenches['length_m'].sum() / 1000)} km, with up to {most} circuits"
    return rows


def _pipeline(network: "Network", physics: Mapping[str, Any]) -> dict[str, str]:
    """Its stations, its valves and its energy."""
    from ..results.exports.stations import sink_valves

    summary, lines, rows = network.summary, network.lines, {}
    counts = summary["counts"]
    if "greatest_gradient_pa_m" in physics and physics["options"].get("max_gradient"):
        rows["Friction"] = f"up to {amount(physics['greatest_gradient_pa_m'])} Pa/m"
    if "supply_barg" in lines and len(lines):
        rows["Supply pipe"] = f"up to {_level(lines['supply_barg'].max())} barg"
    if "boosters" in counts:
        power = f", with {amount(physics['booster_kw'])} kW" * bool(counts["boosters"])
        rows["Boosters"] = f"{counts['boosters']:,}{power}"
    if "regulators" in counts:
        rows["Regulators"] = f"{counts['regulators']:,}"
    if len(valves := sink_valves(network)):
        rows["Valves at sinks"] = f"{len(valves):,}, holding back up to {_level(valves['valve_bar'].max())} bar"
    if "heat_loss_kw" in physics:
        rows["Heat loss"] = f"{amount(physics['heat_loss_kw'])} kW"
    if "source_kw" in physics:
        needed = physics.get("needed_at_sink_barg")
        unit = "bar" if physics["kind"] == "heat" else "barg"
        level = "" if needed is None else f", for the {_level(needed)} {unit} that the sink has to give"
        rows["Power at sources"] = f"{amount(round(physics['source_kw'], 3))} kW{level}"
        rows["Energy"] = (
            f"worth {amount(round(physics['loss_cost'], 3))} ({amount(summary['objective'])} with the cost)"
        )
    return rows


def _level(value: float) -> str:
    """Without what rounding leaves of a pressure that is at a limit of 0."""
    return f"{round(value, 4) + 0.0:.4g}"


def amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def changes_in_words(changes: Mapping[str, Any]) -> Iterator[str]:
    terminals, change = changes["terminals"], changes["cost_change"]
    yield "Terminals: {moved:,} moved, {flow_changed:,} with a new flow, {added:,} added, {removed:,} removed.".format(
        **terminals
    )
    yield "Lines: {kept:,} kept, {resized:,} resized, {moved:,} moved, {added:,} added, {removed:,} removed.".format(
        **changes
    )
    if changes.get("built"):
        yield f"The new spend is {amount(change)}."
        return
    if changes.get("unpriced"):
        yield f"The costs cannot be compared: {changes['unpriced']:,} of the earlier lines are drawn but not priced."
        return
    share = f" ({change / changes['old_cost']:+.2%})" if changes["old_cost"] else ""
    yield f"The cost has {'fallen' if change < 0 else 'risen'} by {amount(abs(change))}{share}."
