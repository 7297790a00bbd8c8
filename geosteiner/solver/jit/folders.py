"""Where compiled kernels are kept: a folder for each version of a kernel's source, outside the install."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

from .support import USES_INTERNALS

KEPT_DAYS = 30  # after its last use

_PACKAGE = Path(__file__).parents[2]


@cache
def root() -> Path | None:
    """The first of the usual places that can be written; the install itself may be read-only."""
    home = os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")
    for place in (numba.config.CACHE_DIR, os.environ.get("LOCALAPPDATA"), os.environ.get("XDG_CACHE_HOME"), home):
        if place:
            # numba's own key leaves out whether bounds are checked.
            kind = ("" if USES_INTERNALS else "-public") + ("-checked" if numba.config.BOUNDSCHECK else "")
            folder = Path(place, "geosteiner", f"numba-{numba.__version__}{kind}")
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


@cache
def folder_for(module: Path) -> Path:
    """Named by the hash of a module and all that it imports: numba alone misses an edited callee."""
    sources, waiting = set(), [module]
    while waiting:
        path = waiting.pop()
        if path not in sources:
            sources.add(path)
            waiting += _imports(path)
    folder = Path(str(root()), hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:16])
    with suppress(OSError):
        os.utime(folder)
    return folder


@cache
def prune() -> int:
    """Delete the folders that no version has used of late, and count them."""
    here, count = root(), 0
    for folder in [] if here is None else list(here.parent.glob(f"numba-*/{'[0-9a-f]' * 16}")):
        with suppress(OSError):
            if folder.stat().st_mtime < time.time() - KEPT_DAYS * 86_400:
                shutil.rmtree(folder)
                count += 1
    return count


@cache
def _imports(module: Path) -> list[Path]:
    found = []
    for dots, name, members in re.findall(r"^from (\.+)([\w.]*) import (.*)", module.read_text("utf-8"), re.M):
        base = module.parents[len(dots) - 1].joinpath(*name.split("."))
        found += [base.with_suffix(".py"), *(base / f"{member}.py" for member in re.findall(r"\w+", members))]
    return [path for path in found if path.is_file() and path.is_relative_to(_PACKAGE)]
