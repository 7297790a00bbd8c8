"""What a reader calls each column of a network's tables, and its unit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

# Units that depend on the study, or that are shown in a way of their own. Any other is shown as it stands.
MONEY, FLOW, PRICE, UNIT_COST = "money", "flow", "money per km", "money per flow"
LENGTH, SHARE, COUNT, TEXT = "length", "share", "count", "text"


class Column(NamedTuple):
    label: str
    unit: str = TEXT
    decimals: int | None = None  # None: as many as the size of the figures needs
    adds_up: bool = False


COLUMNS = {
    "line_id": Column("Line"),
    "node_id": Column("Node"),
    "from_node": Column("From node"),
    "to_node": Column("To node"),
    "next_node": Column("Next node"),
    "sink_id": Column("Sink node"),
    "old_line_id": Column("Earlier line"),
    "crossing_id": Column("Crossing"),
    "no_go": Column("No-go"),
    "old_inside_m": Column("Earlier routes inside", LENGTH, adds_up=True),
    "row": Column("Row in its layer"),
    "node": Column("Node"),
    "x": Column("x", "m", 2),
    "y": Column("y", "m", 2),
    "kind": Column("Kind"),
    "size": Column("Size"),
    "old_size": Column("Earlier size"),
    "change": Column("Change"),
    "status": Column("Status"),
    "phase": Column("Phase"),
    "level": Column("Level"),
    "station_id": Column("Station node"),
    "rating_kva": Column("Rating", "kVA", adds_up=True),
    "uk_percent": Column("Short-circuit voltage", "%", 1),
    "no_load_loss_kw": Column("Loss at no load", "kW", 2),
    "load_loss_kw": Column("Loss at full load", "kW", 2),
    "feeder": Column("Feeder"),
    "reason": Column("Left out"),
    "flow": Column("Flow", FLOW),
    "net_flow": Column("Net flow", FLOW),
    "case": Column("Load case"),
    "binding_case": Column("Binding case"),
    "counterflow": Column("Flow the other way", FLOW),
    "lines_bound": Column("Lines that it binds", COUNT),
    "least_margin": Column("Least margin", SHARE),
    "customers": Column("Customers", COUNT),
    "old_flow": Column("Earlier flow", FLOW),
    "capacity": Column("Capacity", FLOW),
    "existing_row": Column("Existing line, row"),
    "load": Column("Load", FLOW, adds_up=True),
    "utilisation": Column("Utilisation", SHARE),
    "length_m": Column("Length", LENGTH, adds_up=True),
    "slope_length_m": Column("Slope length", LENGTH, adds_up=True),
    "exit_m": Column("In no-go ground", LENGTH, adds_up=True),
    "inside_m": Column("Length inside", LENGTH, adds_up=True),
    "along_m": Column("From the line's start", LENGTH),
    "slope_along_m": Column("From the line's start, along the ground", LENGTH),
    "chainage_m": Column("Chainage", LENGTH),
    "path_length_m": Column("Path to sink", LENGTH),
    "limit_m": Column("Path limit", LENGTH),
    "grade": Column("Grade", "%", 1),
    "side_slope": Column("Side slope", "%", 1),
    "steepest_grade": Column("Steepest grade", "%", 1),
    "steepest_side_slope": Column("Steepest side slope", "%", 1),
    "band": Column("Slope"),
    "grade_m": Column("Length with this grade", LENGTH, adds_up=True),
    "side_slope_m": Column("Length with this side slope", LENGTH, adds_up=True),
    "penalty": Column("Penalty", ""),
    "extra_cost_share": Column("Extra cost", SHARE),
    "share_apart": Column("Apart from the earlier ones", SHARE),
    "height_m": Column("Height", "m", 1),
    "elevation_m": Column("Height", "m", 1),
    "cost": Column("Cost", MONEY, adds_up=True),
    "base_cost": Column("At list price", MONEY, adds_up=True),
    "stretch_cost": Column("Cost inside", MONEY, adds_up=True),
    "cost_per_km": Column("Price", PRICE),
    "marginal_cost": Column("Cost of more flow", UNIT_COST),
    "cost_per_m_x": Column("Cost of a metre's move east", MONEY),
    "cost_per_m_y": Column("Cost of a metre's move north", MONEY),
    "saving_if_dropped": Column("Saving if dropped", MONEY),
    "factor": Column("Factor", ""),
    "angle": Column("Angle", "°", 0),
    "count": Column("Number", COUNT),
    "pad_id": Column("Pad"),
    "within_m": Column("Length within", LENGTH, adds_up=True),
    "lines": Column("Lines", COUNT),
    "terminals": Column("Sites", COUNT, adds_up=True),
    "feeders": Column("Feeders", COUNT, adds_up=True),
    "used": Column("Used"),
    "flow_lost": Column("Flow lost", FLOW),
    "terminals_lost": Column("Sites lost", COUNT),
    "flow_restored": Column("Flow restored", FLOW),
    "flow_not_restored": Column("Flow not restored", FLOW),
    "close_line_id": Column("Line to close"),
    "closes_to": Column("Closes to node"),
    "needs_backup": Column("Needs backup"),
    "outage_flow": Column("Most flow after a failure", FLOW),
    "loading": Column("Worst loading", SHARE),
    "least_voltage_pu": Column("Least voltage", "pu", 4),
    "greatest_voltage_pu": Column("Greatest voltage", "pu", 4),
    "least_pressure_barg": Column("Least pressure", "barg", 2),
    "greatest_pressure_barg": Column("Greatest pressure", "barg", 2),
    "line_ids": Column("Lines"),
    "circuits": Column("Circuits in the trench", COUNT),
    "derating": Column("Rating left", SHARE),
    "normally_open": Column("Normally open"),
    "present_flow": Column("Present flow", FLOW),
    "spare_capacity": Column("Spare capacity", FLOW),
    "cumulative_cost": Column("Cost so far", MONEY),
    "branch_value": Column("Value of its branch", MONEY),
    "break_even_value": Column("Break-even value", MONEY),
    "bends": Column("Bends", COUNT, adds_up=True),
    "sink": Column("Sink no."),
    "moved_m": Column("Moved", LENGTH),
    "pressure_barg": Column("Pressure", "barg", 2),
    "at_rest_barg": Column("Pressure at rest", "barg", 2),
    "least_barg": Column("Least pressure", "barg", 2),
    "greatest_barg": Column("Greatest pressure", "barg", 2),
    "supply_kw": Column("With the losses", "kW", adds_up=True),
    "supply_kva": Column("With the losses, apparent", "kVA"),
    "voltage_pu": Column("Voltage", "pu", 4),
    "limit_barg": Column("Pressure limit", "barg", 2),
    "runs": Column("Runs", COUNT),
    "diameter_mm": Column("Bore", "mm"),
    "roughness_mm": Column("Roughness", "mm"),
    "hazen_williams_c": Column("Hazen-Williams C", ""),
    "max_pressure_barg": Column("Rated pressure", "barg"),
    "r_ohm_per_km": Column("Resistance", "ohm/km"),
    "x_ohm_per_km": Column("Reactance", "ohm/km"),
    "c_nf_per_km": Column("Capacitance", "nF/km"),
    "max_current_a": Column("Rated current", "A"),
    "margin": Column("Margin", SHARE),
    "drop_bar": Column("Pressure drop", "bar", 3),
    "inlet_barg": Column("Inlet", "barg", 2),
    "outlet_barg": Column("Outlet", "barg", 2),
    "rise_bar": Column("Pressure rise", "bar", 2),
    "drop_at_rest_bar": Column("Pressure drop at rest", "bar", 2),
    "power_kw": Column("Power", "kW", adds_up=True),
    "built_kw": Column("Power already built", "kW", adds_up=True),
    "valve_bar": Column("Taken by the sink's valve", "bar", 2),
    "gradient_pa_m": Column("Friction", "Pa/m"),
    "heat_loss_kw": Column("Heat loss", "kW", adds_up=True),
    "supply_barg": Column("Greatest pressure in the supply", "barg", 2),
    "velocity_m_s": Column("Velocity", "m/s", 2),
    "current_a": Column("Current", "A", 1),
    "loss_kw": Column("Loss", "kW", adds_up=True),
}

PENALTIES = "Penalties, which are not money"

# The kinds of cost whose names need more than spaces.
KINDS = {
    "per_line": "Charges for each line",
    "tie_ins": "Tie-ins",
    "feeders": "Charges for each feeder",
    "terminals": "Connecting the sites",
}


def kind_label(kind: str) -> str:
    return KINDS.get(kind) or kind.replace("_", " ").capitalize()


def column(name: str) -> Column:
    """One of ours. A column that is not listed is called by its name."""
    if name in COLUMNS:
        return COLUMNS[name]
    label = name.removesuffix("_m").replace("_", " ").capitalize()
    return Column(label, LENGTH if name.endswith("_m") else "")


def unit_name(unit: str, summary: Mapping[str, Any]) -> str:
    """A unit as it is written. It is empty where the prices name no currency or no unit of flow."""
    model = summary.get("cost_model") or {}
    money = "relative units" if model.get("relative") else model.get("currency") or ""
    flow = model.get("flow_unit") or (summary.get("physics") or {}).get("options", {}).get("flow_unit") or ""
    named = {
        MONEY: money,
        FLOW: flow,
        PRICE: f"{money} per km".strip(),
        UNIT_COST: f"{money} per {flow or 'unit of flow'}".strip(),
        LENGTH: "m",
    }
    return named.get(unit, "" if unit in (SHARE, COUNT, TEXT) else unit)
