"""The features of a GIS file as GDAL reads them, with what the file says about itself."""

import os
import re
import threading
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd
import pyproj

from ..errors import InputError, first_few
from . import arcs, cad, crs, paths, placemarks, text
from .datasets import Dataset, members
from .geopackage import contents

MAX_FEATURES = 2_000_000
PARQUET = (".parquet", ".geoparquet", ".pq")
_IN_ARCHIVES = (".shp", ".gpkg", ".geojson", ".kml", ".fgb")
_ALSO_IN_ARCHIVES = (".tab", ".mif", ".dxf", ".gml", ".json")  # these may only accompany one of the above
_WITHOUT_ARCS = ("ESRI Shapefile", "GeoJSON", "GeoJSONSeq", "KML", "LIBKML", "GPX", "OSM")
_DOWNLOADS = ("GeoJSON", "ESRIJSON", "JSONFG", "GML", "OSM")
_CUT_SHORT = re.compile(
    rb'"exceededTransferLimit"\s*:\s*true|"rel"\s*:\s*"next"|(?:"remark"\s*:\s*"|<remark>)\s*runtime error'
)
_MATCHED = re.compile(rb'(?:numberMatched|totalFeatures)"?\s*[:=]\s*"?(\d{1,18})')
_ENDS_BYTES = 65_536
_settings = threading.RLock()  # GDAL's hold for the whole process


class Features(NamedTuple):
    name: str
    frame: pd.DataFrame
    fids: list[int] | None = None
    driver: str = ""
    warnings: tuple[str, ...] = ()
    unit: str | None = None  # of the coordinates, where a drawing says


def read_file(path: Path, part: str | None, *, blocks_as_points: bool) -> Features:
    """One layer of a file. A CAD drawing's blocks are their shapes, or else the points where they are inserted."""
    if path.suffix.lower() in PARQUET:
        return Features(path.name, _read_parquet(path))
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(), _configured(DXF_INLINE_BLOCKS=not blocks_as_points):
            warnings.simplefilter("ignore")  # GDAL's remarks on M values and versions; what matters is checked here
            return _read(path, part)
    except (
        DataSourceError,
        DataLayerError,
        zipfile.BadZipFile,
        ValueError,
        NotImplementedError,
        RecursionError,
        pyproj.exceptions.ProjError,
    ) as error:
        raise _unreadable(path, error) from error
    except UnboundLocalError as error:  # how pyogrio fails on a CRS that it cannot decode
        raise InputError(
            f"The CRS of {path.name} is not UTF-8 text.", remedy="Remove any accents from its .prj."
        ) from error


def _read(path: Path, part: str | None) -> Features:
    import pyogrio

    layers = _layers(path)
    documents = [one for one in dict.fromkeys(layers.values()) if one.suffix in (".kml", ".kmz")]
    root = placemarks.document(documents[0]) if len(documents) == 1 else None
    notes = []
    if root is not None and (links := placemarks.links(root)):
        notes.append(
            f"{path.name} links to other files, which are not read: {first_few(links)}. Give those files instead, or "
            "save their contents into this one."
        )
    if path.is_dir() and part is None and (deeper := sorted(one.name for one in path.glob("*/**/*.shp"))):
        notes.append(
            f"The subfolders of {path.name} are not read. They hold {first_few(deeper)}: give each by its path."
        )
    if root is not None and part is not None:
        folders = placemarks.folders(root, part)
        if len(folders) > 1 or any(one.rpartition("/")[2].casefold() != part.casefold() for one in folders):
            return _read_folders(paths.label(path, part), folders, notes)
    if part is None:
        layers = _likely(path, layers)
    chosen = paths.pick(path, part, list(layers), "layer")
    name, dataset = paths.label(path, chosen if len(layers) > 1 else None), layers[chosen]
    info = pyogrio.read_info(dataset.for_pyogrio, layer=chosen)
    driver = info["driver"]
    _check_size(name, info["features"])
    frame = read_features(dataset.for_pyogrio, chosen, info)
    if 0 <= len(frame) < info["features"] and driver != "ESRI Shapefile":  # which counts deleted rows
        raise InputError(f"{name} is damaged: only {len(frame):,} of its {info['features']:,} features can be read.")
    if isinstance(frame, gpd.GeoDataFrame) and driver not in _WITHOUT_ARCS:
        own = crs.stated(frame.crs)
        if step := arcs.finer_step(frame.geometry.to_numpy(), 1.0 if own is None else crs.unit_m(own)):
            with _configured(OGR_ARC_STEPSIZE=f"{step:.6f}"):
                frame = read_features(dataset.for_pyogrio, chosen, info)
    notes += frame.attrs.pop("warnings", ())
    fids = frame.index.tolist()
    frame = frame.reset_index(drop=True)
    if info["fid_column"] not in ("", "fid", *frame.columns) and driver != "GeoJSON":
        frame.insert(0, info["fid_column"], fids)  # a key of the user's own, such as OBJECTID or well_id
    if driver in _DOWNLOADS and _is_cut_short(dataset, len(frame) if len(layers) == 1 else None):
        notes.append(
            f"{name} says that it is incomplete: the server left features out, and it has only {len(frame):,}. "
            "Download the rest in pages, or ask for a smaller area."
        )
    return Features(name, frame, fids, driver, tuple(notes), cad.unit_of(dataset) if driver == "DXF" else None)


