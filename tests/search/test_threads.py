import threading

import numba
import numpy as np
import pytest

from bfkit import solve
from bfkit._model.run import Run
from bfkit._search.threads import on_threads


@pytest.mark.parametrize("shape", [(200, 12), (70, 80)])
def test_high_effort_does_not_depend_on_the_threads(rayleigh, monkeypatch, shape):
    problem, solutions = rayleigh(*shape), []
    solve(problem, effort="high")  # compiling would reload numba's settings
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        solutions.append(solve(problem, effort="high"))
    assert np.array_equal(solutions[0].v, solutions[1].v)
    assert solutions[0].iterations == solutions[1].iterations


@pytest.mark.parametrize("threads", [1, 3])
def test_the_jobs_use_as_many_threads_as_numba_may(monkeypatch, threads):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
    together = threading.Barrier(threads)

    def job(task, run):
        together.wait(timeout=60)
        return task, threading.get_ident(), run.rng.random()

    tasks, identities, draws = zip(*on_threads(job, list(range(6)), Run()), strict=True)
    assert tasks == tuple(range(6))
    assert (len(set(identities)), len(set(draws))) == (threads, 6)


def test_no_job_begins_after_the_time_limit():
    assert on_threads(lambda task, run: task, [1, 2], Run(time_limit=0)) == []
