"""The terrain and the existing network round a design, for its pictures."""

import glob
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import geopandas as gpd
import shapely

from ...errors import InputError
from ...formats import crs, paths, placing
from ...formats.coordinates import SINK
from ...formats.layers import read_layer
from ...formats.saved import site_grid
from ...model.cells import Cells
from ...model.network import Network
from ...model.sources import Corridors, Crossings, Existing, Obstacles, Raster, Sites
from ...model.values import listed
from ...study.area import Area
from ...study.cost_raster import CostRaster
from ...study.crossings import read_crossings
from ...study.features import read_corridors, read_near, read_obstacles, together
from ...study.sites import as_frame
from .wording import file_name


class Surroundings(NamedTuple):
    raster: Cells | None
    obstacles: gpd.GeoDataFrame | None
    corridors: gpd.GeoDataFrame | None
    trunks: gpd.GeoDataFrame | None  # the sinks that are lines or polygons
    existing: gpd.GeoDataFrame | None
    crossings: gpd.GeoDataFrame | None


def surroundings(network: Network) -> Surroundings:
    """What a network was designed on. For a saved one, whichever of the files that it names can still be read."""
    if (study := network._study) is not None:
        return Surroundings(
            study.raster, study.obstacles, study.corridors, _trunks(study.sinks), _existing(network), study.crossings
        )
    area = _area(network)

    def again(name: str, read: Callable[[Any], gpd.GeoDataFrame | None]) -> gpd.GeoDataFrame | None:
        layers = []
        for record in _files(network, name):
            with suppress(InputError):
                layers.append(read(record))
        return together(layers)

    def sinks(record: Any) -> gpd.GeoDataFrame | None:
        layer = read_layer(Sites.of(record), SINK).where(network.summary["options"].get("sink_where"))
        if not len(layer):
            return None
        placing.settle(layer, "assume_crs", area.own or area.crs)
        return _trunks(as_frame(layer, area))

    raster = None
    with suppress(InputError):
        if tiles := _files(network, "cost_raster"):
            cells = CostRaster.of(Raster.several(tiles), area.own or area.crs)
            cells.survey(*cells.band.window_round(area.xy, area.crs), thorough=False)
            raster = cells
    return Surroundings(
        raster,
        again("obstacles", lambda record: read_obstacles(Obstacles.of(record), "", area)[0]),
        again("along", lambda record: read_corridors(Corridors.of(record), area)[0]),
        again("sink", sinks),
        _existing(network),
        again("crossings", lambda record: read_crossings(Crossings.of(record), "", area)[0]),
    )


def missing_files(network: Network) -> list[str]:
    """The names of the files that a saved network's map would show, and that are no longer there."""
    drawn = ("cost_raster", "obstacles", "along", "existing", "crossings") if network._study is None else ()
    sources = [record["source"] for option in drawn for record in _files(network, option)]
    return [file_name(source) for source in sources if not (paths.exists(source) or glob.glob(source))]


def _area(network: Network) -> Area:
    outline = crs.outline(shapely.get_coordinates(network.nodes.geometry))
    return Area(network.nodes.crs, outline, site_grid(network.summary.get("inputs") or {}))


def _files(network: Network, option: str) -> list[Any]:
    """The summary's records of an option's layers, but for those that were in memory."""
    records = listed((network.summary.get("inputs") or {}).get(option, []))
    return [record for record in records if isinstance(record.get("source"), str)]


def _trunks(sinks: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return sinks[shapely.get_dimensions(sinks.geometry.to_numpy()) > 0]


def _existing(network: Network) -> gpd.GeoDataFrame | None:
    """The layers of existing lines, as far as they can still be read."""
    area, layers = _area(network), []
    for source in listed((network._study and network._study.options.existing) or _files(network, "existing")):
        with suppress(InputError):
            shapes = read_near(Existing.of(source), "", area).shapes
            layers.append(gpd.GeoDataFrame(geometry=shapes[shapely.get_dimensions(shapes) == 1], crs=area.crs))
    return together(layers)
