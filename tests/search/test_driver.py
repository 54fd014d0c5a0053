import tracemalloc

import numpy as np
import pytest

import bfkit
from bfkit import Problem, channels, solve

CHANNELS = {
    "sparse": channels.rayleigh(30, 100),
    "square": channels.rayleigh(70, 70),
    "crowded": channels.rayleigh(900, 70),
    "cell": channels.cell(200, 16),
    "close together": channels.line_of_sight(np.linspace(-3, 3, 15), 90),
    "wide": channels.rayleigh(20, 3000),
}


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
@pytest.mark.parametrize("name", CHANNELS)
def test_converged_means_the_stated_kkt_residual(name, tolerance):
    problem = Problem(CHANNELS[name], 10, -80)
    solution = solve(problem, tolerance=tolerance)
    g, v, y = problem.g, solution.v, solution.multipliers
    stationarity = np.linalg.norm(v - g.T @ (y * (g.conj() @ v))) / np.linalg.norm(v)
    slack = y @ (problem.snr(v) - problem.gamma) / solution.power
    assert solution.converged
    assert y.min() >= 0
    assert max(stationarity, slack) == pytest.approx(solution.kkt_residual, rel=1e-3, abs=1e-12)
    assert solution.kkt_residual <= tolerance


@pytest.mark.parametrize(("users", "antennas", "draws"), [(300, 16, 40), (900, 70, 12), (100, 4, 40)])
def test_a_tight_tolerance_holds_on_every_draw(rayleigh, users, antennas, draws):
    residuals = [solve(rayleigh(users, antennas, seed), tolerance=1e-8).kkt_residual for seed in range(draws)]
    assert max(residuals) <= 1e-8


@pytest.mark.filterwarnings("ignore::bfkit.ConvergenceWarning")
def test_it_beats_twenty_mm_steps_and_high_effort_beats_it(rayleigh):
    problems = [rayleigh(120, 40, seed) for seed in range(3)]
    paper, normal, high = (
        np.mean([solve(problem, **settings).power_dbm for problem in problems])
        for settings in ({"method": "cyclic"}, {}, {"effort": "high"})
    )
    assert high < normal < paper - 0.5


@pytest.mark.parametrize("size", [(512, 16), (5, 3), (90, 80)])
def test_high_effort_never_ends_above_normal(rayleigh, size):
    problem = rayleigh(*size, seed=1)
    assert solve(problem, effort="high").power <= solve(problem).power * (1 + 1e-12)


def test_a_warm_start_follows_a_drift_in_fewer_steps(rayleigh):
    before = rayleigh(80, 100)
    first = solve(before)
    after = Problem(before.h + 0.03 * channels.rayleigh(80, 100, seed=9), 10, -80)
    start = first.v.copy()
    cold, warm = solve(after), solve(after, start=start)
    assert np.array_equal(start, first.v)
    assert warm.iterations < cold.iterations
    assert abs(np.vdot(warm.v, first.v)) > 0.95 * first.power
    assert warm.power_dbm < cold.power_dbm + 0.1


@pytest.mark.parametrize("seed", range(5))
def test_a_warm_start_never_ends_above_its_start(rayleigh, seed):
    problem = rayleigh(40, 6, seed)
    best = solve(problem, effort="high")
    assert solve(problem, start=best.v).power <= best.power * (1 + 1e-9)


def test_prices_are_the_slope_of_the_power(rayleigh):
    problem = rayleigh(20, 8)
    base = solve(problem, tolerance=1e-9)
    for user in (base.prices.argmax(), base.prices.argmin()):
        raised = Problem(problem.h, 10 + 1e-4 * (np.arange(20) == user), -80)
        slope = (solve(raised, start=base.v, tolerance=1e-9).power_dbm - base.power_dbm) / 1e-4
        assert slope == pytest.approx(base.prices[user], abs=1e-4)


def test_a_crowd_needs_no_users_by_users_array(rayleigh):
    solve(rayleigh(200, 20), tolerance=1e-8)  # loading the kernels takes memory too
    h = channels.rayleigh(6000, 40)
    tracemalloc.start()
    try:
        solve(Problem(h))
        assert tracemalloc.get_traced_memory()[1] < 8 * h.nbytes
    finally:
        tracemalloc.stop()


def test_one_nearly_unreachable_user_sets_the_power(real_channels):
    h = bfkit.load_channels(real_channels / "rt_munich.npz", variable="h")
    gains = np.linalg.norm(h, axis=1) ** 2
    solution = solve(Problem(h, 10, -80))
    assert solution.power == pytest.approx(1e-10 / gains.min(), rel=1e-4)
    assert solution.prices[gains.argmin()] > 0.999


@pytest.mark.parametrize("name", ["sparse", "cell", "close together", "crowded"])
def test_recording_the_history_changes_nothing(name):
    problem = Problem(CHANNELS[name], 10, -80)
    plain, recorded = solve(problem), solve(problem, history=True)
    assert np.array_equal(plain.v, recorded.v)
    assert plain.iterations == recorded.iterations


@pytest.mark.parametrize(("users", "antennas"), [(200, 32), (150, 72)])
def test_line_of_sight_on_a_linear_array_ends_at_the_bound(users, antennas):
    angles = np.random.default_rng(0).uniform(-40, 25, users)
    problem = Problem(channels.line_of_sight(angles, antennas), 10, -80)
    assert solve(problem).power_dbm < bfkit.lower_bound(problem).power_dbm + 0.1


def test_rounds_of_tries_come_near_the_global_optimum_of_a_small_crowd(rayleigh):
    problems = [rayleigh(25, 3, seed) for seed in range(8)]
    assert np.mean([solve(p).power_dbm - solve(p, "global").power_dbm for p in problems]) < 0.05


@pytest.mark.parametrize("antennas", [32, 140])
def test_idle_dimensions_cost_no_power(antennas):
    mixing, excess = np.linalg.qr(channels.rayleigh(antennas, 3, seed=9))[0].T, []
    for seed in range(5):
        h = channels.rayleigh(80, 3, seed=seed)
        excess.append(solve(Problem(h @ mixing)).power_dbm - solve(Problem(h), effort="high").power_dbm)
    assert np.median(excess) < 0.1


@pytest.mark.parametrize(("users", "antennas"), [(64, 7), (300, 33), (300, 65), (300, 1)])
def test_copies_of_orthogonal_users_need_one_share_each(users, antennas):
    solution = solve(Problem(np.eye(antennas)[np.arange(users) % antennas], target_db=0), tolerance=1e-8)
    assert solution.converged
    assert solution.power == pytest.approx(antennas)


def test_a_large_crowd_converges_for_the_users_that_were_left_out_too(rayleigh):
    problem = rayleigh(1600, 130)
    solution = solve(problem, tolerance=1e-8)
    g, v, y = problem.g, solution.v, solution.multipliers
    assert np.linalg.norm(v - g.T @ (y * (g.conj() @ v))) < 1e-8 * np.linalg.norm(v)
    assert y @ (problem.snr(v) - problem.gamma) < 1e-8 * solution.power
