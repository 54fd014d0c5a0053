import numpy as np
import pytest

from bfkit import ConvergenceWarning, solve
from bfkit._model.judge import assess
from bfkit._model.outcome import Multipliers
from bfkit._proofs import branch_and_bound
from bfkit._published.classic.asymptotic import asymptotic


def poor_search(problem, run, *_):
    return assess(problem, asymptotic(problem, run).x.reshape(-1, 1, 1), Multipliers.zeros(problem))


def least_power_on_a_grid(problem):
    """With two antennas, a beam is two angles once its scale and common phase are set aside."""
    tilt, phase = np.meshgrid(np.linspace(0, np.pi / 2, 500), np.linspace(0, 2 * np.pi, 1000))
    beams = np.array([np.cos(tilt).ravel(), (np.sin(tilt) * np.exp(1j * phase)).ravel()])
    return (problem.gamma[:, None] / np.abs(problem.g.conj() @ beams) ** 2).max(axis=0).min()


@pytest.mark.parametrize("poor_start", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_it_matches_an_exhaustive_search(rayleigh, monkeypatch, seed, poor_start):
    if poor_start:  # so that the tree itself must find the optimum
        monkeypatch.setattr(branch_and_bound, "search", poor_search)
    problem = rayleigh(12, 2, seed)
    solution, searched = solve(problem, "global"), least_power_on_a_grid(problem)
    assert solution.converged
    assert searched * 0.99 < solution.power < searched * 1.001
    assert solution.power / 10 ** (solution.gap_db / 10) <= searched


def test_at_the_node_limit_the_gap_is_still_proven(rayleigh):
    problem = rayleigh(14, 4, seed=1)
    with pytest.warns(ConvergenceWarning, match="node limit"):
        early = solve(problem, "global", node_limit=40)
    finished = solve(problem, "global", tolerance=1e-5)
    assert early.iterations <= 40
    assert early.gap_db > 0.005 > 100 * finished.gap_db
    assert early.power_dbm - early.gap_db <= finished.power_dbm


def test_a_beam_that_polishing_cannot_improve_gets_its_own_multipliers(rayleigh, monkeypatch):
    monkeypatch.setattr(branch_and_bound, "search", poor_search)
    monkeypatch.setattr(branch_and_bound, "turn_phases", lambda problem, run, start, tolerance: start)
    problem = rayleigh(12, 2)
    solution = solve(problem, "global", tolerance=1e-6)
    g, v, y = problem.g, solution.v, solution.multipliers
    stationarity = np.linalg.norm(v - g.T @ (y * (g.conj() @ v))) / np.linalg.norm(v)
    slack = y @ (problem.snr(v) - problem.gamma) / solution.power
    assert max(stationarity, slack) == pytest.approx(solution.kkt_residual, rel=1e-3, abs=1e-12)
    assert solution.kkt_residual < 0.01
