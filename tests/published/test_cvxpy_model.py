import ctypes
import os
import signal
import sys
import threading

import pytest
import scs

from bfkit import read_sweep, solve, sweep

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="relies on POSIX signals")


@pytest.fixture
def ctrl_c_inside_scs(monkeypatch):
    """A real signal, while SCS chases a tolerance that it cannot reach."""

    class Endless(scs.SCS):
        def __init__(self, data, cone, **options):
            super().__init__(data, cone, **options | {"eps_abs": 0.0, "eps_rel": 0.0, "max_iters": 10**9})

        def solve(self):
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            return super().solve()

    return lambda: monkeypatch.setattr(scs, "SCS", Endless)


def test_ctrl_c_while_scs_sets_up_is_not_lost(rayleigh, monkeypatch):
    noticed = threading.Event()

    def interrupt_once(*_):
        if not noticed.is_set():
            noticed.set()
            raise KeyboardInterrupt

    class DeafWhileSettingUp(scs.SCS):
        """Takes the signal from Python in C and drops it, as SCS does, while the user keeps pressing."""

        def __init__(self, *arguments, **options):
            ctypes.CDLL(None).signal(signal.SIGINT, ctypes.c_void_p(signal.SIG_IGN))
            for _ in range(200):
                os.kill(os.getpid(), signal.SIGINT)
                if noticed.wait(0.05):
                    return
            super().__init__(*arguments, **options)

    monkeypatch.setattr(scs, "SCS", DeafWhileSettingUp)
    before = signal.signal(signal.SIGINT, interrupt_once)  # a background job inherits "ignore"
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(rayleigh(12, 6), "sdr")
    finally:
        signal.signal(signal.SIGINT, before)


def test_ctrl_c_inside_scs_is_an_interrupt(rayleigh, ctrl_c_inside_scs):
    ctrl_c_inside_scs()
    with pytest.raises(KeyboardInterrupt):
        solve(rayleigh(12, 6), "sdr")


def test_ctrl_c_inside_scs_leaves_a_sweep_to_be_resumed(tmp_path, ctrl_c_inside_scs):
    settings = {"antennas": 6, "users": 12, "methods": "sdr", "draws": 1, "workers": 1}
    sweep(**settings)  # so that the signal finds a draw, and not the warm-up
    ctrl_c_inside_scs()
    with pytest.raises(KeyboardInterrupt):
        sweep(tmp_path / "a.csv", **settings)
    assert read_sweep(tmp_path / "a.csv").rows == []
