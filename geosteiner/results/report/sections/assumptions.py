"""What a design rests on: a few facts for every reader, and the rest for engineers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ....errors import counted
from ....model.boosters import EFFICIENCY
from ....model.options import OPTIONS
from ...exports.headings import is_heat
from ...exports.levels import level_summaries, on_level, stations_source
from .. import wording
from ..wording import cell, column_number, distance, heading, number, option_label, percent, words
from .table import Bar, Section

if TYPE_CHECKING:
    from ....model.network import Network

INPUTS = {"terminals": "Sites", "cost_raster": "Cost of the ground", "obstacles": "Marked areas", "along": "Corridors"}
INPUTS |= {"cost": "Price list", "existing": "Existing lines", "locked": "Agreed routes", "elevation": "Heights"}
INPUTS |= {"class_raster": "Classes of ground", "class_polygons": "Classes of polygons"}
INPUTS |= {"penalty_raster": "Preferences, not money"}
INPUTS |= {"boosters_at": "Places for boosters", "at": "Places for stations", "stations": "Price list of the stations"}
# The options that a manager need not see: how the files were read, and how the search was run.
TECHNICAL = {"flow", "flow_scale", "default_flow", "sink_where", "cost", "per_line", "physics", "skip_unreachable"}
TECHNICAL |= {"method", "resolution", "effort", "seed", "time_limit", "tolerance", "elevation_field", "size_field"}
TECHNICAL |= {"class_field", "phase", "stations"}
FLOWS = ("sink_capacity", "max_flow", "max_unsecured_flow")
OF_LEVEL_ONE = ("Prices", "Source of prices", "Operation", option_label("backup"))


def assumptions(network: Network) -> dict[str, str]:
    """An upper level has only what was given for it."""
    found = {}
    for level in level_summaries(network.summary):
        is_upper = level.get("level", 1) > 1
        for name, text in _of_level(network, level, is_upper).items():
            found[on_level(name, level) if is_upper or name in OF_LEVEL_ONE else name] = text
    return {name: text for name, text in found.items() if text}


def _of_level(network: Network, summary: Mapping[str, Any], is_upper: bool) -> dict[str, str]:
    unit, flow_unit = wording.cost_unit(network), wording.flow_unit(network)
    model, inputs = summary.get("cost_model", {}), _inputs(summary)
    found = {"Prices": model.get("text", "")[:1].upper() + model.get("text", "")[1:]}
    if model.get("relative"):
        found["Prices"] += ". These are relative units, not money."
    if summary.get("per_line"):
        found["Charge per line"] = wording.with_unit(number(summary["per_line"]), unit)
    found["Source of prices"] = model.get("source") or ""
    if is_upper:
        offered = (f"{row['name']} at {number(row['cost'])} {unit}".rstrip() for row in summary["options"]["stations"])
        found |= {"Stations on offer": "; ".join(offered), "Source of the stations' prices": stations_source(summary)}
    else:
        found["Total flow"] = wording.with_unit(number(summary["total_flow"], 6), flow_unit)
    if not is_upper and (diversity := summary.get("diversity")):
        peak = wording.with_unit(number(diversity["peak_flow"]), flow_unit)
        found["Peak flow"] = (
            f"{peak} for {counted(diversity['customers'], 'customer')}, whose own peaks do not coincide"
        )
    if physics := summary.get("physics"):
        found["Operation"] = re.sub("^Co2", "CO2", physics["text"][:1].upper() + physics["text"][1:])
        if is_heat(summary):
            found["Operation"] += ". Pressures in bar are the difference between the supply and the return."
        if "loss_kw" not in physics and (price := physics["options"].get("loss_cost")):
            found["Value of energy"] = f"{wording.with_unit(number(price), unit)} per kW"
    for name, value in summary.get("options", {}).items():
        if name not in (*TECHNICAL, *inputs) and value is not False:
            found[option_label(name)] = option_value(name, value, unit)
            if name in FLOWS and not isinstance(value, str):
                found[option_label(name)] = wording.with_unit(number(value), flow_unit)
    for name, source in inputs.items():
        found[INPUTS.get(name) or words(name)] = _source(source, plain=True)
    return found


def for_engineers(network: Network) -> dict[str, str]:
    summary, crs, found = network.summary, network.nodes.crs, {}
    for level in level_summaries(summary):
        unshown = (*_inputs(level), "cost", "stations")
        given = (one for one in level.get("options", {}).items() if one[0] not in unshown and one[1] is not False)
        found[on_level("Options", level)] = ", ".join(_setting(name, value) for name, value in given)
    found |= {name: _source(source) for name, source in _inputs(summary).items()}
    found["Datum shifts"] = "; ".join(
        one["layer"] + (", of unknown accuracy" if one["accuracy_m"] is None else f", to {one['accuracy_m']:g} m")
        for one in summary.get("inputs", {}).get("transformations", [])
        if one["accuracy_m"] != 0
    )
    found["Lengths"] = f"Horizontal metres in {'a local grid' if crs is None else crs.name}"
    if summary.get("scale_error"):
        found["Lengths"] += f", within {max(summary['scale_error'], 0.0001):.2%} of true scale"
    if summary.get("lower_bound") is not None:
        found["Lower bound on the cost"] = f"{number(summary['lower_bound'], 6)}, a gap of {percent(summary['gap'])}"
        found["The bound holds for"] = summary.get("bound_of", "")
    return {name: text for name, text in found.items() if text}


def search(network: Network) -> Iterator[Section]:
    """The search's stages, and all the baselines, whether or not they keep the limits."""
    summary, unit = network.summary, heading("Cost", wording.cost_unit(network))
    for level in level_summaries(summary):
        if not (stages := {name: cost for name, cost in level.get("stage_costs", {}).items() if cost is not None}):
            continue
        dearest = max(stages.values()) or 1
        section = Section(on_level("Cost after each stage", level), ["Stage", "", unit], [], wide=False)
        section.rows = [
            [words(name), Bar(cost / dearest), column_number(cost, dearest)] for name, cost in stages.items()
        ]
        yield section
    if others := {name: one for name, one in (summary.get("baselines") or {}).items() if one}:
        columns = {
            "Layout": [words(name) for name in others],
            "Keeps the limits": [cell(bool(one.get("keeps_limits", True))) for one in others.values()],
            "Longest path": [distance(one["longest_path_m"]) for one in others.values()],
            unit: [column_number(one["total_cost"], network.total_cost) for one in others.values()],
        }
        yield Section.of("Baselines", columns, text_columns=2, wide=False)


