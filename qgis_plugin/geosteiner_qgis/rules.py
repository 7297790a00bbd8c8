"""Any number of layers, each with rules of its own, such as a setback or a price for each crossing.

An option has up to three parameters: one layer, more layers, and rows of rules. A row names its own layer, or by
number one that is chosen in the other two, or none for all those that have no other row.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingUtils, QgsRasterLayer

from . import lasting, layers, parameters
from .cells import CHOICE, DISTANCES, LAYER, SWITCH, TABLE, Cell
from .declared import OPTIONS, Option
from .parameters import Parameter
from .run import Run

ON_THE_LAYER = ("assume_crs", "nodata", "ignore_nodata", "min_multiplier")  # set in QGIS, or of a cost raster alone
OF_ELEVATION = ("elevation_unit", "ignore_nodata")
_EITHER = "A number, or the field that holds each feature's."
RULES = {
    cell.key: cell
    for cell in (
        Cell("buffer", "Setback", "Kept all round each feature. Points and lines need one.", units=DISTANCES),
        Cell(
            "factor",
            "Factor",
            f"The multiplier of the cost there, or no-go. {_EITHER} If not set: the field “factor”, or with none "
            "no-go for an obstacle and 1 for a corridor.",
            words=["no-go"],
            layer=LAYER,
        ),
        Cell(
            "penalty",
            "Penalty, not money",
            f"A multiplier that steers the design and is not billed. {_EITHER} With it, a feature that has no factor "
            "is open ground.",
            layer=LAYER,
        ),
        Cell("cost", "Price per crossing", f"{_EITHER} If not set: the field “cost”.", layer=LAYER),
        Cell("spare_capacity", "Spare capacity", f"The most new flow that a line takes. {_EITHER}", layer=LAYER),
        Cell("flow", "Present flow", f"What a line carries already. {_EITHER}", layer=LAYER),
        Cell("size", "Size", "A size of the price list, or the field that holds each line's.", layer=LAYER),
        Cell("tie_in_cost", "Cost of a tie-in", _EITHER, layer=LAYER),
        Cell("field", "Class field", "The field with each polygon's class.", layer=LAYER),
        Cell("name", "Name field", "Names each feature in the list of crossings.", layer=LAYER),
        Cell("tolerance", "Tolerance", "An end that misses another line by no more is joined to it.", units=DISTANCES),
        Cell(
            "joins",
            "Lines join at",
            "crossings: wherever they cross, which is the default. vertices: only where they share one, as in "
            "OpenStreetMap, so that a bridge does not join the street below.",
            CHOICE,
            ["crossings", "vertices"],
        ),
        Cell("level", "Level field", "Lines on different levels join only where one of them ends.", layer=LAYER),
        Cell(
            "names",
            "Names of the classes",
            "Values with one name are one class.",
            TABLE,
            ["Value", "Name"],
            layer=LAYER,
        ),
        Cell("band", "Band", "Its number. Needed where the raster has several."),
        Cell("elevation_unit", "Unit of the elevations", "If not set: the file's.", CHOICE, ["m", "ft"]),
        Cell("ignore_nodata", "Zeros are true heights", "Such as a sea at the foot of cliffs.", SWITCH),
        Cell("where", "Filter", "SQL that picks features, such as type = 'lake'."),
        Cell(
            "overrides",
            "Overrides other layers",
            "Its factor holds where it overlaps others, as at a permitted crossing.",
            SWITCH,
        ),
    )
}
TITLES = {
    "OBSTACLES": "Obstacles with setbacks and factors",
    "CROSSINGS": "Crossings with prices",
    "ALONG": "Corridors with rules",
    "EXISTING": "Existing lines with capacities",
}


def layer_cell(kind: str, parameter: str, label: str) -> Cell:
    titles = {"": f"As chosen in “{label}”"}
    return Cell(LAYER, "Layer", "A layer may have several rows, each with a filter.", kind, (), titles, (), parameter)


def parameter_of(option: Option) -> list[Parameter]:
    """The rows of an option's rules, if it has any that QGIS does not set in another way."""
    own = [rule for rule in option.rules if rule not in (*ON_THE_LAYER, *OF_ELEVATION)]
    own += OF_ELEVATION if option.name == "ELEVATION" else ()
    if option.name == "COST_RASTER" or not own:
        return []
    described = [cell for key, cell in RULES.items() if key in own]
    described += [Cell(rule, rule.replace("_", " ").capitalize(), "") for rule in own if rule not in RULES]
    help = "Add a row for each layer. Rest the pointer on a rule for its help."
    first = layer_cell(option.kind, option.parameter, option.label)
    return [parameters.forms(option.ruled, _title(option), help, [first, *described])]


