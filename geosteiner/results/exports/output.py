"""Output that appears whole or not at all, and never in place of an input."""

import errno
import json
import os
import secrets
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ...errors import InputError
from ...formats.datasets import read_with
from ...model import mention
from ...model.sources import FilePath
from ...model.values import spelled
from . import swap

_unfinished: set[Path] = set()


def target(path: FilePath) -> Path:
    """The file that writing to a path changes: a link is followed, not replaced."""
    return Path(os.path.realpath(os.path.expanduser(os.fsdecode(path))))


def parts_read(path: FilePath, inputs: Iterable[FilePath]) -> list[str | None]:
    """The layers of this file that are among the inputs; None for the file itself."""
    file = target(path)
    sources = [found for one in inputs for found in read_with(one)] if os.path.exists(file) else []
    return [part for source, part in sources if os.path.exists(source) and file.samefile(source)]


def check_destination(
    path: FilePath, *, overwrite: bool, inputs: Iterable[FilePath] = (), may_be_open: bool = False
) -> None:
    """Raise InputError unless a file can be written here. Call it before any long work."""
    file, name = target(path), os.fsdecode(path)
    if os.path.isdir(file):
        raise InputError(f"{name} is a folder.", remedy="Name a file in it.")
    if not os.path.isdir(file.parent):
        raise InputError(f"{name} cannot be written: there is no folder {file.parent}. Create it first.")
    if parts_read(path, inputs):
        raise InputError(f"{name} is one of the inputs.", remedy="Write to another file.")
    if os.path.exists(file):
        if not overwrite:
            raise _exists(name)
        if not os.access(file, os.W_OK):
            raise InputError(f"{name} is read-only.", remedy="Name another file.")
        if not may_be_open:
            with suppress(OSError):
                _move(file, file)  # Windows refuses even this while a program has the file open
    with scratch(path) as trial:
        trial.write_bytes(b"room")


@contextmanager
def scratch(path: FilePath) -> Iterator[Path]:
    """A file of the same name in a hidden folder beside it, which is removed with all that it holds."""
    file = target(path)
    folder = file.with_name(f".geosteiner-{secrets.token_hex(6)}")
    try:
        folder.mkdir()  # not by mkdtemp: on Windows a file keeps that folder's owner-only rights when it moves out
        _unfinished.add(folder)
        yield folder / file.name
    except OSError as error:
        raise InputError(f"{os.fsdecode(path)} cannot be written: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _unfinished.discard(folder)


@contextmanager
def replacing(path: FilePath, *, overwrite: bool = True) -> Iterator[Path]:
    """A temporary file to write, which takes the place of `path` in one step if all goes well."""
    with scratch(path) as temporary:
        yield temporary
        put_in_place({target(path): temporary}, overwrite=overwrite)


def put_in_place(files: Mapping[Path, Path | None], *, overwrite: bool) -> None:
    """Give each file its new content, or remove one that has None. If any cannot be changed, none is."""
    for file, temporary in files.items():
        if temporary is not None:
            swap.flush(temporary)
            if file.exists():
                shutil.copymode(file, temporary)
    (file, temporary), *others = files.items()
    if others or temporary is None:
        names = {str(file): None if temporary is None else str(temporary) for file, temporary in files.items()}
        if failure := _swap_in_own_process(names, overwrite):
            failed, number, words = failure
            known = {errno.EEXIST: _exists, errno.EACCES: _held_open, errno.EPERM: _held_open}
            raise known[number](os.path.basename(failed)) if number in known else OSError(number, words)
    elif overwrite:
        _move(temporary, file)
    elif not create(temporary, file):
        raise _exists(file.name)


def _swap_in_own_process(files: dict[str, str | None], overwrite: bool) -> swap.Failure | None:
    """A signal to this process or its group does not reach that one."""
    with subprocess.Popen(
        [sys.executable, "-I", "-S", swap.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as child:
        answer, _ = child.communicate(json.dumps([files, overwrite]).encode())
    return json.loads(answer) if answer else ("", errno.EIO, "the files were not all put in place")


def create(temporary: Path, file: Path) -> bool:
    """Give a finished file its name, unless another program has taken that since it was checked."""
    swap.flush(temporary)
    try:
        swap.create(temporary, file)
    except FileExistsError:
        return False
    return True


def _move(source: Path, destination: Path) -> None:
    try:
        os.replace(source, destination)
    except PermissionError as error:
        raise _held_open(source.name if not destination.exists() else destination.name) from error


def _held_open(name: str) -> InputError:
    return InputError(
        f"{name} cannot be replaced, and nothing was changed.",
        remedy="If another program has it open, close it there; or name another file.",
    )


def _exists(name: str) -> InputError:
    replace = mention.action("overwrite", f"Replace it with {spelled('overwrite')}")
    return InputError(f"{name} exists already.", remedy=f"{replace}, or name another file.")


def discard_unfinished() -> None:
    """Remove what is half written, for a process that is about to end without unwinding."""
    for folder in list(_unfinished):
        shutil.rmtree(folder, ignore_errors=True)
