"""A network in the formats of other programs, by the file's extension."""

import os
import struct
import warnings
from collections.abc import Iterable
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ...errors import InputError
from ...formats import crs, saved
from ...formats.columns import own_names
from ...formats.datasets import Dataset
from ...formats.geopackage import refuse_edited
from ...formats.names import MARK_LETTERS, mark_places, node_kinds, node_names
from ...model.network import Network
from ...model.sources import FilePath
from . import output
from .geopackage import storable
from .kml import write_kml
from .stations import nodes_with_duties
from .tables import write_csv

SUFFIXES = (".geojson", ".shp", ".kml", ".xlsx", ".dxf", ".csv", ".inp", ".tif")
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
SHORT_NAMES = {
    "path_length_m": "path_m",
    "pressure_barg": "p_barg",
    "at_rest_barg": "rest_barg",
    "greatest_barg": "most_barg",
    "outlet_barg": "out_barg",
    "inlet_barg": "in_barg",
    "supply_barg": "sup_barg",
    "gradient_pa_m": "pa_per_m",
    "heat_loss_kw": "heat_kw",
    "velocity_m_s": "v_m_s",
    "slope_length_m": "slope_m",
    "steepest_grade": "grade",
    "steepest_side_slope": "side_slope",
    "utilisation": "utilised",
    "outage_flow": "outage",
    "marginal_cost": "marginal",
    "saving_if_dropped": "if_dropped",
    "cost_per_m_x": "per_m_x",
    "cost_per_m_y": "per_m_y",
}
FIELD_BYTES, TEXT_BYTES = 10, 254
STEP_M = 250.0  # a straight line is curved in degrees, but a step this long by millimetres only


def files_of(path: FilePath) -> list[Path]:
    """The files that an export is opened by. A format with one layer to a file gets a second for the nodes."""
    file = Path(path)
    return [file, file.with_stem(f"{file.stem}_nodes")] if file.suffix.lower() in (".geojson", ".shp") else [file]


def check_target(path: FilePath, *, overwrite: bool, inputs: Iterable[FilePath] = ()) -> None:
    """Raise InputError unless an export can be written here."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f'"{os.fsdecode(path)}" must end in {", ".join(SUFFIXES[:-1])} or {SUFFIXES[-1]}.')
    if Path(path).suffix.lower() == ".shp" != Path(path).suffix:
        raise InputError(f'A shapefile\'s name must end in .shp in lower case, unlike "{os.fsdecode(path)}".')
    inputs = list(inputs)
    for file in files_of(path):
        for part in [file, *_parts(file)]:
            output.check_destination(part, overwrite=overwrite, inputs=inputs)


def export(network: Network, path: FilePath, *, overwrite: bool = False) -> list[Path]:
    """Write the format that the extension names. Gives the files to open."""
    refuse_edited(network)
    check_target(path, overwrite=overwrite, inputs=saved.input_paths(network.summary))
    files = files_of(path)
    with output.scratch(path) as temporary:
        plain = temporary.with_name(f"export{files[0].suffix}")  # GDAL takes a backslash in a name for a folder
        _write(network, plain, files)
        changes = {
            output.target(part): written if written.exists() else None
            for file, own in zip(files, files_of(plain), strict=True)
            for part, written in zip([file, *_parts(file)], [own, *_parts(own)], strict=True)
        }
        output.put_in_place(changes, overwrite=overwrite)
    return files


def export_profile(network: Network, site: str, path: FilePath, *, overwrite: bool = False) -> list[Path]:
    """Write the profile of a site's path as CSV."""
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f'A profile is a table, so its name must end in .csv, unlike "{os.fsdecode(path)}".')
    check_target(path, overwrite=overwrite, inputs=saved.input_paths(network.summary))
    refuse_edited(network)
    rows = network.profile(site)
    with output.replacing(path, overwrite=overwrite) as temporary:
        write_csv(rows, temporary)
    return [Path(path)]


def _parts(file: Path) -> list[Path]:
    return [file.with_suffix(part) for part in SHAPEFILE_PARTS] if file.suffix.lower() == ".shp" else []


