"""A cache that every install of the same source shares, and whose entries carry a checksum.

It uses numba's internals.
"""

from __future__ import annotations

import secrets
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from numba.core import caching

from .folders import folder_for, prune

_internals: Any = caching


class SourceKeyedLocator(_internals.UserWideCacheLocator):  # type: ignore[misc]
    def get_source_stamp(self) -> str:
        return folder_for(Path(self._py_file)).name

    def get_cache_path(self) -> str:
        return str(folder_for(Path(self._py_file)))


class _SealedFiles(_internals.IndexDataCacheFile):  # type: ignore[misc]
    """An entry that is damaged or cannot be read is a miss, and one that cannot be written is left out."""

    def save(self, key: Any, data: Any) -> None:
        prune()
        with suppress(OSError):
            super().save(key, data)

    def _data_name(self, number: int) -> Any:
        """Processes that compile at once must not choose one name for different entries."""
        return super()._data_name(secrets.randbits(40))

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[IO[bytes]]:
        with super()._open_for_write(filepath) as file:
            yield file
            file.flush()
            file.write(_checksum(Path(file.name).read_bytes()))  # numba's reader stops before it


def seal(dispatcher: Any) -> Any:
    if hasattr(dispatcher, "_cache"):  # it is a plain function where NUMBA_DISABLE_JIT is set
        dispatcher._cache._cache_file.__class__ = _SealedFiles
    return dispatcher


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content, 1).to_bytes(4)


def _is_whole(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return content[-4:] == _checksum(content[:-4])
