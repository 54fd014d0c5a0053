import pickle

import numpy as np
import pytest

from bfkit import ConvergenceWarning, InfeasibleError, InputError, Problem, channels, lower_bound, solve

SMALL = {
    "groups": {"users": 8, "antennas": 6, "groups": 2},
    "fewer users than antennas": {"users": 4, "antennas": 6, "groups": 2, "noise_dbm": [30, 20, 25, 30]},
    "antenna limits": {"users": 10, "antennas": 5, "limit_dbm": 29},
    "both": {"users": 6, "antennas": 6, "groups": 2, "limit_dbm": [27, 40, 40], "site_size": 2},
}


@pytest.mark.parametrize("kind", SMALL)
def test_the_bound_is_its_certificate_and_the_relaxations_value(scene, kind):
    case = scene.rayleigh(**SMALL[kind])
    bound, value = lower_bound(case.problem), case.relaxation()
    assert bound.converged
    assert bound.power == pytest.approx(np.divide(*case.certificate(bound)), rel=1e-9)
    assert value * 10 ** (-bound.relaxation_gap_db / 10) * (1 - 1e-6) <= bound.power <= value * (1 + 1e-6)


def test_stopped_early_it_is_still_valid(scene):
    case = scene.rayleigh(**SMALL["both"])
    with pytest.warns(ConvergenceWarning, match="time limit"):
        bound = lower_bound(case.problem, time_limit=0)
    assert 0 < bound.power <= np.divide(*case.certificate(bound)) * (1 + 1e-9) < case.relaxation()


def test_a_crowd_under_slack_limits_has_the_one_stream_bound(scene):
    case = scene.rayleigh(900, 6, limit_dbm=100)
    bound = lower_bound(case.problem)
    assert bound.converged
    assert bound.power == pytest.approx(np.divide(*case.certificate(bound)), rel=1e-9)
    assert bound.power_dbm == pytest.approx(lower_bound(Problem(case.h, 5)).power_dbm, abs=0.011)


def test_ill_conditioned_unicast_meets_its_bound(scene):
    h = channels.rayleigh(16, 16, path_loss_db=0) * np.geomspace(1, 1e-3, 16)
    problem = scene(h, groups=16, target_db=10).problem
    assert lower_bound(problem).gap_db(solve(problem)) < 0.006


def twins():
    h = channels.rayleigh(9, 16, path_loss_db=0)
    h[4] = 3j * h[2]
    return h


IMPOSSIBLE = {
    "one direction in two groups": (twins(), {"groups": 3, "target_db": 1}),
    "more streams than antennas": (channels.rayleigh(5, 4), {"groups": 5, "target_db": 10, "noise_dbm": -80}),
    "overloaded": (channels.rayleigh(30, 6, path_loss_db=0), {"groups": 3}),
    "a large crowd": (channels.rayleigh(2000, 8, path_loss_db=0), {"groups": 2}),
    "low limits": (channels.rayleigh(12, 8, path_loss_db=0), {"limit_dbm": 15}),
    "limits and groups": (channels.rayleigh(8, 8, path_loss_db=0), {"groups": 4, "limit_dbm": 24}),
}


@pytest.mark.parametrize("call", [solve, lower_bound])
@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_infeasible_comes_with_its_proof(scene, name, call):
    h, settings = IMPOSSIBLE[name]
    case = scene(h, **settings)
    with pytest.raises(InfeasibleError, match=r"^infeasible") as caught:
        call(case.problem)
    error = pickle.loads(pickle.dumps(caught.value))
    top, bottom = case.certificate(error)
    assert error.proven
    assert top > 0
    assert bottom <= 1e-12 * error.multipliers @ np.linalg.norm(case.rows, axis=1) ** 2


def test_the_message_names_only_what_conflicts():
    with pytest.raises(InfeasibleError, match="at any power") as caught:
        solve(Problem(twins(), 1, groups=list("abc") * 3))
    assert sorted(np.flatnonzero(caught.value.multipliers)) == [2, 4]
    assert "user 2 (group 'c')" in str(caught.value)
    assert "user 4 (group 'b')" in str(caught.value)
    with pytest.raises(
        InfeasibleError, match=r"target of user 1 within the limit of site 'east' \(20 dBm\); "
    ):
        solve(Problem(np.diag([1, 2j, -10]), 0, sites=["north", "east", "east"], limit_dbm=[20, 40]))


def test_a_bound_above_all_the_limits_is_a_proof():
    network = channels.cell_free(12, 32, seed=np.random.default_rng([0, 32, 12, 5]))
    problem = Problem(network.h, 5, -80, groups=np.arange(12) % 3, limit_dbm=35, sites=network.sites)
    with pytest.raises(InfeasibleError, match="within the limit"):
        lower_bound(problem)


@pytest.mark.parametrize("groups", [1, 3])
def test_a_start_gives_the_same_bound(scene, groups):
    case = scene.rayleigh(12, 8, groups=groups, target_db=0, limit_dbm=26 + groups)
    bound = lower_bound(case.problem, start=solve(case.problem))
    top, bottom = case.certificate(bound)
    assert bound.power == pytest.approx(top / bottom)
    assert bound.power == pytest.approx(case.relaxation(), rel=5e-3)


def test_a_start_of_another_problem_is_refused(scene):
    with pytest.raises(InputError, match="start"):
        lower_bound(scene.rayleigh(6, 4).problem, start=solve(scene.rayleigh(5, 4).problem))


@pytest.mark.parametrize("groups", [2, 8])
@pytest.mark.parametrize("seed", range(3))
def test_limits_just_too_low_are_proven_so(scene, groups, seed):
    settings = {"groups": groups, "site_size": 4, "seed": seed}
    least_load = scene.rayleigh(8, 12, limit_dbm=30, **settings).relaxation(budget=np.inf)
    case = scene.rayleigh(8, 12, limit_dbm=30 + 10 * np.log10(least_load) - 0.1, **settings)
    with pytest.raises(InfeasibleError, match=r"^infeasible") as caught:
        solve(case.problem)
    top, bottom = case.certificate(caught.value)
    assert top > 0
    assert bottom <= 1e-12 * caught.value.multipliers @ np.linalg.norm(case.rows, axis=1) ** 2


def test_the_shortfall_is_the_true_one():
    # With both antennas at their limits and in phase, the user gets 4 times 0.1 W, and needs 1 W.
    with pytest.raises(InfeasibleError, match=r"came 3\.98 dB short"):
        solve(Problem([[1, 1j]], 0, limit_dbm=20))
