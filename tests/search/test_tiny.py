import numpy as np
import pytest

from bfkit import lower_bound, solve


def test_tiny_problems_end_near_the_proven_optimum(rayleigh):
    problems = [rayleigh(6, 6, seed) for seed in range(10)]
    above = [solve(problem).power_dbm - solve(problem, "global").power_dbm for problem in problems]
    assert np.mean(above) < 0.05


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_tiny_problems_converge_above_their_bound(rayleigh, tolerance):
    problem = rayleigh(16, 16)
    solution = solve(problem, tolerance=tolerance)
    assert solution.kkt_residual <= tolerance
    assert 0 <= solution.power_dbm - lower_bound(problem).power_dbm < 0.6
