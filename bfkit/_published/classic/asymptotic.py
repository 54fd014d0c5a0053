"""The large-array beamformer, which is also the default start of MM."""

import numpy as np

from bfkit._arrays import Complex
from bfkit._kernels.beams import combine
from bfkit._model.form import Form
from bfkit._model.outcome import Outcome
from bfkit._model.run import Run

_BLIND = 1e-4
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def feasible_start(problem: Form, start: Complex | None = None) -> Complex:
    """The start, or else the sum of the users' own beams, scaled to just meet every need.

    No scale serves a user that the beam misses, so such users' own beams are added first, at phases
    that differ from user to user and from round to round so that they cannot keep cancelling.
    """
    rows, needs = problem.rows, problem.needs
    x = combine(rows, needs + 0j) if start is None else start / np.linalg.norm(start)
    turn = 0
    while (margins := np.abs(rows @ x) / needs).min() < _BLIND:
        turn += 1
        phases = np.exp(1j * _GOLDEN_ANGLE * turn * np.arange(1, problem.users + 1))
        x = x + combine(rows, np.where(margins < _BLIND, needs * phases, 0))
    return x / margins.min()


def asymptotic(problem: Form, run: Run) -> Outcome:
    return Outcome(feasible_start(problem), True, "a closed form")
