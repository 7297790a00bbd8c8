"""What GDAL must be told in order to open a file, and which other files it then reads."""

import glob
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ..errors import InputError
from ..model.sources import FilePath
from . import paths

_VERBATIM = "/vsiverbatim/"  # GDAL knows no such place, so a path that kept the mark would open nothing
_WHOLE_IN_ONE_FILE = (".gpkg", ".geojson", ".kml", ".html", ".htm")  # never read as a part of another file or folder
_VRT_SOURCES = ("SrcDataSource", "SourceFilename", "SourceDataset")


class Dataset(NamedTuple):
    """A file or folder, or a member of a zip archive."""

    path: Path
    member: str | None = None

    @property
    def suffix(self) -> str:
        return Path(self.member or self.path).suffix.lower()

    @property
    def for_gdal(self) -> str:
        """An absolute path, which cannot be taken for an address, a driver's prefix or a virtual file."""
        text = os.path.join(os.getcwd(), self.path) if not self.path.is_absolute() else str(self.path)
        if re.search("[\ud800-\udfff]", text):
            raise InputError(
                f"The path {text!a} is not UTF-8 text, which GDAL needs.", remedy="Rename the file or its folder."
            )
        if self.member is not None:
            return f"/vsizip/{Path(text).as_posix()}/{self.member}"
        return f"/.{text}" if text.startswith("/vsi") else text

    @property
    def for_pyogrio(self) -> str:
        """pyogrio reads a path as a URL, and so turns `final!net.gpkg` and `net.gpkg;2` into `net.gpkg`."""
        from pyogrio.util import vsi_path

        text = self.for_gdal
        with suppress(ValueError):
            if vsi_path(text) == text:
                return text
        _let_marked_paths_pass()
        return _VERBATIM + text

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        if self.member is None:
            with open(self.path, "rb") as file:
                yield file
        else:
            with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as member:
                yield member


@cache
def _let_marked_paths_pass() -> None:
    """pyogrio has no switch for this. Links or copies would part a file from its log and its neighbours."""
    from pyogrio import raw, util

    parsed, unmarked = util.vsi_path, set()

    def vsi_path(path: Any) -> Any:
        if str(path).startswith(_VERBATIM):
            unmarked.add(path := path.removeprefix(_VERBATIM))  # a write parses its path twice
        return path if path in unmarked else parsed(path)

    util.vsi_path = raw.vsi_path = vsi_path


def members(archive: Path) -> list[str]:
    """The files in a zip archive, without those that macOS adds."""
    with zipfile.ZipFile(archive) as opened:
        return [name for name in opened.namelist() if not name.startswith("__MACOSX")]


def matching(pattern: str) -> list[str]:
    """The files that a path with `*` stands for, unless one has that very name. No other sign is special."""
    if "*" not in pattern or paths.exists(pattern):
        return []
    return sorted(glob.glob("*".join(map(glob.escape, os.path.expanduser(pattern).split("*")))))


def parse_xml(file: IO[bytes]) -> Element:
    """XML with its prefixes left as they are written: GDAL accepts those that a file forgets to declare."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.ParseFile(file)
    return builder.close()


def read_with(given: FilePath, seen: set[str] | None = None) -> Iterator[tuple[Path, str | None]]:
    """Every file that reading a source may open, each with the layer that is read of it, if that is known."""
    seen = set() if seen is None else seen
    for tile in matching(os.fsdecode(given)):
        yield from read_with(tile, seen)
    path, part = paths.split(given)
    if not os.path.exists(path):
        return
    yield path, part
    if path.is_dir():
        inside = (file for file in path.glob("*") if file.suffix.lower() not in _WHOLE_IN_ONE_FILE)
        yield from ((file, None) for file in inside if part is None or file.stem.casefold() == part.casefold())
    elif path.suffix.lower() not in _WHOLE_IN_ONE_FILE:
        yield path.with_suffix(".prj"), None
        if os.path.realpath(path) not in seen:
            seen.add(os.path.realpath(path))
            for source in _vrt_sources(path):
                yield from read_with(source, seen)


def _vrt_sources(path: Path) -> Iterator[str]:
    try:
        with open(path, "rb") as file:
            if not re.search(rb"<(OGRVRTDataSource|VRTDataset)", file.read(4096)):
                return
            file.seek(0)
            root = parse_xml(file)
    except (OSError, ValueError, expat.ExpatError):  # reading it says what is wrong
        return
    for owner in root.iter():
        layers = re.findall(r"\w+", owner.findtext("SrcSQL", "")) or [owner.findtext("SrcLayer", owner.get("name", ""))]
        for source in (child.text.strip() for child in owner if child.tag in _VRT_SOURCES and child.text):
            bare = re.sub(r'^[A-Za-z]\w+:"?([^"]*)"?', r"\1", source)  # without a driver's prefix
            for text in {one for name in (source, bare) for one in (name, os.path.join(path.parent, name))}:
                yield from (f"{text}:{layer}" if layer else text for layer in layers)
