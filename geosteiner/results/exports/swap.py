"""Replace several files as one.

No system call does that, so this runs as a program of its own, which finishes even if its parent is killed. It imports
nothing of the package, and so starts at once.
"""

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress

Failure = tuple[str, int, str]  # the file, the error's number and its words


def swap(files: Mapping[str, str | None], overwrite: bool) -> Failure | None:
    """Give each file the content of another, or remove one that has None. If any cannot be changed, none is.

    Meanwhile the old files have copies under their own names in a folder beside them, in case the power fails.
    """
    file, old = next(iter(files)), [file for file in files if overwrite and os.path.exists(file)]
    folder, copies, done = None, {}, []
    failure: Failure | None = None
    try:
        if old:
            folder = tempfile.mkdtemp(prefix=f"{os.path.basename(file)[:50]}.previous-", dir=os.path.dirname(file))
            for file in old:
                copies[file] = shutil.copy2(file, folder)
                flush(copies[file])
        for file, new in files.items():
            if new is not None:
                (os.replace if overwrite else create)(new, file)
                done.append(file)
            elif file in copies:
                os.unlink(file)
                done.append(file)
    except OSError as error:
        failure = (file, error.errno or 0, error.strerror or str(error))
        for changed in done:
            if changed in copies:
                os.replace(copies[changed], changed)
            else:
                os.unlink(changed)
    if folder is not None:
        shutil.rmtree(folder, ignore_errors=True)
    return failure


def create(finished: str | os.PathLike[str], file: str | os.PathLike[str]) -> None:
    """Give a finished file its name, or raise FileExistsError if another program has taken that."""
    try:
        os.link(finished, file)
    except OSError:  # the name is taken, or the disk has no links
        open(file, "x").close()
        os.replace(finished, file)


def flush(file: str | os.PathLike[str]) -> None:
    with open(file, "r+b") as written:
        os.fsync(written.fileno())


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        os.write(1, json.dumps(swap(*json.load(sys.stdin))).encode())
