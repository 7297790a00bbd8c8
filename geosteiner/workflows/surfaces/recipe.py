"""A recipe, read and checked."""

import math
import os
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...errors import InputError
from ...formats import crs, paths, placing
from ...formats.elevation import open_elevation
from ...formats.layers import read_layer
from ...formats.rasters import Band
from ...formats.text import decode
from ...formats.tiles import SUFFIXES, is_raster, open_raster
from ...model import mention, values
from ...model.sources import Obstacles, Raster, Sites
from .grid import Outline, OutputGrid, choose_grid, outline_of
from .layers import PolygonLayer, RasterLayer
from .lookup import COLUMNS, ClassLookup, Lookup, as_they_are, multiplier, read_lookup

KEYS = ("layer", "crs", "resolution", "extent", "margin")
RASTER_RULES = ("source", "band", "nodata", "ignore_nodata", "assume_crs", "elevation_unit")
POLYGON_RULES = ("source", "where", "factor", "buffer", "overrides", "assume_crs")
RASTER_KEYS = (*RASTER_RULES, *COLUMNS, "default", "outside", "nodata_means", "slope")
POLYGON_KEYS = (*POLYGON_RULES, *COLUMNS, "default", "outside", "field")


@dataclass
class Recipe:
    grid: OutputGrid
    layers: list[RasterLayer | PolygonLayer]
    files: list[Path]  # all that is read, which the output must not replace


def read_recipe(recipe: str | os.PathLike[str] | Mapping[str, Any]) -> Recipe:
    if isinstance(recipe, Mapping):
        return _Reader("the recipe", Path(), []).recipe(recipe)
    path, _ = paths.locate(recipe)
    if not path.is_file() or path.suffix.lower() in SUFFIXES:
        raise InputError(
            f"{path.name} is not a recipe.", remedy="Give a TOML file with a [[layer]] for each raster or layer."
        )
    try:
        content = values.shallow(tomllib.loads(decode(path.read_bytes(), path.name)[0]), path.name)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Text needs quotes, and a path with backslashes single quotes."
        ) from error
    return _Reader(path.name, path.parent, [path]).recipe(content)


