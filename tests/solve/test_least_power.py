import contextlib
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bfkit import (
    ConvergenceWarning,
    InfeasibleError,
    InputError,
    Problem,
    channels,
    lower_bound,
    solve,
    solve_max_min,
)

KINDS = {
    "roomy": {"users": 12, "antennas": 32, "groups": 3},
    "overloaded": {"users": 12, "antennas": 8, "groups": 2},
    "high targets": {"users": 12, "antennas": 14, "groups": 3, "target_db": 30},
    "antenna limits": {"users": 20, "antennas": 16, "limit_dbm": 24},
    "site limits": {"users": 9, "antennas": 16, "groups": 3, "limit_dbm": [22, 30, 30, 30], "site_size": 4},
    "unicast": {"users": 8, "antennas": 8, "groups": 8},
    "unicast with limits": {
        "users": 4,
        "antennas": 12,
        "groups": 4,
        "limit_dbm": [22, 40, 40],
        "site_size": 4,
    },
    "per-user levels": {
        "users": 6,
        "antennas": 8,
        "groups": 2,
        "target_db": [0, 3, 6, 9, 12, -3],
        "noise_dbm": [30, 0, 20, -30, 10, 30],
    },
}


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
@pytest.mark.parametrize("kind", KINDS)
def test_converged_means_the_stated_kkt_residual(scene, kind, tolerance):
    for seed in range(3):
        case = scene.rayleigh(seed=seed, **KINDS[kind])
        solution = solve(case.problem, tolerance=tolerance)
        assert case.is_feasible(solution.v)
        assert solution.converged
        assert case.kkt_residual(solution) <= tolerance + 1e-10
        assert solution.power == pytest.approx(np.linalg.norm(solution.v) ** 2)
        assert solution.snr_db == pytest.approx(10 * np.log10(case.margins(solution.v) * case.gamma))


@pytest.mark.parametrize("limit_dbm", [None, [27, 40, 40]])
@pytest.mark.parametrize("seed", range(3))
def test_it_matches_cvxpy_where_the_relaxation_is_exact(scene, seed, limit_dbm):
    case = scene.rayleigh(3, 6, seed, groups=3, target_db=3, limit_dbm=limit_dbm, site_size=2)
    assert solve(case.problem).power == pytest.approx(case.relaxation(), rel=2e-4)


@pytest.mark.parametrize("seed", range(3))
def test_small_groups_end_near_the_relaxation(scene, seed):
    case = scene.rayleigh(6, 6, seed, groups=2)
    assert 1 - 1e-6 <= solve(case.problem).power / case.relaxation() < 1.03


@pytest.mark.parametrize(("users", "antennas", "target_db"), [(16, 16, 20), (12, 8, 2), (5, 40, 10)])
def test_unicast_reaches_the_uplink_fixed_point(scene, users, antennas, target_db):
    case = scene.rayleigh(users, antennas, groups=users, target_db=target_db)
    h, gamma, uplink = case.h, case.gamma, np.zeros(users)
    for _ in range(20_000):
        inverse = np.linalg.inv(np.eye(antennas) + (h.conj().T * uplink) @ h)
        before, uplink = uplink, 1 / ((1 + 1 / gamma) * np.einsum("kn,nm,km->k", h, inverse, h.conj()).real)
        if np.allclose(before, uplink, rtol=1e-10, atol=0):
            break
    assert solve(case.problem).power == pytest.approx(uplink.sum(), rel=1e-5)


def test_orthogonal_groups_add_their_powers_in_the_order_of_their_labels():
    solution = solve(Problem(np.diag([1, 2j, 4, 1]), 0, groups=["west", "east", "north", "east"]))
    assert (np.abs(solution.v) ** 2).sum(axis=0) == pytest.approx([1.25, 1 / 16, 1], rel=1e-3)
    assert "'east': 30.97 dBm" in repr(solution)


def test_one_user_under_a_limit_has_a_closed_form():
    # Antenna 0 would send 0.8, and may send 0.5. Antenna 1 makes up the rest of the amplitude 2.
    solution = solve(Problem([[2, 1j]], 10 * np.log10(4), limit_dbm=[10 * np.log10(250), 40]), tolerance=1e-8)
    assert np.abs(solution.v) == pytest.approx([0.5, 1])
    assert "1 of 2 antennas at their limit: 0" in repr(solution)


