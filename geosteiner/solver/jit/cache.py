"""Giving a kernel its cache on disk."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from .folders import folder_for, root
from .support import USES_INTERNALS


def cached(function: Callable[..., Any], compile_: Callable[[bool], Any]) -> Any:
    """The dispatcher that `compile_` makes, with a cache if one can be written."""
    if root() is None:
        return compile_(False)
    if USES_INTERNALS:
        from . import sealed

        with _configured("CACHE_LOCATOR_CLASSES", f"{sealed.__name__}.SourceKeyedLocator"):
            return sealed.seal(compile_(True))
    with _configured("CACHE_DIR", str(_without_damage(folder_for(Path(function.__code__.co_filename))))):
        return compile_(True)


@cache
def _without_damage(folder: Path) -> Path:
    """Delete the entries that a power cut has left short or blank. A whole one ends in a full stop."""
    for file in folder.rglob("*.nb[ci]"):
        with suppress(OSError):
            if not file.read_bytes().endswith(b"."):
                file.unlink()
    return folder


@contextmanager
def _configured(name: str, value: str) -> Iterator[None]:
    before = getattr(numba.config, name)
    setattr(numba.config, name, value)
    try:
        yield
    finally:
        setattr(numba.config, name, before)
