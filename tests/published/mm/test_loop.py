import numpy as np
import pytest

from bfkit import Problem, solve
from bfkit._sweep.entrants import parse_entrant

pytestmark = pytest.mark.filterwarnings("ignore::bfkit.ConvergenceWarning")


@pytest.mark.parametrize("method", ["ipm", "cyclic", "arcd", "accelerated-gradient"])
def test_every_step_is_feasible_and_lowers_the_power(rayleigh, method):
    problem = rayleigh(30, 12)
    beams = solve(problem, method, mm_iterations=12, tolerance=1e-7, history=True).history.v
    assert len(beams) == 13
    assert (np.diff(np.linalg.norm(beams, axis=1)) < 0).all()
    assert min(problem.snr_db(v).min() for v in beams) > 10 - 1e-5


def test_the_limit_is_a_kkt_point(rayleigh):
    problem = rayleigh(15, 6)
    solution = solve(problem, "cyclic", mm_iterations=2000, tolerance=1e-7)
    g, y = problem.g, solution.multipliers
    assert solution.converged
    assert g.T @ (y * (g.conj() @ solution.v)) == pytest.approx(solution.v, rel=1e-5)
    assert y @ problem.gamma == pytest.approx(solution.power, rel=1e-5)


@pytest.mark.parametrize("label", ["daqp", "nnls", "daqp:span=True", "nnls:span=True", "arcd", "admm"])
def test_peers_and_kernels_follow_the_same_path(rayleigh, label):
    problem = rayleigh(12, 20)
    assert parse_entrant(label).solve(problem, 0).power_dbm == pytest.approx(
        solve(problem, "ipm").power_dbm, abs=5e-3
    )


def test_a_start_that_misses_a_user_is_repaired():
    assert solve(Problem(np.eye(3), 0), "cyclic", start=[1, 0, 0]).power == pytest.approx(3, rel=1e-3)


def test_the_asymptotic_beam_is_the_sum_of_matched_beams(rayleigh):
    problem = rayleigh(10, 30)
    summed = (problem.g / np.linalg.norm(problem.g, axis=1, keepdims=True) ** 2).sum(axis=0)
    assert solve(problem, "asymptotic").v == pytest.approx(problem.scale_to_targets(summed))
