"""Real processes, really killed. Every address is on loopback."""

import json
import re
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import dask
import numpy as np
import psutil
import pytest
from distributed import LocalCluster

from bfkit import InputError, channels, read_sweep, sweep
from bfkit._sweep import cluster as on_dask

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="relies on POSIX locks and signals")

LONG = {"antennas": 40, "users": 80, "methods": ["auto", "arcd"], "draws": 150}
TINY = {"antennas": 2, "users": 2, "methods": "asymptotic", "draws": 3}
COMMAND = "-m bfkit sweep --antennas 40 --users 80 --methods auto arcd --draws 150 --workers 2 --out"


def powers(result):
    return [(row["method"], row["draw"], row["power_dbm"], row["error"]) for row in result.rows]


@pytest.fixture(scope="module")
def expected():
    return powers(sweep(**LONG, workers=1))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def rows_in(path):
    return path.read_bytes().count(b"\n") - 1 if path.exists() else 0


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_killed_sweep_resumes_with_no_row_lost_or_doubled(tmp_path, expected):
    path = tmp_path / "a.csv"
    with subprocess.Popen([sys.executable, *COMMAND.split(), path], stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: rows_in(path) >= 10)
        parent = psutil.Process(process.pid)
        parent.suspend()
        children = parent.children()
        try:
            with pytest.raises(InputError, match="another sweep is writing"):
                sweep(path, **LONG, workers=1)
        finally:
            process.kill()
    assert children
    wait_until(lambda: all(map(is_gone, children)))
    assert 10 <= rows_in(path) < 300
    sweep(path, **LONG, workers=3)
    assert powers(read_sweep(path)) == expected


def test_a_killed_local_worker_costs_no_row(tmp_path, expected):
    path = tmp_path / "a.csv"
    with subprocess.Popen([sys.executable, *COMMAND.split(), path], stdout=subprocess.DEVNULL) as process:
        wait_until(lambda: rows_in(path) >= 10)
        pool = [
            child for child in psutil.Process(process.pid).children() if "Loky" in " ".join(child.cmdline())
        ]
        assert all(worker.environ()["OPENBLAS_NUM_THREADS"] == "1" for worker in pool)
        pool[0].kill()
        assert rows_in(path) < 300
    assert process.returncode == 0
    assert powers(read_sweep(path)) == expected


def deadly_model():
    """Kills any worker that makes draw 1. Defined in a function, so that it travels whole."""
    parent = psutil.Process().pid

    def model(users, antennas, seed):
        if psutil.Process().pid != parent:
            is_deadly = seed.bit_generator.seed_seq.entropy[-1] == 1
            time.sleep(0.3 if is_deadly else 1)  # so that the others are running when it strikes
            if is_deadly:
                psutil.Process().kill()
        return channels.rayleigh(users, antennas, seed=seed)

    return model


def local_cluster(workers, threads=1, **options):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        **options,
    )


def test_a_draw_that_kills_its_worker_is_the_only_one_blamed():
    rows = sweep(**TINY, channel=deadly_model(), workers=2).rows
    assert ["died" in row["error"] for row in rows] == [False, True, False]


def test_a_draw_that_kills_a_threaded_dask_worker_is_the_only_one_blamed():
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), local_cluster(1, 3) as cluster:
        rows = sweep(**TINY, channel=deadly_model(), scheduler=cluster.scheduler_address).rows
    assert ["killed" in row["error"] for row in rows] == [False, True, False]


def test_a_scheduler_with_no_workers_is_named_and_waited_for(monkeypatch):
    monkeypatch.setattr(on_dask, "_PATIENCE_SECONDS", 0.05)
    with local_cluster(0, processes=False, protocol="tcp") as cluster, warnings.catch_warnings():
        told = []

        def supply_a_worker(message, *_):
            if "has no workers" in str(message):
                told.append(message)
                cluster.scale(1)

        warnings.simplefilter("always")
        warnings.showwarning = supply_a_worker
        assert powers(sweep(**TINY, scheduler=cluster.scheduler_address)) == powers(sweep(**TINY, workers=1))
    assert len(told) == 1


