"""Design network, cut to what one trade needs. Every other option is still there, under Advanced."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from .. import compat, layers, levels, options, physics
from ..options import search_parameters, study_parameters
from ..parameters import Parameter, hidden, needed, of_cell, presets, showing, source, switch
from ..run import Run
from .networks import Design

FORMULAS = ("COST_FIXED", "COST_SCALE", "COST_EXPONENT", "COST_POINTS", "NORM")  # they have no sizes to choose from
SITES, PRICES = ("TERMINALS", "SINK", "FLOW"), ("COST", "PRICE_LIST", "SIZES")
FOR_CABLES = ("DERATING", "UPPER_DERATING", "UPPER_STATIONS_PRESET")
FOR_PIPES = ("ELEVATION_FIELD",)
OFTEN = ("SINK_POINT", "MORE_FLOWS", "SIGNED_FLOW", "COST_RASTER", "OBSTACLES", "CROSSINGS_RULES", "ALONG", "EXISTING")
PUMPS = {
    "BOOSTER_COST": "Pumps: cost of each",
    "BOOSTER_COST_PER_KW": "Pumps: cost per kW",
    "BOOSTER_EFFICIENCY": "Pumps: efficiency",
    "BOOSTER_MAX_RATIO": "Pumps: greatest ratio",
    "BOOSTERS_AT": "Places for pumps",
}


def _priced(things: str) -> dict[str, str]:
    return dict(zip(PRICES, (f"{things}: a preset", f"{things}: a price list", f"{things}: a table of sizes")))


class _Trade(Design):
    presets: Sequence[str] = ()
    size_columns: Sequence[str] = ()
    main: Sequence[str] = ()
    often: Sequence[str] = OFTEN  # the first under Advanced
    unshown: Sequence[str] = ()  # they cannot apply, but their names are public
    words: ClassVar[Mapping[str, str]] = {}  # the trade's own, in every label and help
    renamed: ClassVar[Mapping[str, str]] = {}  # whole labels

    def own(self) -> list[Parameter]:
        raise NotImplementedError

    def inputs(self) -> list[Parameter]:
        own, usual = self.own(), {one.name(): one for one in [*study_parameters(), *search_parameters()]}
        every = {name: usual[name] for name in self.often} | {one.name(): one for one in own}
        every |= {name: one for name, one in usual.items() if name not in every}
        every["SIZES"] = options.sizes(columns=self.size_columns)
        offered = [f"preset:{name}" for name in self.presets]
        every["COST"] = presets("COST", "Prices: a preset", "Published sizes and prices.", offered)
        needed(every["TERMINALS"])
        for name, one in every.items():
            one.setDescription(self.renamed.get(name) or self._in_own_words(one.description()))
            one.setHelp(self._in_own_words(one.help()))
            if name in self.unshown:
                hidden(one)
        unfit = self.unfit()
        return showing(self.main, [one for name, one in every.items() if name not in unfit])

    def _in_own_words(self, text: str) -> str:
        def own(found: re.Match[str]) -> str:
            word = self.words[found[1].lower()].replace(" or ", f"{found[2]} or ") + found[2]
            return word.capitalize() if found[1].istitle() else word

        return re.sub(rf"\b({'|'.join(self.words)})(s?)\b", own, text, flags=re.IGNORECASE)

    def unfit(self) -> Sequence[str]:
        return [*FORMULAS, *options.station_names()]


class _Sized(_Trade):
    kind = ""

    def own(self) -> list[Parameter]:
        return [of_cell(cell) for cell in physics.cells_of(self.kind)]

    def unfit(self) -> Sequence[str]:
        stations = {"electricity": options.station_names(), "heat": ["PER_REGULATOR"]}.get(self.kind, [])
        limits = map(levels.name_of, levels.PIPED if self.kind == "electricity" else levels.ELECTRIC)
        return [*FORMULAS, "PHYSICS", "METHOD", *["COST"] * (not self.presets), *stations, *limits]

    def labels(self) -> dict[str, str]:
        return {**super().labels(), "physics": f"“{self.title}”"}

    def physics_json(self, run: Run) -> str:
        return physics.from_parameters(run, self.kind)

    def arguments(self, run: Run) -> list[str]:
        return [*super().arguments(run), f"--physics={self.physics_json(run)}"]


class Gas(_Sized):
    """Chooses routes and pipe sizes together, so that every terminal keeps its pressure.

    Give a fluid or a specific gravity, the pressure at the sink and the limit at the terminals. Give the pipes as a
    table of sizes, or as a price list with the columns name, cost_per_km, diameter_mm and roughness_mm.

    Give a cost for compressors, and they are placed where they pay or are needed. Their other prices, and reducing
    valves, are under Advanced Parameters.

    A unit that ends in g is gauge, and one that ends in a is absolute. With no elevation model the ground is level.
    """

    variant, kind, title = "gas", "gas", "Design gas network"
    size_columns = ("diameter_mm", "roughness_mm")
    main = (
        *(*SITES, "FLOW_UNIT", "DIRECTION", "FLUID", "SPECIFIC_GRAVITY", "HEATING_VALUE", "SINK_PRESSURE"),
        *("TERMINAL_PRESSURE", *PRICES[1:], "BOOSTER_COST", "COST_RASTER", "OBSTACLES_RULES"),
    )
    unshown = FOR_CABLES
    words: ClassVar = {"terminal": "site", "sink": "plant"}
    renamed: ClassVar = {
        **_priced("Pipes"),
        "TERMINALS": "Wells or customers",
        "SINK": "Plant or supply point",
        "HEATING_VALUE": "Heating value (for flows in MW)",
        "BOOSTER_COST": "Compressors: cost of each",
        "BOOSTER_COST_PER_KW": "Compressors: cost per kW",
        "BOOSTER_EFFICIENCY": "Compressors: efficiency",
        "BOOSTER_MAX_RATIO": "Compressors: greatest ratio",
        "BOOSTERS_AT": "Places for compressors",
        "PER_REGULATOR": "Cost for each reducing valve",
    }


class Liquid(_Sized):
    """Chooses routes and pipe sizes together for water, dense CO2 or another liquid, within limits on pressure.

    With an elevation model, pressure is checked at every summit and valley, and routes go round those that break a
    limit. A pressure may be a head in m or ft.

    Give a cost for pumps, and they are placed where they pay or are needed. Their other prices, reducing valves and
    break tanks are under Advanced Parameters.

    Give the pipes as a preset, as a table of sizes, or as a price list with the columns name, cost_per_km,
    diameter_mm and roughness_mm.
    """

    variant, kind, title = "liquid", "liquid", "Design liquid network"
    presets, size_columns = ("water-pvc", "heat-steel", "co2-pipeline"), ("diameter_mm", "roughness_mm")
    main = (
        *(*SITES, "FLOW_UNIT", "DIRECTION", "FLUID", "SINK_PRESSURE", "TERMINAL_PRESSURE", *PRICES, "BOOSTER_COST"),
        *("ELEVATION", "ALONG", "OBSTACLES_RULES"),
    )
    unshown = FOR_CABLES
    words: ClassVar = {"terminal": "site", "sink": "reservoir or plant"}
    renamed: ClassVar = {**_priced("Pipes"), **PUMPS, "TERMINALS": "Customers or wells", "ALONG": "Roads to follow"}


class Heat(_Sized):
    """Chooses routes and pipe sizes together for district heating, from a plant at each sink.

    A line is a pair of pipes, and a pressure is the difference between the supply and the return. The friction in both
    counts against the head of the plant's pump. The flow field is each customer's load. Choose the streets to
    keep the lines in them.

    Give the pipes as a preset, as a table of sizes, or as a price list with the columns name, cost_per_km, diameter_mm
    and roughness_mm. Prices are for the pair. With the column heat_loss_w_per_m_k, each line gets its heat loss.
    """

    variant, kind, title = "heat", "heat", "Design heat network"
    presets, size_columns = ("heat-steel",), ("diameter_mm", "roughness_mm", "heat_loss_w_per_m_k")
    main = (
        *(*SITES, "FLOW_UNIT", "SUPPLY_TEMPERATURE", "RETURN_TEMPERATURE", "SINK_PRESSURE", "TERMINAL_PRESSURE"),
        *("MAX_GRADIENT", *PRICES, "ALONG", "OBSTACLES_RULES"),
    )
    unshown = (*FOR_CABLES, "DIRECTION")
    words: ClassVar = {"terminal": "customer", "sink": "plant"}
    renamed: ClassVar = {
        **_priced("Pipes"),
        **PUMPS,
        "FLOW": "Field with the heat load",
        "FLOW_UNIT": "Unit of the loads",
        "SINK_PRESSURE": "Head of the plant's pump",
        "ALONG": "Streets to follow",
    }


class Power(_Sized):
    """Chooses routes and cable sizes together, within each cable's rating and a limit on the drop or rise of voltage.

    The network is balanced three-phase AC. With a cost for each kW lost, larger cables are chosen where they pay.

    Give the cables as a preset, as a table of sizes, or as a price list with the columns name, cost_per_km,
    r_ohm_per_km, x_ohm_per_km, max_current_a and c_nf_per_km. Short lines need no capacitance.
    """

    variant, kind, title = "power", "electricity", "Design power network"
    presets = ("cable-400v", "cable-20kv", "cable-36kv-mw", "cable-36kv-amps")
    size_columns = ("r_ohm_per_km", "x_ohm_per_km", "max_current_a", "c_nf_per_km")
    main = (
        *(*SITES, "FLOW_UNIT", "DIRECTION", "VOLTAGE", "MAX_VOLTAGE_CHANGE", "MAX_LOADING", "POWER_FACTOR"),
        *("SINK_CAPACITY", *PRICES, "ALONG", "EXISTING"),
    )
    unshown = FOR_PIPES
    words: ClassVar = {"terminal": "site", "sink": "substation"}
    renamed: ClassVar = {
        **_priced("Cables"),
        "TERMINALS": "Loads or generators",
        "FLOW": "Field with the power",
        "FLOW_UNIT": "Unit of the power",
        "MAX_LOADING": "Greatest loading of a cable",
        "SINK_CAPACITY": "Transformer rating at a substation (in the unit of the power, or a field)",
        "MAX_RUNS": "Most circuits side by side",
        "ALONG": "Roads to follow",
    }


class Town(_Sized):
    """Chooses the transformers' places and sizes together with the low-voltage and the medium-voltage cables.

    The flow field is each customer's own peak, and the diversity says how much less a group draws together. Both levels
    follow the streets, and have the same direction, unit and power factor.

    Each ring of transformers is open at one point. Your own price lists for cables, places for the
    transformers, shared trenches and the limits after a failure are under Advanced Parameters.
    """

    variant, kind, title = "town", "electricity", "Design grid with transformers"
    presets, size_columns = Power.presets, Power.size_columns
    main = (
        *(*SITES, "FLOW_UNIT", "DIVERSITY", "DIRECTION", "ALONG", "VOLTAGE", "MAX_VOLTAGE_CHANGE", "COST"),
        *("UPPER_STATIONS_PRESET", "UPPER_STATIONS", "UPPER_VOLTAGE", "UPPER_COST", "UPPER_BACKUP"),
    )
    often = ("PRICE_LIST", "SIZES", "UPPER_PRICE_LIST", "UPPER_AT", *OFTEN)
    unshown = FOR_PIPES
    words: ClassVar = {
        "terminal": "customer",
        "sink": "substation",
        "station": "transformer",
        "upper level": "medium voltage",
    }
    renamed: ClassVar = {
        **_priced("Low-voltage cables"),
        "FLOW": "Field with each customer's peak",
        "FLOW_UNIT": "Unit of the peaks",
        "ALONG": "Streets to follow",
        "VOLTAGE": "Low voltage",
        "UPPER_VOLTAGE": "Medium voltage",
        "UPPER_COST": "Medium-voltage cables: a preset",
        "UPPER_PRICE_LIST": "Medium-voltage cables: a price list",
        "UPPER_BACKUP": "Transformers on rings (true, or a field of the customers)",
    }


class Wind(_Trade):
    """Finds the cheapest array cables from the turbines to the substations.

    Cables join only at turbines and substations, keep 10 m from the others, and run one to a line. Away from corridors
    they do not cross. Give them as a table. Their capacity is a number of turbines, unless you give the turbines'
    power as a number or as the flow field.

    For limits on voltage and the cost of losses, fill in Pressure or voltage under Advanced Parameters.
    """

    variant, title = "wind", "Design wind farm cables"
    presets, size_columns = ("cable-36kv-mw",), ("capacity",)
    main = (
        *SITES,
        "SINK_POINT",
        "FLOW_SCALE",
        "SIZES",
        "PRICE_LIST",
        "MAX_FEEDERS",
        "MAX_BRANCHES",
        "BORDER",
        "OBSTACLES",
        "CLEARANCE",
    )
    defaults = (("JUNCTIONS", "sites"), ("NO_CROSSING", True), ("MAX_RUNS", 1))
    unshown = (*FOR_PIPES, *map(levels.name_of, levels.PIPED), "DIVERSITY", "CUSTOMERS")
    words: ClassVar = {"terminal": "turbine", "sink": "substation"}
    renamed: ClassVar = {
        "SINK": "Substations",
        "SIZES": "Cables",
        "PRICE_LIST": "Cables as a price list",
        "MAX_FEEDERS": "Most feeders at a substation",
        "MAX_BRANCHES": "Most cables into a turbine (1 for strings)",
        "FLOW_SCALE": "Power of each turbine (or a factor on the flow field)",
    }

    def own(self) -> list[Parameter]:
        along = "Without this, cables that follow corridors may cross, as they do in a shared trench."
        return [
            source("BORDER", "Border", "Polygons that the cables may not leave.", compat.POLYGONS),
            switch("NO_CROSSING_ALONG", "Cables may not cross along corridors either", along),
        ]

    def inputs(self) -> list[Parameter]:
        every = {one.name(): one for one in super().inputs()}
        for name, default in self.defaults:
            every[name].setDefaultValue(default)
        return list(every.values())

    def arguments(self, run: Run) -> list[str]:
        run.parameters = {**dict(self.defaults), **run.parameters}  # a script may leave them out
        if run.given("TERMINALS") and not run.given("FLOW") and not run.given("MORE_FLOWS"):
            run.counts_terminals, run.parameters = True, {**run.parameters, "FLOW": layers.ONE_EACH}
        if run.given("ALONG"):
            run.parameters["NO_CROSSING"] = run.parameters.get("NO_CROSSING_ALONG", False)
        border = [f"--obstacles={layers.outside(run, 'BORDER')}"] if run.given("BORDER") else []
        return [*super().arguments(run), *border]
