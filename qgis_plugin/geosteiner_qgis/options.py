"""The parameters of a study: the core's declared options, among those that only a dialog needs."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qgis.core import QgsProcessingParameterPoint

from . import boosters, compat, levels, parameters, physics, rules
from .cells import CHOICE, YES_NO, Cell
from .declared import OPTIONS, Option
from .parameters import (
    TABLES,
    Parameter,
    band,
    choice,
    crs,
    field,
    file,
    helped,
    number,
    presets,
    source,
    switch,
    table,
    text,
)
from .published import PRESETS

# The heading of each column of a price list that a table in the dialog can have.
SIZE_COLUMNS = {
    "name": "Name",
    "cost_per_km": "Cost per km",
    "capacity": "Capacity",
    "diameter_mm": "Bore in mm",
    "roughness_mm": "Roughness in mm",
    "r_ohm_per_km": "R in ohm/km",
    "x_ohm_per_km": "X in ohm/km",
    "max_current_a": "Rating in A",
    "c_nf_per_km": "C in nF/km",
    "heat_loss_w_per_m_k": "Loss in W/(m K)",
}
USUAL_COLUMNS = tuple(SIZE_COLUMNS)[2:9]  # a saved model's table has this many
DIVERSITIES = ("rusck:0.2", "kerber:0.1", "winter")
OWNERS = {"TERMINALS": "terminals", "SINK": "sinks"}
# What Design network shows before Advanced is opened, besides any option that the core declares as main.
SITES = ("TERMINALS", "SINK", "SINK_POINT", "FLOW")
GROUND = ("COST_RASTER", "WIDTH", "OBSTACLES", "OBSTACLES_RULES", "CROSSINGS_RULES")
MAIN = (
    *(*SITES, "COST", "PRICE_LIST", "COST_FIXED", "COST_SCALE", "COST_EXPONENT", *GROUND),
    *(option.parameter for option in OPTIONS if option.main),
)


def study_parameters() -> list[Parameter]:
    """What a network serves, what it costs and what it may not do."""
    around = {"Sites": (_sites(), _rules_of_sites()), "Prices": (_prices(), []), "Terrain": ([], _rules_of_raster())}
    made = []
    for group in dict.fromkeys([*around, *(option.group for option in OPTIONS)]):
        before, after = around.get(group, ([], []))
        options = [option for option in OPTIONS if option.of_study and option.group == group]
        made += [*before, *(parameter for option in options for parameter in _of_option(option)), *after]
    return [*made, _study_file()]


def station_names() -> list[str]:
    """The parameters that bear on pipelines alone."""
    group = next(option.group for option in OPTIONS if option.kind == "boosters")
    return [parameter.name() for option in OPTIONS if option.group == group for parameter in _of_option(option)]


def search_parameters() -> list[Parameter]:
    return [parameter for option in OPTIONS if not option.of_study for parameter in _of_option(option)]


def _of_option(option: Option) -> list[Parameter]:
    if option.kind == "boosters":
        return boosters.fields(option.label)
    if option.kind == "upper_level":
        return levels.fields()
    if not option.is_layer:
        return [_plain(option), *([parameters.more_flows()] if option.name == "FLOW" else [])]
    name, label, help = option.parameter, option.label, _help(option)
    kind = compat.RASTER if option.kind == "raster" else compat.GEOMETRY
    first = parameters.raster(name, label, help) if option.kind == "raster" else source(name, label, help, kind)
    more = [parameters.more_layers(option.more, label, kind)] if option.several else []
    return [first, *more, *rules.parameter_of(option)]


def _help(option: Option) -> str:
    """With other options and the rules of layers under their labels."""
    labels = rules.labels() | {other.name.lower(): f"“{other.label}”" for other in OPTIONS}
    return re.sub(r"\b[a-z]+_\w+", lambda name: labels.get(name[0], name[0]), option.help.replace("`", ""))


def _plain(option: Option) -> Parameter:
    name, label, help, kind = option.parameter, option.label, _help(option), option.kind
    if kind == "number":
        return number(name, label, help, option.signed)
    if kind == "time":  # the dialog turns an unset duration parameter into 0
        return number(name, f"{label} in seconds", help)
    if kind == "choice":
        return choice(name, label, help, option.choices)
    if kind == "yes or no":
        return parameters.of_cell(Cell(name, label, help, CHOICE, list(YES_NO), YES_NO))
    if kind == "field":
        return field(name, label, help, option.field_of)
    if kind == "number or field":
        hint = f" (a number, or a field of the {OWNERS[option.field_of]})"
        return parameters.of_cell(Cell(name, label + hint, help, layer=option.field_of))
    if kind == "true or field":
        return parameters.backup(name, label, help)
    if kind == "rule":
        return parameters.of_cell(Cell(name, label, help, words=DIVERSITIES))
    if kind == "physics":
        return physics.form(name, label)
    made = {"distance": parameters.distance, "switch": switch, "whole": parameters.whole}.get(kind)
    hint = {"sql": " (SQL)", "points": " (percent=factor, as in 0=1,20=1.3)"}.get(kind, "")
    return made(name, label, help) if made else text(name, label + hint, help)


def sizes(label: str = "Prices: a table of sizes", columns: Sequence[str] = USUAL_COLUMNS) -> Parameter:
    help = "In place of a price list: a row for each size. A column that you do not need stays empty."
    return table("SIZES", label, help, [SIZE_COLUMNS[column] for column in ("name", "cost_per_km", *columns)])


def _sites() -> list[Parameter]:
    return [
        source(
            "TERMINALS",
            "Terminals",
            "The wells, plants or loads to connect: points, polygons, or a table with coordinate columns.",
            compat.TABLE,
        ),
        source(
            "SINK",
            "Sink",
            "Where the flow goes. With several features each terminal takes the best. A line or polygon, such as an "
            "existing trunk, is joined anywhere along it.",
            compat.TABLE,
        ),
        helped(
            QgsProcessingParameterPoint("SINK_POINT", "Sink as a point on the map", optional=True),
            "In place of a sink layer: press the button, then click on the map.",
        ),
    ]


def _rules_of_sites() -> list[Parameter]:
    return [
        parameters.more_layers("MORE_SINKS", "Sink", compat.TABLE),
        field("ID", "Identifier field", "Names each terminal in messages, and matches it between designs."),
        text("WHERE", "Terminals to use (SQL)", "Picks rows of the terminals, such as status = 'active'."),
        field("X", "X or WKT column", "For terminals in a table with no geometry: the easting or longitude."),
        field("Y", "Y column", "For terminals in a table with no geometry: the northing or latitude."),
        crs("ASSUME_CRS", "CRS of the terminals"),
        crs("SINK_ASSUME_CRS", "CRS of the sink layer"),
        switch(
            "SITE_GRID",
            "Coordinates are a site grid in metres",
            "For a drawing that has no place on the Earth. No other layer may then have a CRS.",
        ),
    ]


def _prices() -> list[Parameter]:
    formula = "Cost per km = fixed + scale × flow ^ exponent."
    return [
        presets(
            "COST",
            "Prices: a preset",
            "Give prices in one way: a preset, a price list or a formula. With none, costs are in relative units. "
            "length gives the shortest network, whatever the flow.",
            ["length", *(f"preset:{name}" for name in PRESETS)],
        ),
        file(
            "PRICE_LIST",
            "Prices: a price list",
            "A table with the columns name, capacity and cost_per_km. Each line takes the cheapest size that carries "
            "its flow. For pressure it needs diameter_mm and roughness_mm in place of capacity, and for voltage "
            "r_ohm_per_km, x_ohm_per_km and max_current_a.",
            TABLES,
        ),
        number("COST_FIXED", "Prices: fixed cost per km", f"{formula} If not set: 0."),
        number("COST_SCALE", "Prices: scale (cost per km and unit of flow)", f"{formula} If not set: 0."),
        number("COST_EXPONENT", "Prices: exponent of the flow", f"{formula} If not set: 1. Pipelines are near 0.5."),
        sizes(),
        table(
            "COST_POINTS",
            "Prices: a piecewise-linear curve",
            "The cost per km at several flows, starting from flow 0. The curve must be concave.",
            ["Flow", "Cost per km"],
        ),
    ]


def _rules_of_raster() -> list[Parameter]:
    return [
        band("BAND", "Band of the cost raster", "COST_RASTER"),
        number("NODATA", "Raster value that means no-go", "Besides the nodata that the raster declares.", True),
        number(
            "MIN_MULTIPLIER",
            "Least multiplier",
            "Cells of the cost raster below this, zero and negative ones included, are raised to it.",
        ),
        crs("RASTER_ASSUME_CRS", "CRS of the cost raster"),
    ]


def _study_file() -> Parameter:
    return file(
        "STUDY",
        "Study file",
        "A TOML file with any of these options. What is set in this dialog wins.",
        "Study files (*.toml *.json)",
    )
