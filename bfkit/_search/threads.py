"""Independent searches on all the cores, with results that do not depend on how many there are."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numba

from bfkit._blas import serial_blas
from bfkit._model.run import Run

Task = TypeVar("Task")
Result = TypeVar("Result")


def on_threads(job: Callable[[Task, Run], Result], tasks: list[Task], run: Run) -> list[Result]:
    """Do a job for each task, with random numbers of its own. None is begun once time has run out.

    The kernels release the GIL. ``NUMBA_NUM_THREADS`` caps the threads, and is the number of cores if unset.
    """
    branches, count = [run.branch() for _ in tasks], len(tasks)

    def work(task: Task, branch: Run) -> list[Result]:
        with serial_blas():
            return [] if branch.expired else [job(task, branch)]

    with ThreadPoolExecutor(min(count, numba.config.NUMBA_NUM_THREADS)) as pool:  # type: ignore[attr-defined]
        try:
            futures = [pool.submit(work, *pair) for pair in zip(tasks, branches, strict=True)]
            while unfinished := wait(futures, timeout=0.1).not_done:
                run.show(f"{count - len(unfinished)} of {count} further searches done")
        finally:
            for branch in branches:  # after Ctrl-C, the pool waits for no more than a kernel call
                branch.stop()
    run.iterations += sum(branch.iterations for branch in branches)
    return [result for future in futures for result in future.result()]
