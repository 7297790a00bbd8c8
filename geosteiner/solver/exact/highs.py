"""HiGHS, in a process of its own: inside one large LP it answers no interrupt, for minutes at a time."""

from __future__ import annotations

import contextlib
import io
import json
import math
import os
import queue
import subprocess
import sys
import tempfile
import threading
from typing import IO, Any, NamedTuple

import numpy as np

from ...errors import GeosteinerError
from ...model.arrays import Bools, Floats
from ...model.tolerances import OPTIMAL_GAP
from .budget import REPORT_EVERY_S, Budget

CEILING = 1e5  # costs are scaled to this, which makes the absolute tolerances of HiGHS negligible


class MixedProgram(NamedTuple):
    """Minimise `costs @ x` with `lower <= matrix @ x <= upper` and `0 <= x <= greatest`, whole where `whole`."""

    costs: Floats
    matrix: Any  # sparse, by columns
    lower: Floats
    upper: Floats
    greatest: Floats
    whole: Bools


def minimise(model: MixedProgram, ceiling: float, budget: Budget, start: Floats | None) -> tuple[float, Floats | None]:
    """A lower bound and the best solution found, for a model with a solution that costs about `ceiling`."""
    scale, matrix = CEILING / ceiling, model.matrix
    request = {
        "costs": model.costs * scale, "greatest": model.greatest, "whole": model.whole.astype(np.int32),
        "lower": model.lower, "upper": model.upper, "first": matrix.indptr.astype(np.int32),
        "rows": matrix.indices.astype(np.int32), "entries": matrix.data,
        "start": np.zeros(0) if start is None else start,
    }  # fmt: skip
    bound, values, news = 0.0, None, queue.SimpleQueue[Any]()
    with tempfile.TemporaryFile() as errors, _spawn(errors) as child:
        talk = threading.Thread(target=_talk, args=(child, request, news), daemon=True)
        talk.start()
        try:
            while not budget.over:
                budget.spend(0, bound / CEILING if math.isinf(budget.seconds) else 0.0)
                try:
                    kind, content = news.get(timeout=REPORT_EVERY_S)
                except queue.Empty:
                    continue
                if kind == "done":
                    break
                if kind == "lost":
                    errors.seek(0)
                    said = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                    raise GeosteinerError(
                        f"HiGHS stopped with code {child.wait()}: {said or 'it may have run out of memory'}. "
                        "The method lagrangean gives a bound without it."
                    )
                bound, values = (max(bound, content), values) if kind == "bound" else (bound, np.array(content))
        finally:
            child.kill()
            talk.join()
            with contextlib.suppress(OSError):
                assert child.stdin is not None
                child.stdin.close()
    return bound / scale, values


def _spawn(errors: IO[bytes]) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=errors,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(os.path.abspath(place) for place in sys.path)},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _talk(child: subprocess.Popen[bytes], request: Any, news: queue.SimpleQueue[Any]) -> None:
    assert child.stdin is not None and child.stdout is not None
    np.savez(arrays := io.BytesIO(), **request)
    try:
        child.stdin.write(b"%d\n" % arrays.tell() + arrays.getvalue())
        child.stdin.flush()
        while True:
            news.put(json.loads(child.stdout.readline()))
    except (OSError, json.JSONDecodeError):
        news.put(("lost", None))


def _serve() -> None:
    """In the child: solve the model on stdin, and tell of each better bound and solution on stdout."""
    import highspy

    told, out = 0.0, os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever HiGHS prints must not mix with the messages
    request = np.load(io.BytesIO(sys.stdin.buffer.read(int(sys.stdin.buffer.readline()))))
    costs, greatest, whole, *rows, start = request.values()

    def leave_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    def tell(kind: str, content: Any) -> None:
        print(json.dumps([kind, content]), file=out, flush=True)

    def tell_bound(bound: float) -> None:
        nonlocal told
        if told < bound < math.inf:
            tell("bound", told := bound)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    count = len(costs)
    for name, value in {"output_flag": False, "mip_rel_gap": OPTIMAL_GAP / 10, "threads": 1}.items():
        highs.setOptionValue(name, value)
    form = highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0
    highs.passModel(count, len(rows[0]), len(rows[-1]), *form, costs, np.zeros(count), greatest, *rows, whole)
    if len(start):
        highs.setSolution(count, np.arange(count, dtype=np.int32), start.astype(np.float64))
    highs.cbMipInterrupt += lambda event: tell_bound(event.data_out.mip_dual_bound)
    highs.cbMipImprovingSolution += lambda event: tell("solution", np.array(event.data_out.mip_solution).tolist())
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        tell("solution", list(highs.getSolution().col_value))
        tell_bound(highs.getInfo().mip_dual_bound)
    tell("done", None)


if __name__ == "__main__":
    _serve()
