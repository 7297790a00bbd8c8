"""Changing an SQLite file in one step, while other programs may be changing it too."""

import os
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from ...errors import InputError
from ...formats.geopackage import connect
from ...model.sources import FilePath
from . import output

ATTEMPTS = 3
LONGEST_NAME = 200  # bytes; SQLite needs room for its suffixes


class _ChangedError(Exception):
    """Another program has saved something since the copy was taken."""


def change(path: FilePath, edit: Callable[[Path], None]) -> None:
    """Let `edit` work on a copy, or make a new file, and then store that. It starts again if the file has changed.

    An existing file is filled through SQLite and never replaced, as a program that has it open would go on writing
    to the old one.
    """
    file = output.target(path)
    for _ in range(ATTEMPTS):
        with output.scratch(path) as copy:
            if len(os.fsencode(copy.name)) > LONGEST_NAME:
                copy = copy.with_stem("copy")
            try:
                if file.exists():
                    return _change_existing(file, copy, edit)
                edit(copy)
                if output.create(copy, file):
                    return
            except _ChangedError:
                continue
    raise InputError(
        f"{file.name} was not written, as another program keeps changing it.",
        remedy="Try again later, or name another file.",
    )


def _change_existing(file: Path, copy: Path, edit: Callable[[Path], None]) -> None:
    identity = file.stat()
    with closing(connect(file)) as live, closing(connect(file)) as watcher:
        versions = {one: _version(one) for one in (live, watcher)}

        def check(connection: sqlite3.Connection) -> None:
            if _version(connection) != versions[connection] or not os.path.samestat(identity, file.stat()):
                raise _ChangedError

        if identity.st_size:
            with closing(connect(copy)) as new:
                live.backup(new, progress=_give_up_if_locked)
        edit(copy)

        # The last look must be taken under the lock. With a write-ahead log, only the backup itself can take the
        # lock, but another connection can still read; without one it cannot, but a lock can be taken beforehand.
        unchecked = [watcher]
        if live.execute("PRAGMA journal_mode").fetchone() != ("wal",):
            live.executescript("BEGIN EXCLUSIVE; PRAGMA locking_mode = EXCLUSIVE; COMMIT")
            check(live)
            unchecked.clear()

        def copied_a_page(status: int, *_: int) -> None:
            _give_up_if_locked(status)
            if unchecked:
                check(unchecked.pop())

        with closing(connect(copy)) as new:
            new.backup(live, pages=1, progress=copied_a_page)


def _version(database: sqlite3.Connection) -> int:
    """A number that changes whenever another connection commits."""
    return int(database.execute("PRAGMA data_version").fetchall()[0][0])


def _give_up_if_locked(status: int, *_: int) -> None:
    if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        raise sqlite3.OperationalError("another program is changing it")