def _write(network: Network, file: Path, named: list[Path]) -> None:
    """Write to `file` and beside it what will be the `named` files."""
    suffix = file.suffix.lower()
    if suffix == ".csv":
        return _write_bill(network, file)
    if suffix == ".xlsx":
        from .workbook import write_workbook

        return write_workbook(network, file)
    if suffix == ".dxf":
        from .dxf import write_dxf

        return write_dxf(network, file)
    if suffix == ".tif":
        from .geotiff import write_geotiff

        return write_geotiff(network.detour_costs(), file)
    if suffix == ".inp":
        from .epanet import write_epanet

        return write_epanet(network, file)
    layers = [_plain(network.lines), _plain(nodes_with_duties(network))]
    if suffix != ".shp":
        if network.nodes.crs is None or network.nodes.crs.is_engineering:
            raise InputError(
                f"The network is on a site grid, and {suffix} needs longitudes.", remedy="Write .gpkg or .shp."
            )
        layers = [_in_degrees(layer) for layer in layers]
    if suffix == ".kml":
        marks = {name: network.tables[name] for name in MARK_LETTERS if len(network.tables.get(name, ()))}
        marks = {
            name: _plain(rows.set_geometry(shapely.points(mark_places(rows)), crs=rows.crs)).to_crs(crs.DEGREES)
            for name, rows in marks.items()
        }
        unpriced, trenches = (
            _in_degrees(_plain(rows)) if len(rows := network.tables.get(name, layers[0][:0])) else None
            for name in ("unpriced", "trenches")
        )
        nodes = layers[1].assign(kind=node_kinds(network))
        return write_kml(file, named[0].stem, layers[0], nodes, node_names(network), marks, unpriced, trenches)
    for layer, kind, own, final in zip(layers, ("LineString", "Point"), files_of(file), named, strict=True):
        if suffix == ".shp":
            layer, rules = _short_named(_short_texts(layer)), {"driver": "ESRI Shapefile", "encoding": "UTF-8"}
        else:
            rules = {"driver": "GeoJSON", "layer": final.stem, "RFC7946": "YES", "COORDINATE_PRECISION": "9"}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # GDAL's remarks on what the format cannot hold
                dataset = Dataset(own).for_pyogrio
                pyogrio.write_dataframe(layer, dataset, geometry_type=kind if suffix == ".shp" else None, **rules)
                read = pyogrio.read_dataframe(dataset)  # GDAL does not report every failed write
            if len(read) != len(layer) or read.geometry.isna().any() or read.crs is None or _is_cut(own):
                raise DataLayerError("it was cut short")
        except (DataSourceError, DataLayerError) as error:
            raise InputError(
                f"{final.name} could not be written, and nothing was changed. Is the disk full? The cause: {error}"
            ) from error


def _in_degrees(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return layer.set_geometry(layer.segmentize(STEP_M)).to_crs(crs.DEGREES)


def _is_cut(file: Path) -> bool:
    """Whether a shapefile's table disagrees with its header. GDAL would read it as having no fields."""
    table = file.with_suffix(".dbf")
    if file.suffix.lower() != ".shp" or not table.exists():
        return False
    with table.open("rb") as start:
        rows, header, row = struct.unpack("<4xIHH", start.read(12))
    return table.stat().st_size - header - rows * row not in (0, 1)  # one byte may mark the end


def _write_bill(network: Network, file: Path) -> None:
    bill, model = network.tables["quantities"], network.summary.get("cost_model") or {}
    units = {
        "flow_unit": model.get("flow_unit"),
        "currency": "relative" if model.get("relative") else model.get("currency"),
    }
    write_csv(bill.assign(**units), file)


def _plain(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    columns = pd.DataFrame(layer).drop(columns=layer.geometry.name)
    return gpd.GeoDataFrame({str(name): storable(column) for name, column in columns.items()}, geometry=layer.geometry)


def _short_texts(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The layer with times as text, and with text that is too long for a shapefile continued in further columns."""
    columns = {}
    for name, cells in pd.DataFrame(layer).drop(columns=layer.geometry.name).items():
        if cells.dtype.kind == "M":  # a shapefile has only dates
            cells = cells.map(pd.Timestamp.isoformat, na_action="ignore").astype(object)
        parts = [_in_parts(text) for text in cells] if cells.dtype.kind == "O" else []
        if max(map(len, parts), default=0) < 2:
            columns[name] = cells
            continue
        further = pd.DataFrame(parts, layer.index, dtype=object)
        names = [name, *own_names([f"{name}_{at + 1}" for at in further.columns[1:]], [*layer.columns, *columns])]
        columns |= {own: further[at] for at, own in enumerate(names)}
    return gpd.GeoDataFrame(columns, geometry=layer.geometry)


def _in_parts(text: object) -> list[str]:
    """Parts that fit a field. None is cut beside a space, which the format would drop."""
    parts, rest = [], text if isinstance(text, str) else ""
    while rest:
        part = rest.encode(errors="replace")[:TEXT_BYTES].decode(errors="ignore")
        ends = (end for end in range(len(part), 0, -1) if end == len(rest) or " " not in rest[end - 1 : end + 1])
        parts.append(part[: next(ends, len(part))])
        rest = rest[len(parts[-1]) :]
    return parts


def _short_named(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The layer with distinct names that a shapefile holds. Columns that fit keep theirs."""
    fields = [name for name in layer.columns if name != layer.geometry.name]
    names: dict[str, str] = {}
    for field in sorted(fields, key=lambda name: len(name.encode()) > FIELD_BYTES):
        taken = {name.lower() for name in names.values()}
        for ending in ["", *(f"_{number}" for number in range(2, len(fields) + 2))]:
            start = SHORT_NAMES.get(field, field).encode()[: FIELD_BYTES - len(ending)]
            names[field] = start.decode(errors="ignore") + ending
            if names[field].lower() not in taken:
                break
    return layer.rename(columns=names)
