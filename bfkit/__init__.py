"""Massive MIMO multicast beamforming: one stream, many users, the least power."""

from bfkit import channels
from bfkit._errors import ConvergenceWarning, InfeasibleError, InputError
from bfkit._files.loading import load_channels, usable_users
from bfkit._kernels import notice as _notice  # noqa: F401 (it listens from its import on)
from bfkit._model.problem import Problem
from bfkit._model.solution import Bound, History, Solution
from bfkit._solve.calls import admit, lower_bound, solve, solve_max_min
from bfkit._solve.dual import Dual, DualSolution, solve_dual
from bfkit._solve.table import METHODS
from bfkit._sweep.driver import read_sweep, sweep
from bfkit._sweep.result import Sweep
from bfkit._version import VERSION as __version__

__all__ = [
    "METHODS",
    "Bound",
    "ConvergenceWarning",
    "Dual",
    "DualSolution",
    "History",
    "InfeasibleError",
    "InputError",
    "Problem",
    "Solution",
    "Sweep",
    "__version__",
    "admit",
    "channels",
    "load_channels",
    "lower_bound",
    "read_sweep",
    "solve",
    "solve_dual",
    "solve_max_min",
    "sweep",
    "usable_users",
]