@pytest.mark.parametrize("can_run", [True, False])
def test_a_worker_that_joins_late_must_have_this_version_too(tmp_path, monkeypatch, can_run):
    monkeypatch.setattr(on_dask, "_PATIENCE_SECONDS", 0.05)
    for module in ("bfkit._version", "bfkit._sweep.work"):  # where a worker finds its version
        monkeypatch.setattr(f"{module}.VERSION", "0.0.1")
    if not can_run:
        monkeypatch.delattr("bfkit._sweep.work.received")
    with local_cluster(0, processes=False, protocol="tcp") as cluster, warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: "has no workers" in str(message) and cluster.scale(1)
        with pytest.raises(InputError, match=r"has bfkit 0\.0\.1"):
            sweep(tmp_path / "a.csv", **TINY, scheduler=cluster.scheduler_address)
    assert read_sweep(tmp_path / "a.csv").rows == []


def test_a_lost_scheduler_ends_the_sweep_with_no_failed_row(tmp_path, monkeypatch):
    monkeypatch.setattr(on_dask, "_PATIENCE_SECONDS", 0.05)
    with local_cluster(0, processes=False, protocol="tcp") as cluster, warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: "has no workers" in str(message) and cluster.close()
        with pytest.raises(OSError, match="lost the cluster"):
            sweep(tmp_path / "a.csv", **TINY, scheduler=cluster.scheduler_address)
    assert read_sweep(tmp_path / "a.csv").rows == []


def test_own_channels_reach_every_kind_of_worker(tmp_path, monkeypatch):
    notebook = {"__name__": "__main__", "np": np, "level": 1e-5}
    exec("def model(K, N, rng): return level * rng.standard_normal((K, N))", notebook)
    with local_cluster(1) as cluster:
        on_cluster = {"scheduler": cluster.scheduler_address}
        for channel in (notebook["model"], channels.rayleigh(12, 2).reshape(3, 4, 2)):
            here = powers(sweep(**TINY, channel=channel, workers=1))
            assert len({power for _, _, power, error in here if not error}) == 3
            assert powers(sweep(**TINY, channel=channel, workers=2)) == here
            assert powers(sweep(**TINY, channel=channel, **on_cluster)) == here

        (tmp_path / "only_here.py").write_text("def model(K, N, rng): return rng.random((K, N))")
        monkeypatch.syspath_prepend(tmp_path)
        with pytest.raises(InputError, match=r"cannot load the channel function.*only_here"):
            sweep(**TINY, channel=__import__("only_here").model, **on_cluster)
        monkeypatch.setattr(on_dask, "VERSION", "99")
        with pytest.raises(InputError, match="install 99 on each"):
            sweep(**TINY, **on_cluster)


def test_the_manuals_command_starts_a_worker_of_one_thread_on_each_core():
    manual = (Path(__file__).parents[2] / "book" / "appendix" / "sweeps.md").read_text()
    program = """
import sys, dask.system
dask.system.CPU_COUNT = 16
from distributed.cli import dask_worker
threads = []
class Nanny:
    status = None
    def __init__(self, *_, nthreads, **__): threads.append(nthreads)
    def __await__(self): return iter(())
    async def finished(self): pass
dask_worker.Nanny = Nanny
dask_worker.main(sys.argv[1:], standalone_mode=False)
print(threads)
"""
    (flags,) = re.findall(r"^dask worker (.*)$", manual, re.MULTILINE)
    assert json.loads(subprocess.check_output([sys.executable, "-c", program, *flags.split()])) == [1] * 16


def test_a_dask_cluster_gives_the_same_powers_though_a_worker_dies(tmp_path, expected):
    path = tmp_path / "a.csv"
    with local_cluster(2) as cluster, ThreadPoolExecutor(1) as thread:
        running = thread.submit(sweep, path, **LONG, scheduler=cluster.scheduler_address)
        wait_until(lambda: rows_in(path) >= 10 or running.done())
        psutil.Process(cluster.workers[0].pid).kill()
        assert rows_in(path) < 300
        assert powers(running.result(timeout=120)) == powers(read_sweep(path)) == expected
