import re

import numpy as np
import pytest

from bfkit import ConvergenceWarning, InputError, Problem, lower_bound, solve, solve_max_min

CASES = {
    "a budget": ({"users": 6, "antennas": 8, "groups": 2}, 35.0),
    "far below the targets": ({"users": 6, "antennas": 8, "groups": 2, "target_db": 40}, 10.0),
    "unequal targets": ({"users": 4, "antennas": 6, "groups": 2, "target_db": [0, 3, 6, 9]}, 35.0),
    "unicast": ({"users": 5, "antennas": 5, "groups": 5}, 45.0),
    "one stream under limits": ({"users": 3, "antennas": 6, "limit_dbm": 25}, None),
    "groups under limits": ({"users": 4, "antennas": 6, "groups": 2, "limit_dbm": 25}, None),
    "a budget and limits": (
        {"users": 4, "antennas": 6, "groups": 2, "limit_dbm": [15, 30], "site_size": 3},
        28.0,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_margin_is_the_best_that_cvxpy_allows(scene, name):
    settings, budget_dbm = CASES[name]
    case, budget = scene.rayleigh(**settings), np.inf if budget_dbm is None else 10 ** (budget_dbm / 10 - 3)
    solution = solve_max_min(case.problem, budget_dbm)
    ratio = case.margins(solution.v).min()
    assert solution.converged
    assert case.keeps_limits(solution.v)
    assert solution.power <= budget * (1 + 1e-9)
    beyond = scene.rayleigh(**settings | {"target_db": 10 * np.log10(1.02 * ratio * case.gamma)})
    assert beyond.relaxation(budget) > 1

    bound = lower_bound(case.problem, budget_dbm=np.inf if budget_dbm is None else budget_dbm)
    top, bottom = case.certificate(bound, 10 ** (bound.margin_db / 10))
    assert bound.converged
    assert top >= bound.power * max(bottom, 0) * (1 - 1e-9) - 1e-9
    assert bound.gap_db(solution) == pytest.approx(bound.margin_db - 10 * np.log10(ratio))
    assert bound.gap_db(solution) < 0.09


def test_it_inverts_the_least_power(scene):
    problem = scene.rayleigh(12, 24, groups=3, target_db=8).problem
    assert solve_max_min(problem, solve(problem).power_dbm).worst_snr_db == pytest.approx(8, abs=0.05)


@pytest.mark.parametrize("groups", [6, 3])
def test_with_ample_power_interference_sets_the_margin(scene, groups):
    # Users on one antenna hear every stream alike, so the best common SINR tends to 1 / (groups - 1).
    solution = solve_max_min(scene.rayleigh(6, 1, groups=groups).problem, 120)
    assert solution.worst_snr_db == pytest.approx(-10 * np.log10(groups - 1), abs=1e-3)


def test_one_user_fills_every_antenna_in_phase():
    h = np.array([[1, 2j, -0.01]])
    solution = solve_max_min(Problem(h, limit_dbm=30))
    assert solution.worst_snr_db == pytest.approx(20 * np.log10(3.01), abs=0.005)


def test_out_of_time_it_still_keeps_the_budget_and_limits(scene):
    case = scene.rayleigh(30, 16, groups=3, limit_dbm=20)
    with pytest.warns(ConvergenceWarning, match="time limit"):
        solution = solve_max_min(case.problem, 30, time_limit=0)
    assert case.keeps_limits(solution.v)
    assert 0 < solution.power <= 1 + 1e-9


def test_one_streams_bound_on_the_margin():
    problem = Problem(np.diag([1, 2j]), 0)
    bound = lower_bound(problem, budget_dbm=40)
    assert bound.margin_db == pytest.approx(10 * np.log10(8), abs=0.006)
    assert bound.gap_db(solve_max_min(problem, 40)) < 0.006


def test_it_needs_a_budget_or_limits_and_the_default_method():
    problem = Problem(np.eye(2), groups=[0, 1])
    with pytest.raises(InputError, match="needs a finite budget_dbm, or a finite limit_dbm"):
        solve_max_min(problem)
    with pytest.raises(InputError, match="method 'ccp' cannot take max-min"):
        solve_max_min(problem, 30, "ccp")


@pytest.mark.parametrize("settings", [{}, {"groups": 3}, {"limit_dbm": 20}])
def test_cut_short_it_warns_of_its_true_margin(scene, settings):
    case = scene.rayleigh(30, 16, target_db=25, **settings)
    with pytest.warns(ConvergenceWarning) as caught:
        margin_db = 10 * np.log10(case.margins(solve_max_min(case.problem, 25, time_limit=0).v).min())
    assert margin_db < -10
    assert "meets" not in str(caught[0].message)
    assert float(re.search(r"margin of (\S+) dB", str(caught[0].message))[1]) == pytest.approx(
        margin_db, abs=0.01
    )
    assert caught[0].filename == __file__