def _likely(path: Path, layers: dict[str, Dataset]) -> dict[str, Dataset]:
    """The layers that may be meant where none is named."""
    import pyogrio

    if len(layers) > 1 and all(one.suffix in (".kml", ".kmz") for one in layers.values()):
        return {name: at for name, at in layers.items() if pyogrio.read_info(at.for_pyogrio, layer=name)["features"]}
    if set(layers) == {"blocks", "entities"}:
        return {"entities": layers["entities"]}
    if path.suffix.lower() == ".gpkg" and {"lines", "nodes"} < set(layers):
        saved, _ = contents(path)  # a network saved beside its input leaves no doubt which is meant
        return {name: at for name, at in layers.items() if name.lower() not in saved} or layers
    return layers


def _read_folders(name: str, folders: dict[str, bytes], notes: list[str]) -> Features:
    import pyogrio

    frames = [pyogrio.read_dataframe(content, on_invalid="fix") for content in folders.values()]
    field = "folder" if not any("folder" in map(str.lower, frame.columns) for frame in frames) else "kml_folder"
    frame = pd.concat(
        [one.assign(**{field: path}) for path, one in zip(folders, frames, strict=True)], ignore_index=True
    )
    _check_size(name, len(frame))
    if len(folders) > 1:
        notes.append(
            f"{name} takes in the folders {first_few(list(folders))}. To pick among them, filter it with where, as in "
            f"{field} = '{next(iter(folders))}'."
        )
    return Features(name, frame, list(range(1, len(frame) + 1)), "LIBKML", tuple(notes))


def _is_cut_short(dataset: Dataset, features: int | None) -> bool:
    """Whether a download says, before or after its features, that the server had more."""
    with dataset.opened() as file:
        ends = file.read(_ENDS_BYTES)
        file.seek(max(file.seek(0, os.SEEK_END) - _ENDS_BYTES, 0))
        ends += file.read()
    matched = _MATCHED.search(ends)
    if matched and features is not None:
        return int(matched[1]) > features
    return bool(_CUT_SHORT.search(ends))


@contextmanager
def _configured(**options: object) -> Iterator[None]:
    import pyogrio

    with _settings:
        before = {name: pyogrio.get_gdal_config_option(name) for name in options}
        pyogrio.set_gdal_config_options(options)
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options(before)


def _read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        with open(path, "rb") as file:  # pyarrow would take some names for addresses
            header = pyarrow.parquet.read_metadata(file)
            _check_size(path.name, header.num_rows)
            return gpd.read_parquet(file) if b"geo" in (header.metadata or {}) else pd.read_parquet(file)
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, pyproj.exceptions.ProjError) as error:
        raise InputError(f"{path.name} cannot be read as Parquet: {str(error)[:200]}") from error


