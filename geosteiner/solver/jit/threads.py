"""Running kernels on all cores. Work is divided in the same way on any number of them."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from ...model.arrays import Array

CACHE_LINES = 128  # bytes: processors fetch them in pairs

Job = TypeVar("Job")
Result = TypeVar("Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _helpers(process: int, count: int) -> ThreadPoolExecutor:
    """Threads that last, since a new one often starts on its parent's core. A forked process needs its own."""
    return ThreadPoolExecutor(count, "geosteiner")


def in_parallel(work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
    """The results in order. Jobs not yet begun are dropped if the caller stops, as on Ctrl-C.

    The caller takes jobs too, so a job may itself call this.
    """
    if len(jobs) < 2 or cores() < 2:
        yield from map(work, jobs)
        return
    pool, taken, own = _helpers(os.getpid(), cores() - 1), 1, dict[int, Result]()
    futures = {at: pool.submit(work, jobs[at]) for at in range(1, len(jobs))}
    try:
        yield work(jobs[0])
        for at, future in futures.items():
            while not future.done() and taken < len(jobs):
                if futures[taken].cancel():
                    own[taken] = work(jobs[taken])
                taken += 1
            yield own.pop(at) if at in own else future.result()
    finally:
        wait([future for future in futures.values() if not future.cancel()])


def side_by_side(first: Callable[[], Job], second: Callable[[], Result]) -> tuple[Job, Result]:
    """The results of two calls. The first is made by the caller's own thread, so it alone may report progress."""
    calls: list[Callable[[], Any]] = [first, second]
    one, other = in_parallel(lambda call: call(), calls)
    return one, other


def chunks(count: int, size: int) -> list[range]:
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def unshared(count: int, kind: DTypeLike) -> Array:
    """Zeros that a thread will write to all the time. They share no line of the cache, which cores would fight over."""
    margin = math.ceil(CACHE_LINES / np.dtype(kind).itemsize)
    return np.zeros(count + 2 * margin, kind)[margin:-margin]
