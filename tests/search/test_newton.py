import numpy as np
import pytest

from bfkit import solve
from bfkit._search.finish.turning import newton_aim


@pytest.mark.parametrize("seed", range(3))
def test_the_step_squares_the_error_in_the_phases(rayleigh, seed):
    problem = rayleigh(12, 30, seed)
    unit, best = problem._form, solve(problem, tolerance=1e-9)
    tight, goal = best.multipliers > 0, unit.rows @ best.v

    def error(received):
        turns = (received / goal)[tight]
        return np.ptp(np.angle(turns / turns[0]))

    phases = goal / abs(goal) * np.exp(1e-4j * np.random.default_rng(seed).standard_normal(12))
    turned = (phases.conj()[:, None] * unit.rows)[tight]
    q = np.zeros(12)
    q[tight] = np.linalg.solve((turned @ turned.conj().T).real, unit.needs[tight])
    assert error(newton_aim(unit, phases, q, 0.0)) < 0.01 * error(phases)