def option_value(name: str, value: Any, money: str = "") -> str:
    if name == "boosters" and isinstance(value, Mapping):
        return _boosters(value, money)
    if name == "derating" and isinstance(value, list | tuple):
        return (
            ", ".join(f"{number(100 * share)}% with {count} circuits" for count, share in enumerate(value, 2))
            + " or more"
        )
    if name in ("grade_factor", "side_slope_factor") and isinstance(value, str):
        return re.sub(r"([^,=]+)=([^,]+)(,?)", r"×\2 at \1%\3 ", value).strip()
    if name == "backup" and isinstance(value, str):
        return f'for the sites that the field "{value}" marks'
    kind = OPTIONS[name].metavar if name in OPTIONS else ""
    if isinstance(value, int | float) and not isinstance(value, bool) and value == value:
        if "DISTANCE" in kind or name in ("buffer", "tolerance"):
            return wording.round_distance(value)
        if "MONEY" in kind:
            return wording.with_unit(number(value), money)
    return (
        f'each has its own, in the field "{value}"'
        if kind.endswith("|FIELD") and isinstance(value, str)
        else cell(value)
    )


def _boosters(given: Mapping[str, float], money: str) -> str:
    text = f"{wording.with_unit(number(given['cost']), money)} each"
    if given.get("cost_per_kw"):
        text += f" and {wording.with_unit(number(given['cost_per_kw']), money)} per kW"
    text += f", with an efficiency of {number(100 * given.get('efficiency', EFFICIENCY))}%"
    return text + (f" and a pressure ratio of at most {number(given['max_ratio'])}" if given.get("max_ratio") else "")


def _inputs(summary: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: source
        for name, source in summary.get("inputs", {}).items()
        if name not in ("id_column", "transformations")
    }


def _setting(name: str, value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{name} = ({', '.join(_setting(*one) for one in value.items() if one[1] is not None)})"
    return f"{name} = {cell(value)}"


def _source(source: Any, plain: bool = False) -> str:
    """A file and its rules. The folder is left out: the report goes to people who need not know it."""
    if isinstance(source, list):
        return "; ".join(filter(None, (_source(one, plain) for one in source)))
    if not isinstance(source, Mapping):
        return cell(source)
    name, own = (
        wording.file_name(source.get("source")),
        {k: v for k, v in source.items() if k not in ("source", "in_memory")},
    )
    if not plain:
        name, notes = name or "given directly", [_setting(*rule) for rule in own.items()]
    else:
        notes = [f"with a setback of {option_value('buffer', own['buffer'])}"] if own.get("buffer") else []
        notes += ["a preference, with a penalty that is not money"] * (own.get("penalty") is not None)
        notes += ["a selection"] * ("where" in own)
    return f"{name} ({', '.join(notes)})" if name and notes else name