def test_one_group_is_the_one_stream_problem(rayleigh):
    plain = rayleigh(20, 12)
    grouped = solve(Problem(plain.h, 10, -80, groups=["all"] * 20, sites=np.arange(12) // 4))
    assert np.array_equal(grouped.v, solve(plain).v[:, None])
    slack = solve(Problem(plain.h, 10, -80, limit_dbm=200), effort="high")
    assert slack.v.shape == (12,)
    assert slack.power_dbm == pytest.approx(solve(plain, effort="high").power_dbm, abs=0.05)


def test_limits_that_do_not_bind_cost_a_crowd_nothing(scene):
    case = scene.rayleigh(200, 8, limit_dbm=100)
    assert solve(case.problem).power == pytest.approx(solve(Problem(case.h, 5)).power)


def test_prices_are_the_slopes_of_the_power(scene):
    def power_dbm(target_db, limit_dbm):
        case = scene.rayleigh(6, 8, groups=2, target_db=target_db, limit_dbm=limit_dbm, site_size=4)
        return solve(case.problem, tolerance=1e-9, start=start)

    start, targets, limits = None, np.full(6, 5.0), np.array([27.0, 40.0])
    base = power_dbm(targets, limits)
    start = base.v
    by_user = [power_dbm(targets + step, limits).power_dbm for step in 1e-4 * np.eye(6)]
    by_site = [power_dbm(targets, limits + step).power_dbm for step in 1e-4 * np.eye(2)]
    assert base.limit_prices[0] > 0.01
    assert (np.array(by_user) - base.power_dbm) / 1e-4 == pytest.approx(base.prices, abs=2e-3)
    assert (base.power_dbm - np.array(by_site)) / 1e-4 == pytest.approx(base.limit_prices, abs=2e-3)


@given(st.integers(0, 1000), st.floats(-25, 25), st.booleans())
def test_units_order_and_names_change_nothing(seed, exponent, limited):
    rng = np.random.default_rng(seed)
    h, groups, order = channels.rayleigh(6, 12, seed=rng), np.arange(6) % 3, rng.permutation(6)
    sites, limits = np.arange(12) // 6, np.array([30.0, 60.0])
    first = Problem(h, 10, -80, groups=groups, sites=sites, limit_dbm=limits if limited else None)
    second = Problem(
        h[order] * 10**exponent,
        10,
        -80,
        groups=np.array(["z", "y", "x"])[groups[order]],
        sites=np.array(["b", "a"])[sites],
        limit_dbm=limits[::-1] - 20 * exponent if limited else None,
    )
    assert solve(second).power_dbm + 20 * exponent == pytest.approx(solve(first).power_dbm, abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_nearly_dependent_groups_end_at_the_bound(scene, seed):
    rng = np.random.default_rng(seed)
    h = channels.rayleigh(12, 12, path_loss_db=0, seed=rng)
    h[1::2] = h[::2] + 0.02 * h[1::2]
    case = scene(h * 10 ** rng.uniform(-3, 0, (12, 1)), groups=4, target_db=10)
    solution = solve(case.problem)
    assert solution.converged
    assert case.is_feasible(solution.v)
    assert lower_bound(case.problem).gap_db(solution) < 0.1


@pytest.mark.parametrize("seed", range(2))
def test_near_the_edge_of_feasibility_it_still_reaches_a_kkt_point(seed):
    users = np.delete(np.arange(24), [2, 8, 11, 14, 17, 20, 23])
    assert solve(Problem(channels.rayleigh(24, 8)[users], 10, -80, groups=users % 3), seed=seed).converged


def test_the_seed_decides_and_history_changes_nothing(scene):
    problem = scene.rayleigh(**KINDS["overloaded"]).problem
    plain, recorded = solve(problem, seed=1), solve(problem, seed=1, history=True)
    assert np.array_equal(plain.v, recorded.v)
    assert not np.array_equal(plain.v, solve(problem, seed=2).v)
    assert recorded.history.v.shape[1:] == (8, 2)
    assert recorded.history.power_dbm[-1] == pytest.approx(plain.power_dbm)


@pytest.mark.parametrize("kind", ["roomy", "overloaded", "site limits"])
def test_a_start_and_more_effort_never_cost_power(scene, kind):
    problem = scene.rayleigh(**KINDS[kind]).problem
    best = solve(problem, effort="high", tolerance=1e-8)
    assert best.power <= solve(problem, tolerance=1e-8).power * (1 + 1e-7)
    assert solve(problem, start=best.v * 1e-9, seed=5).power <= best.power * (1 + 1e-7)


def test_out_of_time_the_beam_is_feasible_or_none_was_found(scene):
    case = scene.rayleigh(40, 200, groups=2, target_db=-10)
    with pytest.warns(ConvergenceWarning, match="time limit"):
        assert case.is_feasible(solve(case.problem, time_limit=0, tolerance=1e-9).v)
    with pytest.raises(
        InfeasibleError, match=r"none found.*before the time limit.*none was ruled out"
    ) as caught:
        solve(scene.rayleigh(36, 8, groups=3).problem, time_limit=0)
    assert not caught.value.proven
    assert caught.value.multipliers is None


def test_where_only_the_relaxation_is_feasible_nothing_is_claimed():
    # Six directions spread evenly over the sphere of two antennas. Every beam leaves one of them at most
    # (1 - 1 / sqrt(3)) / 2 of its power, where the relaxation gives each a half.
    h = np.array([[2**0.5, 0], [0, 2**0.5], [1, 1], [1, -1], [1, 1j], [1, -1j]]) / 2**0.5
    with pytest.raises(InfeasibleError, match=r"none found.*came 2\.7\d dB short") as caught:
        solve(Problem(h, 10 * np.log10(0.4), limit_dbm=30, sites=[0, 0]))
    assert not caught.value.proven


def test_memory_stays_a_few_times_the_channels(scene):
    case = scene.rayleigh(4000, 64, groups=2, target_db=-25)
    solve(scene.rayleigh(40, 8, groups=2, target_db=-25).problem, tolerance=1e-8)
    tracemalloc.start()
    solution = solve(case.problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert case.is_feasible(solution.v)
    assert peak < 10 * case.h.nbytes


@pytest.mark.parametrize(
    ("options", "settings", "message"),
    [
        ({"groups": [0, 1, 0]}, {"method": "arcd"}, "method 'arcd' cannot take groups; choose from auto"),
        ({"limit_dbm": 40}, {"method": "global"}, "method 'global' cannot take limit_dbm"),
        ({"groups": [0, 1, 0]}, {"start": np.ones(3)}, r"a column per group \(3, 2\)"),
        ({"groups": [0, 1, 0]}, {"mm_iterations": 3}, "no option 'mm_iterations'"),
    ],
)
def test_what_cannot_work_is_refused_by_name(options, settings, message):
    with pytest.raises(InputError, match=message):
        solve(Problem(np.eye(3), **options), **settings)


def test_a_limit_of_infinity_is_no_limit(scene):
    case = scene.rayleigh(4, 6, groups=2, limit_dbm=[np.inf, 18, 18], site_size=2)
    loose = scene.rayleigh(4, 6, groups=2, limit_dbm=[60, 18, 18], site_size=2)
    solution, bound = solve(case.problem), lower_bound(case.problem)
    assert case.is_feasible(solution.v)
    assert solution.limit_prices[0] == bound.limit_multipliers[0] == 0 < solution.limit_prices[1]
    assert 10 * np.log10([solution.power, bound.power]) == pytest.approx(
        10 * np.log10(loose.relaxation()), abs=0.02
    )
    with pytest.raises(InputError, match="finite"):
        solve_max_min(case.problem)
    assert case.keeps_limits(solve_max_min(case.problem, 30).v)

    free = Problem(case.h, limit_dbm=np.inf, beams=2)
    assert free.limit_dbm is None
    assert solve(free).power == solve(Problem(case.h, beams=2)).power


@pytest.mark.filterwarnings("ignore::bfkit.ConvergenceWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("target_db", [80, 120, 200])
@pytest.mark.parametrize(("users", "antennas", "groups"), [(25, 19, 3), (5, 2, 5), (10, 19, 6)])
def test_very_high_targets_under_limits_leak_no_warning(scene, users, antennas, groups, target_db):
    case = scene.rayleigh(users, antennas, 20, groups=groups, target_db=target_db, limit_dbm=target_db + 55)
    with contextlib.suppress(InfeasibleError):
        assert case.keeps_limits(solve(case.problem).v)
    fairest = solve_max_min(case.problem)
    assert case.keeps_limits(fairest.v)
    assert (
        10 * np.log10(case.margins(fairest.v).min()) <= lower_bound(case.problem, budget_dbm=np.inf).margin_db
    )


@pytest.mark.parametrize("groups", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_a_limit_that_does_not_bind_costs_nothing(scene, groups, seed):
    settings = {"groups": groups, "target_db": 0, "seed": seed}
    free = solve(scene.rayleigh(40 // groups, 12, **settings).problem)
    limited = solve(scene.rayleigh(40 // groups, 12, limit_dbm=free.power_dbm + 20, **settings).problem)
    assert limited.power_dbm == pytest.approx(free.power_dbm, abs=0.02)
