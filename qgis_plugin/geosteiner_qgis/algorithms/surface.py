"""Making a cost raster."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingParameterRasterDestination

from .. import cells, compat, layers, parameters, rules, styles
from ..cells import CHOICE, LAYER, TABLE, Cell
from ..parameters import (
    Parameter,
    advanced,
    band,
    choice,
    distance,
    file,
    helped,
    labels_of,
    raster,
    source,
    table,
    text,
)
from ..run import Run
from .base import INPUTS, Algorithm
from .files import write_raster

GROUND, FREE = ("no-go", "free"), "free is plain ground, with the multiplier 1."
DIALOG = "the dialog.toml"
_RASTERS, _POLYGONS = ("", cells.RASTER), ("", cells.VECTOR)
_ANY = f"A multiplier, no-go or free: {FREE}"
CLASSES = Cell(
    "classes",
    "Multiplier of each class",
    "A row for each class: 1 for plain ground, more for dearer ground, or no-go.",
    TABLE,
    ["Class", "Multiplier, or no-go"],
    layer=LAYER,
)
KEYS = [
    rules.layer_cell(cells.ANY_LAYER, "", "")._replace(titles={"": "Choose…"}),
    Cell("nodata_means", "Meaning of nodata", _ANY, words=GROUND, needed=True, when=_RASTERS),
    rules.RULES["factor"]._replace(when=_POLYGONS),
    rules.RULES["buffer"]._replace(when=_POLYGONS),
    rules.RULES["field"]._replace(help="In place of a factor: the field that a table applies to.", when=_POLYGONS),
    CLASSES,
    Cell(
        "ranges",
        "Multiplier by range",
        "A value on a border is in the upper range.",
        TABLE,
        ["From", "To", "Multiplier"],
    ),
    Cell("curve", "Multiplier by a curve", "It is straight between these points.", TABLE, ["Value", "Multiplier"]),
    Cell("default", "Multiplier for what a table lacks", _ANY, words=GROUND),
    Cell("slope", "Price its slope, in", "For an elevation model.", CHOICE, ["degrees", "percent"], when=_RASTERS),
    rules.RULES["elevation_unit"]._replace(when=_RASTERS),
    Cell("outside", "Ground beyond the layer", _ANY, words=GROUND),
    rules.RULES["band"]._replace(when=_RASTERS),
    rules.RULES["where"]._replace(when=_POLYGONS),
    rules.RULES["overrides"]._replace(when=_POLYGONS),
]


class Surface(Algorithm):
    """Makes a cost raster from land cover, the slope of an elevation model and any other rasters and polygons. Their
    multipliers are multiplied. They may differ in CRS and cell size.

    In a table of classes, press List the classes, and fill in a multiplier for each.

    Say what nodata means. It is no-go where the ground is unknown or sea. It is free in a layer such as protected
    areas, which has no data where there are none.
    """

    command, title, section = "surface", "Make cost raster", INPUTS

    def declare(self) -> list[Parameter]:
        return [
            raster("LAND_COVER", "Land cover", "A raster of class codes."),
            table("CLASSES", CLASSES.label, CLASSES.help, CLASSES.words, "LAND_COVER"),
            raster("ELEVATION", "Elevation model", "Its slope is priced."),
            table(
                "SLOPES",
                "Multiplier by slope",
                "Points of a curve, from 0 degrees upward. Between them the multiplier is interpolated.",
                ["Slope in degrees", "Multiplier"],
            ),
            choice(
                "NODATA_MEANS", "Meaning of nodata", f"In those two rasters. {FREE} If not selected: no-go.", GROUND
            ),
            parameters.forms(
                "LAYERS",
                "Other rasters and polygons",
                "Add a row for each layer. A raster with no table is taken to hold multipliers already.",
                KEYS,
            ),
            distance("RESOLUTION", "Cell size", "If not set, it follows from the rasters."),
            source(
                "EXTENT",
                "Area",
                "A layer, such as the sites, round which to make the raster. If not set: the first raster's area.",
                compat.GEOMETRY,
            ),
            *advanced(
                choice("ELEVATION_UNIT", "Unit of the elevations", "If not selected: the file's, or m.", ["m", "ft"]),
                band("LAND_COVER_BAND", "Band of the land cover", "LAND_COVER"),
                band("ELEVATION_BAND", "Band of the elevation model", "ELEVATION"),
                text("DEFAULT", "Multiplier for what a table lacks", "A number or no-go, for classes and slopes."),
                choice(
                    "OUTSIDE", "Ground beyond the layer", f"Where a raster covers less than the area. {FREE}", GROUND
                ),
                parameters.more_layers("MORE_LAYERS", "Other rasters and polygons", compat.ANY_LAYER),
                file(
                    "RECIPE", "Recipe", "In place of all else: a TOML file with a [[layer]] for each input.", "*.toml"
                ),
            ),
            helped(QgsProcessingParameterRasterDestination("OUTPUT", "Cost raster"), "A GeoTIFF of multipliers."),
        ]

    def labels(self) -> dict[str, str]:
        own = {cell.key: f"“{cell.label}”" for cell in KEYS} | labels_of(self.declare())
        return {**own, "band": f"{own['land_cover_band']}, {own['elevation_band']} or a row's {own['band']}"}

    def rules(self) -> dict[str, str]:
        return {cell.key: f"“{cell.label}”" for cell in KEYS}

    def perform(self, run: Run) -> dict[str, Any]:
        recipe, written = run.file("RECIPE"), self.recipe(run)
        if bool(recipe) == bool(written):
            raise QgsProcessingException(f"Give either layers with their tables, or a {run.label('RECIPE')}.")
        if recipe is None:
            recipe = run.scratch / DIALOG
            recipe.write_text(written, "utf-8")
        return write_raster(run, [self.command, recipe], lambda _: styles.multipliers)

    def recipe(self, run: Run) -> str:
        """The dialog's layers as TOML."""
        lines = [f"resolution = {_toml(run.text('RESOLUTION'))}"] if run.given("RESOLUTION") else []
        if run.given("EXTENT"):
            lines.append(f"extent = {_toml(layers.vector(run, 'EXTENT'))}")
        others = rules.sources(run, "", "MORE_LAYERS", "LAYERS")
        titled = [*self.usual(run), *((run.label("LAYERS"), layer) for layer in others)]
        run.labels = {f"layer[{number}]": title for number, (title, _) in enumerate(titled, 1)}
        run.names[DIALOG] = "the dialog"
        for _, layer in titled:
            lines += ["[[layer]]", *(f"{_toml(rule)} = {_toml(value)}" for rule, value in layer.items())]
        return "\n".join(lines)

    def usual(self, run: Run) -> list[tuple[str, dict[str, Any]]]:
        """The land cover and the elevation model, each under its label."""
        slope: dict[str, Any] = {"slope": "degrees"}
        if run.given("ELEVATION_UNIT"):
            slope["elevation_unit"] = run.text("ELEVATION_UNIT")
        shared = {rule.lower(): run.text(rule) for rule in ("DEFAULT", "NODATA_MEANS", "OUTSIDE") if run.given(rule)}
        found = []
        for name, rows, key, more in (
            ("LAND_COVER", "CLASSES", "classes", {}),
            ("ELEVATION", "SLOPES", "curve", slope),
        ):
            if run.given(name) != bool(run.rows(rows)):
                raise QgsProcessingException(f"{run.label(name)} and {run.label(rows)} go together. Set both.")
            if run.given(name):
                number = run.get("Int", f"{name}_BAND")
                layer = layers.raster_rules(run, name, layers.raster_layer(run, name), number or 1)
                layer |= {"nodata_means": "no-go", key: run.rows(rows), **more, **shared}
                found.append((run.label(name), layer | ({"band": number} if number else {})))
        if shared and not found:
            raise QgsProcessingException(
                f"{run.label(next(iter(shared)).upper())} is for the land cover and the elevation model. Clear it, and "
                f"set it in each row of {run.label('LAYERS')}."
            )
        return found


def _toml(value: object) -> str:
    """Strings, numbers and arrays are written as in JSON. A mapping of classes becomes its pairs."""
    return json.dumps(list(value.items()) if isinstance(value, Mapping) else value, ensure_ascii=False)
