"""Compiling the largest kernels in other processes, while this one compiles the rest. numba uses one core at a time.

The processes only fill the cache. If one fails, its kernels are compiled here when they are needed.
"""

from __future__ import annotations

import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from numba.core import event

from ...model.progress import COMPILING
from ...model.settings import Settings
from .folders import root
from .threads import cores

ON_GRAPH, OVER_GROUND = "graph", "ground"  # the searches that `routing/samples.py` can run

_PROGRAM, _PACKAGES = "geosteiner.solver.routing.samples", Path(__file__).parents[3]
_LOOK_S = 0.1


class _Helpers(event.Listener):  # type: ignore[misc]
    """Starts a process for each search when anything is first compiled, which is the sign of a cold cache."""

    def __init__(self, searches: Sequence[str]) -> None:
        self.pending, self.running = list(searches), dict[str, subprocess.Popen[bytes]]()

    def on_start(self, _: object) -> None:
        paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(_PACKAGES)]))
        while self.pending:
            search, nothing = self.pending.pop(), subprocess.DEVNULL
            with suppress(OSError):
                self.running[search] = subprocess.Popen(
                    [sys.executable, "-P", "-m", _PROGRAM, search],
                    env=os.environ | {"PYTHONPATH": paths},
                    stdin=nothing,
                    stdout=nothing,
                    stderr=nothing,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )

    def on_end(self, _: object) -> None:
        pass


_HELPERS = ContextVar[_Helpers | None]("helpers", default=None)


@contextmanager
def compiling_ahead(searches: Sequence[str]) -> Iterator[None]:
    """Within this, the searches are compiled elsewhere if need be. No process outlives it."""
    helpers = _Helpers(searches if _can_help() else ())
    token = _HELPERS.set(helpers)
    try:
        with event.install_listener("numba:compile", helpers):
            yield
    finally:
        _HELPERS.reset(token)
        for process in helpers.running.values():
            process.kill()
            process.wait()


def wait_for(search: str, settings: Settings, meanwhile: Callable[[], object] = lambda: None) -> None:
    """Wait, with the clock stopped, for any process that is compiling a search. `meanwhile` may compile the rest."""
    if (helpers := _HELPERS.get()) is None:
        return
    helpers.pending = [other for other in helpers.pending if other != search]
    if (process := helpers.running.get(search)) is None or process.poll() is not None:
        return
    before = settings.clock.spent
    meanwhile()
    while process.poll() is None:
        settings.progress(COMPILING, 0.0)
        with suppress(subprocess.TimeoutExpired):
            process.wait(_LOOK_S)
    settings.clock.pause(settings.clock.spent - before)


def _can_help() -> bool:
    """A worker of a pool has no core to spare, and a program that embeds Python has no interpreter to start."""
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)
    return is_python and cores() > 1 and root() is not None and multiprocessing.current_process().name == "MainProcess"
