"""A network that version 0.1.0 saved, in today's terms.

Its file records only the options that were given. Where a default has changed, the old value becomes an option of the
network. A safe limit that the network keeps anyway is left at today's default, so that lines added later keep it too.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ..costs.bill import by_band_of_flow
from ..costs.catalogue import PER_LINE_ITEM
from ..model.options import OPTIONS
from ..model.unit_names import FLOWS, split_name
from ..model.values import listed
from ..physics.hydraulics import EROSION
from .geopackage import FORMAT_VERSION
from .saved import input_paths

if TYPE_CHECKING:
    from ..model.network import Network

PHYSICAL = {"pressure", "velocity", "rating", "voltage", "current", "capacity"}  # kinds of problem


def upgrade(network: Network) -> None:
    """Amend a network of format 1. The summary's `upgraded` has the `settings` added, and the `changed_rules`."""
    summary = network.summary
    for layer in listed(summary["inputs"].get("existing", [])):
        layer.setdefault("tie_in_cost", 0.0)  # and not a field of that name
    options, changed_rules, given = summary["options"], list(_changed_rules(network)), settings_of(summary)
    options |= _old_options(summary) | options
    if "physics" in summary:
        options["physics"] = _old_physics(network) | options["physics"]
        summary["physics"]["options"] = dict(options["physics"])
        for layer in listed(summary["inputs"].get("existing", [])):
            layer["flow"] = 0.0
        if _has_void(summary) or any(problem["kind"] in PHYSICAL for problem in summary.get("problems", [])):
            summary["physics"]["checked"] = []  # that version listed every limit, whether or not it held
    _record_built_sinks(network)
    for totals in (summary, *(summary.get("baselines") or {}).values()):
        totals.setdefault("objective", totals["total_cost"])
    if "quantities" not in network.tables:
        network.tables["quantities"] = _bill_of_quantities(network)
    summary["upgraded"] = {"settings": sorted(settings_of(summary) - given), "changed_rules": changed_rules}
    summary["format_version"] = FORMAT_VERSION


def settings_of(summary: dict[str, Any]) -> set[str]:
    """The options, the physics and the rules of existing lines, each as in `physics.max_velocity=20 m/s`."""
    groups = [("", summary["options"]), ("physics.", summary["options"].get("physics", {}))]
    groups += [("existing.", layer) for layer in listed(summary["inputs"].get("existing", []))]
    return {
        f"{prefix}{name}={f'{value:g}' if isinstance(value, float) else value}"
        for prefix, group in groups
        for name, value in group.items()
        if not isinstance(value, dict)
    }


def _old_options(summary: dict[str, Any]) -> dict[str, Any]:
    options, old = summary["options"], dict[str, Any]()
    if "elevation" in options:
        old["follow_ground"] = False
    if "along" not in options and "cost_raster" in options:
        old["width"] = 0.0
    branches_at_sites = options.get("junctions") == "sites" or options.get("max_branches") == 1
    if "along" not in options and branches_at_sites and "merge_within" not in options:
        old["clearance"] = 0.0
    return old


def _old_physics(network: Network) -> dict[str, Any]:
    summary, physics, old = network.summary, network.summary["physics"], dict[str, Any]()
    if physics["kind"] == "electricity":
        if not (network.nodes["voltage_pu"].dropna() - 1).abs().max() <= 0.1:
            old["max_voltage_change"] = "30%"
        return old | ({"losses_in_capacity": False} if "sink_capacity" in summary["options"] else {})
    densest = max(density for _, density in physics["densities"])
    if network.lines["velocity_m_s"].max() > EROSION / np.sqrt(densest):
        old["max_velocity"] = "1000 m/s"
    if physics["direction"] == "gathering" and physics["heights"] != "level":
        old["check_at_rest"] = False
    if _has_void(summary):
        old["max_void"] = "10000 km"
    if "specific_gravity" in physics["options"]:
        old["co2_share"] = 0
    return old


def _has_void(summary: dict[str, Any]) -> bool:
    return any("has no data under" in warning for warning in summary["warnings"])


def _changed_rules(network: Network) -> Iterator[str]:
    """The rules that bear on a network, and that no option puts back."""
    options, physics = network.summary["options"], network.summary.get("physics") or {}
    fields = [value for name, value in options.items() if name in OPTIONS and "|FIELD" in OPTIONS[name].metavar]
    has_units = (
        any(isinstance(value, str) for value in fields)
        or split_name(options.get("flow", ""), FLOWS)[1]
        or options.keys() & {"max_path_length_field", "elevation_field"}
        or any(".dxf" in path.lower() for path in input_paths(network.summary))
    )
    for applies, rule in (
        ("merge_within" in options, "a pad's piping is priced, and no-go ground and priced crossings divide pads"),
        (options.keys() & {"max_feeders", "per_feeder"}, "lines that meet within 25 m of a sink count as its feeders"),
        ("max_bend" in options, "turns that are closer than the width, or than 10 m, count as one against the limit"),
        ("crossings" in options, "the touching pieces of one river or road are charged once"),
        (
            (network.summary.get("lengths_m") or {}).get("existing"),
            "existing lines count toward every limit, and fields that give their size, room or state are used",
        ),
        (options.keys() & {"elevation", "elevation_field"}, "the units and the voids of heights are heeded"),
        (physics.get("friction") == "Hazen-Williams", "Hazen-Williams friction is for water only"),
        (physics and physics["kind"] == "gas" and not physics["is_dense"], "sonic flow is never valid"),
        (has_units, "a unit in a field's name or in a drawing's header is honoured"),
    ):
        if applies:
            yield rule


def _bill_of_quantities(network: Network) -> pd.DataFrame:
    """For a network that was saved without one. Its costs add up to the total."""
    lines, per_line = network.lines, network.summary.get("per_line") or 0.0
    if "status" in lines:
        lines = lines[lines["status"] != "existing"]
    flows, lengths, costs = (lines[name].to_numpy(float) for name in ("flow", "length_m", "cost"))
    bill = by_band_of_flow(flows, lengths, costs - per_line)
    if per_line:
        charges = {"size": PER_LINE_ITEM, "lines": len(lines), "cost": per_line * len(lines)}
        bill = pd.concat([bill, pd.DataFrame([charges])])
    return bill[bill["lines"] > 0].reset_index(drop=True)


def _record_built_sinks(network: Network) -> None:
    """That version took a sink as paid for if a line of an earlier phase ends there, and charged all its flow anew."""
    lines, nodes = network.lines, network.nodes
    if "existing_row" in lines:
        built = lines[(lines["status"] == "existing") & lines["existing_row"].isna()]
        sinks = nodes.geometry[(nodes["kind"] == "sink") & nodes["node_id"].isin(built["to_node"])]
        if len(sinks):
            table = gpd.GeoDataFrame({"kind": "sink", "load": 0.0, "geometry": sinks}, crs=nodes.crs)
            network.tables["built_sites"] = table.reset_index(drop=True)
