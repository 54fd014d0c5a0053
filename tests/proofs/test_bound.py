import cvxpy as cp
import numpy as np
import pytest

from bfkit import ConvergenceWarning, Problem, channels, lower_bound, solve


def proved(problem, bound):
    g, y = problem.g, bound.multipliers
    assert y.min() >= 0
    return y @ problem.gamma / np.linalg.eigvalsh((g.T * y) @ g.conj())[-1]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("users", "antennas"), [(6, 10), (40, 4), (25, 8), (5, 1)])
def test_the_bound_is_the_relaxations_value(users, antennas):
    rng = np.random.default_rng(1)
    h = channels.rayleigh(users, antennas, path_loss_db=0, seed=rng)
    problem = Problem(h, rng.uniform(0, 10, users), rng.uniform(25, 35, users))
    # The relaxation's dual, with Hermitian matrices written as real ones.
    y, outer = cp.Variable(users, nonneg=True), [np.outer(g, g.conj()) for g in problem.g]
    total = sum(y[k] * np.block([[m.real, -m.imag], [m.imag, m.real]]) for k, m in enumerate(outer))
    value = cp.Problem(cp.Maximize(problem.gamma @ y), [total << np.eye(2 * antennas)]).solve(cp.CLARABEL)

    bound = lower_bound(problem)
    assert bound.converged
    assert bound.power == pytest.approx(proved(problem, bound), rel=1e-10)
    assert -1e-5 < 10 * np.log10(value / bound.power) < bound.relaxation_gap_db + 1e-5 < 0.006
    randomised = solve(problem, "sdr")
    assert randomised.gap_db == pytest.approx(10 * np.log10(randomised.power / value), abs=0.01)


@pytest.mark.parametrize("time_limit", [0, 0.002])
def test_a_bound_stopped_early_is_still_valid(rayleigh, time_limit):
    problem = rayleigh(400, 100)
    with pytest.warns(ConvergenceWarning, match="still valid"):
        early = lower_bound(problem, time_limit=time_limit, tolerance_db=0)
    assert early.power == pytest.approx(proved(problem, early), rel=1e-10)
    assert early.gap_db(solve(problem)) > 0


def test_sdr_refuses_a_model_that_would_not_fit(rayleigh):
    with pytest.raises(ValueError, match="too large"):
        solve(rayleigh(1000, 500), "sdr")


def steering(radians, antennas):
    return np.exp(1j * np.pi * np.outer(np.sin(radians), np.arange(antennas)))


@pytest.mark.parametrize(
    ("users", "antennas", "width"), [(200, 32, 1.0), (900, 16, 1.0), (40, 64, 0.1), (300, 16, 3.1)]
)
def test_the_bound_converges_on_a_fine_grid_of_directions(users, antennas, width):
    problem = Problem(steering(0.1 + np.linspace(-width / 2, width / 2, users), antennas))
    bound = lower_bound(problem)
    assert bound.converged
    assert bound.power == pytest.approx(proved(problem, bound), rel=1e-10)
    # On a uniform linear array in line of sight, a single beam reaches the relaxation's value.
    assert bound.gap_db(solve(problem, effort="high")) < 0.05


def test_a_tight_tolerance_is_met(rayleigh):
    problem = rayleigh(80, 8)
    bound = lower_bound(problem, tolerance_db=1e-6)
    assert bound.converged
    assert bound.power == pytest.approx(proved(problem, bound), rel=1e-10)
    assert lower_bound(problem).power <= bound.power * 10 ** (bound.relaxation_gap_db / 10)


def test_a_tolerance_of_zero_ends_with_a_warning(rayleigh):
    with pytest.warns(ConvergenceWarning, match="stalled"):
        assert lower_bound(rayleigh(60, 6), tolerance_db=0).relaxation_gap_db < 1e-5