@dataclass
class _Reader:
    name: str
    folder: Path
    files: list[Path]

    def recipe(self, content: Mapping[str, Any]) -> Recipe:
        _check_keys(content, KEYS, self.name)
        entries = content.get("layer")
        if not entries or not isinstance(entries, list | tuple) or not all(isinstance(e, Mapping) for e in entries):
            raise InputError(f'There are no layers in {self.name}. Begin each with [[layer]] and source = "...".')
        layers: list[RasterLayer | PolygonLayer] = []
        for number, entry in enumerate(entries, 1):
            try:
                layers.append(self.layer(dict(entry)))
            except InputError as error:
                cause = error.notice.reworded(_as_key).marked
                layer = mention.option(f"layer[{number}]", f"Layer {number} of {self.name}")
                raise InputError(f"{layer}: {cause}", features=error.features) from error
        rasters = [layer for layer in layers if isinstance(layer, RasterLayer)]
        if rasters and "extent" not in content and rasters[0].outside is None:
            rasters[0].outside = math.inf  # it sets the area, whose corners it may miss in another CRS
        return Recipe(self.grid(content, [layer.band for layer in rasters]), layers, self.files)

    def grid(self, content: Mapping[str, Any], bands: list[Band]) -> OutputGrid:
        given = crs.parse(content["crs"]) if "crs" in content else None
        size = values.distance(content["resolution"], mention.option("resolution")) if "resolution" in content else None
        margin = values.distance_or_zero(content["margin"], "margin") if "margin" in content else None
        extent = content.get("extent")
        if isinstance(extent, list | tuple):
            bounds = [values.number(one, "Each bound of the extent") for one in extent]
            if given is None or len(bounds) != 4 or bounds[0] >= bounds[2] or bounds[1] >= bounds[3]:
                raise InputError("An extent in numbers is [west, south, east, north] in the crs, which must be set.")
            return choose_grid(outline_of(shapely.box(*bounds), given), margin or 0.0, bands, given, size)
        if extent is not None:
            return choose_grid(self.sites(extent), margin, bands, given, size)
        if not bands:
            raise InputError(
                f"No raster in {self.name} gives the area.",
                remedy=mention.action("set_extent", 'Set it, as in extent = "sites.gpkg".'),
            )
        return choose_grid(outline_of(bands[0].footprint, bands[0].crs), margin or 0.0, bands, given, size)

    def sites(self, extent: Any) -> Outline:
        rules = dict(extent) if isinstance(extent, Mapping) else {"source": extent}
        if "source" in rules:
            rules["source"] = self.found(rules["source"])
        layer = read_layer(Sites.of(rules, "extent"), "the extent")
        if not len(layer) or not len(layer.xy):
            raise InputError(f"{layer.name} has no features, so it gives no extent.")
        placing.settle(layer, mention.rule("assume_crs", "extent = {source = ..., assume_crs = ...}"))
        longest = max(float(np.ptp(layer.xy, axis=0).max()) / 100, 1e-9)  # an edge may bulge in the surface's CRS
        return shapely.get_coordinates(shapely.segmentize(layer.shapes, longest)), layer.known_crs

    def found(self, given: Any) -> Any:
        """A path taken from the recipe's folder; anything else as it is."""
        if not isinstance(given, str | os.PathLike):
            return given
        path = str(self.folder / os.path.expanduser(given))
        if "://" in str(given) and not paths.exists(path):
            return given
        self.files.append(paths.split(path)[0])
        return path

    def layer(self, entry: dict[str, Any]) -> RasterLayer | PolygonLayer:
        if "source" not in entry:
            _check_keys(entry, {*RASTER_KEYS, *POLYGON_KEYS}, "it")
            raise InputError("it names no file.", remedy='Add source = "...".')
        sources = [self.found(one) for one in values.listed(entry["source"])]
        if not sources:
            raise InputError("its list of files is empty.")
        if entry.keys() & {"nodata_means", "slope", "band"} or (isinstance(sources[0], str) and is_raster(sources[0])):
            return self.raster(entry | {"source": sources})
        if len(sources) > 1:
            raise InputError(
                "only a raster's tiles may be listed.", remedy="Give each file of polygons a [[layer]] of its own."
            )
        return self.polygons(entry | {"source": sources[0]})

    def raster(self, entry: dict[str, Any]) -> RasterLayer:
        _check_keys(entry, RASTER_KEYS, "a raster")
        lookup = self.lookup(entry, numeric=True)
        tiles = Raster.several({key: entry[key] for key in RASTER_RULES if key in entry})
        if "slope" in entry:
            band = open_elevation(tiles)
        elif "elevation_unit" in entry:
            raise InputError(
                f'{mention.rule("elevation_unit")} goes with {mention.option("slope")} = "degrees" or "percent".'
            )
        else:
            band = open_raster(tiles, classes=lookup.multipliers if isinstance(lookup, ClassLookup) else ())
        self.files += map(Path, band.files())
        if "nodata_means" not in entry:
            raise InputError(
                f'say what nodata means in {band.name}: {mention.option("nodata_means")} = "no-go" for ground that is '
                f'unknown or sea, or {mention.option("nodata_means")} = "free" where, as in a raster of protected '
                "areas, it is plain ground."
            )
        slope = (
            values.choice(entry["slope"], mention.option("slope"), ("degrees", "percent")) if "slope" in entry else None
        )
        if slope is not None and not entry.keys() & {"ranges", "curve"}:
            table = mention.action("slope_table", "ranges or a curve, as in curve = [[0, 1], [30, 4]]")
            raise InputError(f"a slope needs {table}.")
        return RasterLayer(
            band,
            lookup or as_they_are,
            multiplier(entry["nodata_means"], mention.option("nodata_means")),
            _multiplier(entry, "default"),
            _multiplier(entry, "outside"),
            slope,
        )

    def polygons(self, entry: dict[str, Any]) -> PolygonLayer:
        _check_keys(entry, POLYGON_KEYS, "a layer of polygons")
        lookup = self.lookup(entry, numeric=False)
        if (lookup is None) == ("field" in entry) or (lookup is not None and "factor" in entry):
            raise InputError("give polygons either a factor, or a field with its classes, ranges or curve.")
        if lookup is None and "default" in entry:
            raise InputError(
                f"{mention.option('default')} goes with classes, ranges or a curve. For one multiplier, set "
                f"{mention.rule('factor')}."
            )
        rules = {key: entry[key] for key in POLYGON_RULES if key in entry}
        if lookup is not None or str(rules.get("factor")).lower() == "no-go":
            rules["factor"] = math.inf
        source = Obstacles.of(rules)
        if source.overrides and "outside" in entry:
            raise InputError(
                "a layer that overrides changes nothing outside its polygons.",
                remedy=f"Leave out {mention.option('outside')}.",
            )
        class_field = values.text(entry["field"], "field") if "field" in entry else None
        return PolygonLayer(
            source, class_field, lookup, _multiplier(entry, "default"), _multiplier(entry, "outside") or 1.0
        )

    def lookup(self, entry: dict[str, Any], *, numeric: bool) -> Lookup | None:
        kinds = [kind for kind in COLUMNS if kind in entry]
        if len(kinds) > 1:
            raise InputError(f"it has both {kinds[0]} and {kinds[1]}.", remedy="Keep one.")
        return read_lookup(kinds[0], self.found(entry[kinds[0]]), numeric=numeric) if kinds else None


def _as_key(one: mention.Mention) -> str | None:
    """A recipe has the keys, but not the flags of `design`."""
    return mention.option(one.name.removeprefix("raster_")) if one.kind in (mention.OPTION, mention.RULE) else None


def _multiplier(entry: Mapping[str, Any], key: str) -> float | None:
    return multiplier(entry[key], mention.option(key)) if key in entry else None


def _check_keys(given: Mapping[str, Any], known: Collection[str], owner: str) -> None:
    for key in given:
        if key not in known:
            hint = values.suggestion(str(key), known) or f" It takes {', '.join(known)}."
            if key in KEYS:
                hint = " Put it above the first [[layer]]."
            raise InputError(f'{owner} has no key "{key}".{hint}')
