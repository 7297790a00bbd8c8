"""Jobs on all cores."""

import pickle
import threading

import pytest

from geosteiner.errors import BrokenDesignError
from geosteiner.solver.jit import threads


@pytest.fixture(autouse=True, params=[1, 2, 5])
def _cores(request, monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: request.param)


def test_jobs_may_start_jobs_and_the_results_come_in_order():
    def row(first):
        return list(threads.in_parallel(lambda second: (first, second), range(7)))

    assert list(threads.in_parallel(row, range(9))) == [[(a, b) for b in range(7)] for a in range(9)]


@pytest.mark.parametrize("failing", [0, 3, 19])
def test_an_error_reaches_the_caller_and_no_job_is_left_running(failing):
    running = set()

    def job(number):
        if number == failing:
            raise KeyError(number)
        running.add(number)
        threading.Event().wait(0.005)
        running.remove(number)

    with pytest.raises(KeyError):
        list(threads.in_parallel(job, range(20)))
    assert not running


def test_the_first_of_two_calls_stays_on_the_callers_thread():
    assert threads.side_by_side(threading.get_ident, lambda: 7) == (threading.get_ident(), 7)


def test_a_withheld_design_can_be_reported_from_another_process():
    error = BrokenDesignError("a line has no price", (1.0, 2.0))
    assert str(pickle.loads(pickle.dumps(error))) == str(error)