def _title(option: Option) -> str:
    return TITLES.get(option.name, f"{option.label}: rules")


def labels() -> dict[str, str]:
    """Each rule's label, with the parameter that has it if only one does."""
    found = {}
    for key, cell in RULES.items():
        owners = [_title(option) for option in OPTIONS if key in option.rules]
        found[key] = f"“{cell.label}”" + (f" under “{owners[0]}”" if len(owners) == 1 else "")
    return found


def sources(run: Run, one: str, more: str, ruled: str, band: int = 1) -> list[dict[str, Any]]:
    """Each layer of these three parameters as the core takes it: its file as `source`, and its rules."""
    chosen = [(one, _only(run, one))] if run.given(one) else []
    chosen += [(more, layer) for layer in layers.listed(run, more)] if run.given(more) else []
    rows = [dict(row) for row in run.records(ruled) if row]
    targets = [_target(run, ruled, row.pop(LAYER, None), chosen) for row in rows]
    unnamed = [pair for pair in chosen if pair not in targets]
    if None in targets and not unnamed:
        raise QgsProcessingException(f"A row of {run.label(ruled)} has no layer. Choose one in that row, or remove it.")
    pairs = [(pair, row) for target, row in zip(targets, rows) for pair in (unnamed if target is None else [target])]
    pairs += [(pair, {}) for pair in unnamed if None not in targets]
    return [_source(run, name, layer, row, name == one, band) for (name, layer), row in pairs]


def _only(run: Run, name: str) -> Any:
    is_raster = run.algorithm.parameterDefinition(name).type() == "raster"
    return layers.raster_layer(run, name) if is_raster else layers.vector_layer(run, name)


def _target(run: Run, ruled: str, named: object, chosen: Sequence[tuple[str, Any]]) -> tuple[str, Any] | None:
    """The parameter and the layer that a row names. One that is also chosen keeps its selection."""
    if named in (None, ""):
        return None
    if str(named).isdecimal():
        if not 1 <= int(str(named)) <= len(chosen):
            raise QgsProcessingException(f"A row of {run.label(ruled)} is for layer {named}, of {len(chosen)} chosen.")
        return chosen[int(str(named)) - 1]
    if isinstance(named, str) and QgsProcessingUtils.mapLayerFromString(named, run.context, False) is None:
        lasting.meet_layers([named])
    layer: Any = QgsProcessingUtils.mapLayerFromString(named, run.context) if isinstance(named, str) else named
    if not hasattr(layer, "dataProvider"):
        raise QgsProcessingException(f"The layer {named} of {run.label(ruled)} cannot be opened. Choose it again.")
    return next((pair for pair in chosen if pair[1] is not None and pair[1].id() == layer.id()), (ruled, layer))


def _source(run: Run, name: str, layer: Any, row: Mapping[str, Any], is_first: bool, band: int) -> dict[str, Any]:
    rules = {key: value for key, value in row.items() if value not in (None, "")}
    if str(rules.get("factor")).lower() == "no-go":
        rules["factor"] = "inf"
    if isinstance(rules.get("names"), list):
        rules["names"] = {str(pair[0]): pair[-1] for pair in rules["names"]}
    if isinstance(layer, QgsRasterLayer):
        own = str(rules.get("band"))
        return layers.raster_rules(run, name, layer, int(own) if own.isdecimal() else band) | rules
    return {LAYER: layers.vector(run, name) if is_first else layers.whole(run, layer), **rules}
