"""All that the command prints: for people or, with `--events`, as lines of JSON for a program."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import GeosteinerError, InfeasibleError
from ..model import values
from ..model.mention import unmarked
from ..model.notice import Notice, as_notice
from ..model.progress import Progress
from ..workflows.bar import progress_bar

events = False
has_failed = False


def _event(kind: str, **fields: object) -> None:
    sys.stdout.write(values.as_json({"event": kind, **fields}, ascii_only=True) + "\n")
    sys.stdout.flush()


@contextmanager
def progress() -> Iterator[Progress]:
    """The function to give a long computation as its `progress`."""
    if not events:
        with progress_bar() as bar:
            yield bar
        return
    last = None

    def report(stage: str, done: float) -> None:
        nonlocal last
        if (now := (stage, round(float(done), 2))) != last:
            last = now
            _event("progress", stage=stage, done=now[1])

    yield report


def warn(message: str) -> None:
    notice = as_notice(message)
    if events:
        _event("warning", message=notice, **notice.as_data())
    else:
        print(f"Warning: {notice}", file=sys.stderr)


def result(text: str, data: object, *, as_json: bool) -> None:
    """Print what a command found: its text or, with `--json`, its data alone."""
    text, mentions = unmarked(text)
    if events:
        _event("result", text=text, data=data, mentions=[one._asdict() for one in mentions])
    else:
        print(values.as_json(data, ascii_only=True, indent=2) if as_json else text)


def exit_code(error: GeosteinerError) -> int:
    return 3 if isinstance(error, InfeasibleError) else 2


def fail(message: str, exit_code: int) -> int:
    """Say why the command ends, and give back its exit code."""
    global has_failed
    has_failed = True
    notice = message if isinstance(message, Notice) else Notice(message, code="error")
    if events:
        _event("error", message=notice, exit_code=exit_code, **notice.as_data())
    else:
        print(notice if notice == "Interrupted." else f"Error: {notice}", file=sys.stderr, flush=True)
    return exit_code
