"""Solving scenarios in this process, in others on this machine, or on a Dask cluster."""

from __future__ import annotations

import signal
import sys
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ...errors import BrokenDesignError, InfeasibleError, InputError
from ...model.network import Network
from ...results.tables.network import record_notices
from ..design import design_study, searching

if TYPE_CHECKING:
    from ...model.study import Study
    from .scenarios import Scenario

DONE, INFEASIBLE, FAILED = "done", "infeasible", "failed"
MOST_WORKERS = 8  # by default: each holds its own terrain, and the search itself uses several cores
CONNECT_S = 10


class ScenarioResult(NamedTuple):
    status: str
    message: str = ""
    network: Network | None = None


def solve(study: Study) -> ScenarioResult:
    """One scenario's design, without the study, which its sender has."""
    try:
        with searching(study.options) as settings:
            network = design_study(replace(study, warnings=list(study.warnings)), settings)
    except InfeasibleError as error:
        return ScenarioResult(INFEASIBLE, error.notice)
    except InputError as error:
        return ScenarioResult(FAILED, error.notice)
    except (BrokenDesignError, MemoryError) as error:
        return ScenarioResult(FAILED, str(error) or "Out of memory.")
    record_notices(network)
    return ScenarioResult(DONE, network=replace(network, _study=None))


def solve_all(
    scenarios: list[Scenario],
    workers: int | None,
    scheduler: str | None,
    ended: Callable[[Scenario, ScenarioResult], None],
) -> None:
    """Call `ended` as each scenario ends."""
    import loky

    count = min(workers or min(loky.cpu_count(), MOST_WORKERS), len(scenarios))
    if not count or (scheduler is None and count == 1):
        for scenario in scenarios:
            ended(scenario, solve(scenario.study))
        return
    with _processes(count) if scheduler is None else _cluster(scheduler) as executor:
        waiting = {executor.submit(solve, scenario.study): scenario for scenario in scenarios}
        while waiting:
            # With a timeout, because on Windows an endless wait does not hear Ctrl-C.
            for future in futures.wait(waiting, 0.2, futures.FIRST_COMPLETED).done:
                ended(waiting.pop(future), _outcome(future))


def _outcome(future: futures.Future[ScenarioResult]) -> ScenarioResult:
    """A worker that dies, or a cluster that goes, fails its scenarios but does not lose the others."""
    if future.cancelled():
        return ScenarioResult(FAILED, "The cluster cancelled this scenario, or its scheduler has gone.")
    if (error := future.exception()) is not None:
        return ScenarioResult(FAILED, f"The worker failed with {type(error).__name__}: {error}")
    return future.result()


@contextmanager
def _processes(count: int) -> Iterator[futures.Executor]:
    """Unlike the standard pool, loky's can be stopped at once, and does not run the caller's script again."""
    import loky

    # After an interrupt, loky's own process frees the pool's locks, and would call that a leak.
    sys.warnoptions.append("ignore:resource_tracker")
    try:
        executor = loky.ProcessPoolExecutor(count, initializer=_leave_ctrl_c_to_the_caller)
    finally:
        sys.warnoptions.pop()
    try:
        yield executor
    finally:
        executor.shutdown(kill_workers=True)


def _leave_ctrl_c_to_the_caller() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _cluster(address: str) -> Iterator[futures.Executor]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "A cluster needs Dask.", remedy='Install it with: pip install "geosteiner[cluster]"'
        ) from error
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        yield client.get_executor(pure=False)