def _check_size(name: str, features: int) -> None:
    if features > MAX_FEATURES:
        raise InputError(
            f"{name} has {features:,} features, and at most {MAX_FEATURES:,} can be read.",
            remedy="Clip it to the study area.",
        )


def read_features(dataset: str | bytes, layer: str, info: dict[str, Any]) -> pd.DataFrame:
    """A layer by its fids. Whole numbers and booleans keep their type even where some are empty."""
    import pyogrio

    rules: dict[str, Any] = {"layer": layer, "fid_as_index": True, "on_invalid": "fix"}
    try:
        frame = pyogrio.read_dataframe(dataset, **rules)
    except UnicodeDecodeError as error:  # the text is not in the encoding that the file declares
        encoding = text.encoding_of(error.object, layer)
        frame = pyogrio.read_dataframe(dataset, encoding=encoding, **rules)
        frame.attrs["warnings"] = text.doubts(error.object.decode(encoding), encoding, layer)
    for name, kind in zip(info["fields"], info["dtypes"], strict=True):
        if name in frame and kind.startswith(("int", "bool")) and frame[name].dtype.kind == "f":
            if (frame[name].abs() >= 2**53).any():  # as floats they have lost digits, so read them without the gaps
                filled = frame.index[frame[name].notna()]
                whole = pyogrio.read_dataframe(dataset, layer=layer, columns=[name], read_geometry=False, fids=filled)
                frame[name] = pd.Series(whole[name].to_numpy(), filled, "Int64")
            else:
                frame[name] = frame[name].astype("boolean" if kind == "bool" else "Int64")
    return frame


def _layers(path: Path) -> dict[str, Dataset]:
    """Each layer that could be meant, and the dataset that holds it."""
    import pyogrio

    datasets = [Dataset(path)]
    if path.suffix.lower() == ".zip":  # GDAL looks at the top of an archive only
        names = members(path)
        inside = [name for name in names if name.lower().endswith(_IN_ARCHIVES)]
        inside += sorted({name[: name.lower().index(".gdb/") + 4] for name in names if ".gdb/" in name.lower()})
        inside = inside or [name for name in names if name.lower().endswith(_ALSO_IN_ARCHIVES)]
        if not inside:
            raise InputError(f"{path.name} holds no layer that can be read in place. Unzip it, and give the file.")
        datasets = [Dataset(path, name) for name in inside]
    found = [(name, kind, one) for one in datasets for name, kind in pyogrio.list_layers(one.for_pyogrio)]
    spatial = [(name, dataset) for name, kind, dataset in found if kind is not None]
    if len(dict(spatial)) < len(spatial) and len(datasets) > 1:
        raise InputError(f"{path.name} holds several layers of one name. Unzip it, and give the file that you mean.")
    return dict(spatial or [(name, dataset) for name, _, dataset in found])


def _unreadable(path: Path, error: Exception) -> InputError:
    suffix = path.suffix.lower()
    if suffix in (".tif", ".tiff", ".img", ".asc"):
        return InputError(f"{path.name} is a raster, but a layer of features is needed here.")
    if suffix == ".shp" and not any(path.with_suffix(index).exists() for index in (".shx", ".SHX")):
        return InputError(
            f"{path.name} lacks its {path.stem}.shx.", remedy="Keep a shapefile's .shx, .dbf and .prj beside it."
        )
    if suffix in (".prj", ".qpj", ".cpg", ".sbn", ".sbx"):
        return InputError(f"{path.name} is only a part of a shapefile.", remedy=f"Give {path.stem}.shp.")
    if "not recognized as being in a supported" in str(error):
        return InputError(
            f"{path.name} is in no format that is read, or is damaged.",
            remedy="Give a CSV or .xlsx with the columns x and y, "
            "or a GeoPackage, shapefile, GeoJSON, KML, GeoParquet or DXF.",
        )
    reason = str(error).partition(".; It might help")[0].replace(f"'{path.absolute()}' ", "it is ").rstrip(".")
    return InputError(f"{path.name} cannot be read as a layer of features: {reason}.")
