"""Pressure and voltage as cells: the parameters of one kind's dialog, and the form that any other dialog opens."""

from __future__ import annotations

import json

from . import parameters
from .cells import CHOICE, DISTANCES, NUMBER, YES_NO, Cell
from .declared import PHYSICS, UNITS
from .parameters import Parameter
from .run import Run

TITLES = {"gas": "Gas", "liquid": "Liquid", "heat": "Heat", "electricity": "Electricity"}
FLUIDS = {"gas": ("methane", "hydrogen", "co2"), "liquid": ("water", "co2")}
_OWN = "A number, or a field that holds each one's own."


def cells_of(kind: str) -> list[Cell]:
    pressures = UNITS["pressure"] + UNITS["head"] * (kind == "liquid")
    ways = {"gathering": "gathering: toward the sink", "distribution": "distribution: away from the sink"}
    flow_help = "Of the flow field, after any “Flow scale”. Sm3 are at 15 C, and Nm3 at 0 C."
    terminal_help = "In gathering, the most that a terminal can give. In distribution, the least that it needs."
    anywhere = "Anywhere along a line, summits and valleys included."
    described = [
        Cell("direction", "Direction of flow", "Toward the sink, or from it.", CHOICE, list(ways), ways, needed=True),
        Cell("flow_unit", "Unit of the flows", flow_help, CHOICE, PHYSICS[kind]["flow_units"], needed=True),
        Cell("fluid", "Fluid", "One of these, or any pure fluid that CoolProp knows.", words=FLUIDS.get(kind, ())),
        Cell("specific_gravity", "Specific gravity", "In place of a fluid: a natural gas's, such as 0.65.", NUMBER),
        Cell(
            "heating_value",
            "Heating value",
            "For flows in MW or another power, and on their basis. Hydrogen's lower value is 120 MJ/kg.",
            units=UNITS["heating_value"],
        ),
        Cell("co2_share", "Share of CO2", "Of a natural gas, by volume.", units=["%"]),
        Cell("nitrogen_share", "Share of nitrogen", "Of a natural gas, by volume.", units=["%"]),
        Cell("density_kg_m3", "Density in kg/m3", "With a viscosity, in place of a fluid.", NUMBER),
        Cell("viscosity_pa_s", "Viscosity in Pa s", "With a density, or in place of the fluid's own.", NUMBER),
        Cell("sink_pressure", "Pressure at the sink", _OWN, units=pressures, layer="SINK", needed=True),
        Cell(
            "terminal_pressure",
            "Pressure limit at the terminals",
            f"{terminal_help} {_OWN}",
            units=pressures,
            layer="TERMINALS",
        ),
        Cell("min_pressure", "Least pressure", f"{anywhere} For a liquid, 0 barg if not set.", units=pressures),
        Cell("max_pressure", "Greatest pressure", anywhere, units=pressures),
        Cell("max_velocity", "Greatest velocity", "If not set: the erosional velocity.", units=UNITS["speed"]),
        Cell("max_gradient", "Greatest friction", "For each metre of pipe, such as 250 Pa/m.", units=UNITS["gradient"]),
        Cell("temperature", "Temperature", "If not set: 15 C.", units=UNITS["temperature"]),
        Cell("check_at_rest", "Check the pressure at rest", "If not set: yes.", CHOICE, list(YES_NO), YES_NO),
        Cell("max_void", "Longest void", "In the elevation model, under a liquid. If not set: 100 m.", units=DISTANCES),
        Cell("voltage", "Voltage", "Between phases, held at each sink.", units=UNITS["voltage"], needed=True),
        Cell("max_voltage_change", "Greatest voltage drop or rise", "At any node. If not set: 10%.", units=["%"]),
        Cell("power_factor", "Power factor", "If not set: 1.", NUMBER),
        Cell("max_loading", "Greatest loading", "Of each line's rating. If not set: 100%.", units=["%"]),
        Cell("outage_voltage_change", "Greatest voltage change after a failure", "If not set: 10%.", units=["%"]),
        Cell("outage_loading", "Greatest loading after a failure", "If not set: 100%.", units=["%"]),
        Cell("loss_cost", "Cost of a kW lost", "Money for each kW that is lost at these flows, capitalised.", NUMBER),
        Cell("frequency", "Frequency in Hz", "It sets the charging current. If not set: 50.", NUMBER),
        Cell("losses_in_capacity", "Losses count at a sink", "If not set: yes.", CHOICE, list(YES_NO), YES_NO),
    ]
    cells = {cell.key: cell for cell in described if cell.key in PHYSICS[kind]["keys"]}
    if kind != "electricity":
        used = "that the pumps use or the lines lose" if kind == "heat" else "that boosters and the source use"
        cells["loss_cost"] = Cell("loss_cost", "Cost of a kW used", f"Money for each kW {used}, capitalised.", NUMBER)
    return _for_heat(cells) if kind == "heat" else list(cells.values())


def _for_heat(cells: dict[str, Cell]) -> list[Cell]:
    """Heat flows one way, and its pressures are differences between the supply and the return."""
    degrees, differences = UNITS["temperature"], UNITS["difference"] + UNITS["head"]
    between = "The difference between the supply and the return"
    return [
        cells["direction"]._replace(help="Heat flows only from the sink.", words=["distribution"], needed=False),
        cells["flow_unit"]._replace(help="Of the flow field, after any “Flow scale”. If not set: kW.", needed=False),
        Cell("supply_temperature", "Supply temperature", "As it leaves the plant.", units=degrees, needed=True),
        Cell("return_temperature", "Return temperature", "As it comes back.", units=degrees, needed=True),
        cells["sink_pressure"]._replace(
            label="Pressure at the sink (the head of the plant's pump)",
            help=f"{between} that the plant can give. {_OWN}",
            units=differences,
        ),
        cells["terminal_pressure"]._replace(
            label="Pressure limit at the terminals (between the pipes)",
            help=f"{between} that a customer needs. If not set: 0.5 bar. {_OWN}",
            units=differences,
        ),
        *(cells[key] for key in ("max_velocity", "max_gradient", "loss_cost")),
        Cell("ground_temperature", "Ground temperature", "It sets the heat loss. If not set: 10 C.", units=degrees),
    ]


def labels() -> dict[str, str]:
    """Of each key of any kind, without its hint."""
    return {cell.key: cell.label.partition(" (")[0] for cell in every_cell()} | {
        "loss_cost": "Cost of a kW lost or used"
    }


def every_cell() -> list[Cell]:
    return [cell._replace(when=[kind]) for kind in PHYSICS for cell in cells_of(kind)]


def form(name: str, label: str) -> Parameter:
    kind = Cell("kind", "What the lines carry", "It decides which limits there are.", CHOICE, list(PHYSICS), TITLES)
    help = (
        "Sizes are chosen and checked within limits on pressure or voltage. It needs a price list or a table of sizes."
    )
    return parameters.form(name, label, help, [kind, *every_cell()])


def from_parameters(run: Run, kind: str) -> str:
    """The dialog of one kind, as the core's JSON."""
    given = {cell.key: run.text(cell.key.upper()) for cell in cells_of(kind)}
    return json.dumps({"kind": kind, **{key: value for key, value in given.items() if value is not None}})
