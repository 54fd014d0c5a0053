"""Computing a sweep's rows on a Dask cluster."""

import queue
import warnings
from collections.abc import Generator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from bfkit._errors import InputError, import_extra
from bfkit._sweep.grid import Grid, Row, Task
from bfkit._sweep.models import Source
from bfkit._sweep.work import failed_row, run_task
from bfkit._version import VERSION

_TASKS_SENT_AHEAD = 2000
_BYTES_SENT_AHEAD = 500_000_000
_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 5.0


def on_cluster(grid: Grid, source: Source, tasks: Sequence[Task], address: str) -> Generator[Row]:
    """Dask reruns the tasks of a worker that dies, and gives up on those that were running at several deaths.

    With several threads on a worker, most of those are innocent. So they run again at the end, each alone.
    """
    distributed = import_extra("distributed", "dask", "A sweep on a cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error

    def compute(tasks: Sequence[Task], ahead: int, lost: list[Task]) -> Generator[Row]:
        waiting = iter(tasks)
        running: dict[Any, Task] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while True:
            try:
                for task in islice(waiting, ahead - len(running)):
                    future = client.submit(run_task, grid, task, source.model_to_send(task.draw), pure=False)
                    running[future] = task
                    future.add_done_callback(finished.put)
                if not running:
                    return
                future = _next_finished(finished, client, address)
                task = running.pop(future)
                row = future.result()
            except distributed.KilledWorker:
                lost.append(task)
            except InputError:
                raise
            except Exception as error:  # the cluster's fault, not the draw's, so the row stays to be done
                with suppress(OSError, RuntimeError):  # a worker that joined later may be the cause
                    _check_versions(client, address)
                raise OSError(
                    f"lost the cluster at {address} ({error}); run the sweep again to resume"
                ) from error
            else:
                _check_version(f"a worker at {address}", row["bfkit"])  # it may have joined after the start
                yield row

    with client:
        _check_versions(client, address)
        suspects: list[Task] = []
        guilty: list[Task] = []
        ahead = min(_TASKS_SENT_AHEAD, 1 + _BYTES_SENT_AHEAD // max(source.bytes_to_send, 1))
        yield from compute(tasks, ahead, suspects)
        for task in suspects:
            yield from compute([task], 1, guilty)
            if guilty:
                death = RuntimeError("it killed several workers, perhaps out of memory")
                yield failed_row(grid, guilty.pop(), death)


def _next_finished(finished: queue.SimpleQueue[Any], client: Any, address: str) -> Any:
    """Waits even with no workers, as a batch queue may yet supply them, but says so."""
    told = False
    while True:
        try:
            return finished.get(timeout=_PATIENCE_SECONDS)
        except queue.Empty:
            if not client.nthreads() and not told:
                told = True
                warnings.warn(
                    f"the Dask scheduler at {address} has no workers, and the sweep waits for one; "
                    f"start some with: dask worker {address} --nworkers=-1 --nthreads 1",
                    stacklevel=1,
                )


def _check_versions(client: Any, address: str) -> None:
    try:
        versions = client.run(eval, "__import__('bfkit._version')._version.VERSION")
    except ImportError as error:
        raise InputError(f"a worker at {address} cannot import bfkit; install it on each: {error}") from error
    for worker, version in versions.items():
        _check_version(f"the worker at {worker}", version)


def _check_version(worker: str, version: str) -> None:
    if version != VERSION:
        raise InputError(f"{worker} has bfkit {version}; install {VERSION} on each, and run the sweep again")
