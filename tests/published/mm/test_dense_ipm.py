import numpy as np
import pytest

from bfkit import Dual, Problem, channels, solve, solve_dual

pytestmark = pytest.mark.filterwarnings("ignore::bfkit.ConvergenceWarning")
CHANNELS = {
    "few users": channels.rayleigh(10, 30),
    "singular Hessian": channels.rayleigh(35, 10),
    "crowd, by Woodbury": channels.rayleigh(150, 5),
    "nearly parallel": channels.line_of_sight(np.linspace(0, 8, 40), 16),
    "duplicates": np.repeat(channels.rayleigh(4, 6), 3, axis=0),
}


@pytest.mark.parametrize("name", CHANNELS)
def test_it_reaches_clarabels_answer_in_few_steps(name):
    problem = Problem(CHANNELS[name], 10, -80)
    dual = Dual(problem, solve(problem, "asymptotic").v)
    found, reference = solve_dual(dual, "dense-ipm", tolerance=1e-8), solve_dual(dual, "ipm")
    assert found.converged
    assert found.passes <= 30
    assert found.q.min() >= 0
    assert found.value == pytest.approx(reference.value, rel=1e-5)
    assert np.linalg.norm(found.v - reference.v) < 1e-3 * np.linalg.norm(reference.v)


@pytest.mark.parametrize("name", CHANNELS)
def test_with_no_tolerance_it_stops_at_rounding_and_stays_finite(name):
    problem = Problem(CHANNELS[name], 10, -80)
    found = solve_dual(Dual(problem, solve(problem, "asymptotic").v), "dense-ipm", tolerance=0)
    assert found.residual < 1e-6


def test_warm_started_steps_follow_exact_mm(rayleigh):
    problem = rayleigh(30, 12)
    assert solve(problem, "dense-ipm").power_dbm == pytest.approx(solve(problem, "ipm").power_dbm, abs=5e-3)
