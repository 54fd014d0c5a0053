import numpy as np
import pytest

from bfkit import Dual, Problem, channels, solve, solve_dual


def dual_at_start(problem):
    return Dual(problem, solve(problem, "asymptotic").v)


def test_no_changes_is_algorithm_1_as_printed(rayleigh):
    dual = dual_at_start(rayleigh(20, 10))
    users, size, rng = 20, 4, np.random.default_rng(5)
    q, z, c, order = np.zeros(users), np.zeros(users), size / users, np.arange(users)
    change = np.inf
    while change >= 1e-7:
        for i in range(size):
            j = i + int(rng.random() * (users - i))
            order[[i, j]] = order[[j, i]]
        block, before = order[:size], q.copy()
        q[block] = np.maximum(q - dual.gradient(q + c**2 * z) / (users * c * dual.L), 0)[block]
        z -= (1 - users * c / size) / c**2 * (q - before)
        c = (np.sqrt(c**4 + 4 * c**2) - c**2) / 2
        change = abs(dual.value(q) - dual.value(before))
    assert q.any()
    assert solve_dual(dual, "arcd", changes=(), seed=5).q == pytest.approx(q, rel=1e-8, abs=1e-12 * q.max())


@pytest.mark.parametrize("size", [(70, 30), (300, 21), (3, 2)])
@pytest.mark.parametrize("threads", [2, 3, 16])
def test_threads_do_not_change_a_bit(rayleigh, size, threads):
    dual = dual_at_start(rayleigh(*size))
    one, many = (
        solve_dual(dual, "arcd", tolerance=0, max_passes=12, threads=count).q for count in (1, threads)
    )
    assert one.any()
    assert np.array_equal(one, many)


def test_choosing_threads_by_trial_does_not_change_a_bit(rayleigh, monkeypatch):
    dual = dual_at_start(rayleigh(70, 30))
    plain = solve_dual(dual, "arcd").q
    monkeypatch.setattr("bfkit._published.mm.arcd.THREADS_PAY_FROM", 1)
    assert np.array_equal(solve_dual(dual, "arcd").q, plain)


@pytest.mark.parametrize("block_size", [1, 7, 40])
def test_the_step_is_safe_on_nearly_parallel_users(block_size):
    dual = dual_at_start(Problem(channels.line_of_sight(np.linspace(0, 8, 40), 16), 10, -80))
    found = solve_dual(dual, "arcd", block_size=block_size)
    assert found.value == pytest.approx(solve_dual(dual, "ipm").value, rel=1e-5)


@pytest.mark.filterwarnings("ignore::bfkit.ConvergenceWarning")
def test_an_unsafe_step_still_returns_a_feasible_beam():
    problem = Problem(channels.line_of_sight(np.linspace(0, 8, 40), 16), 10, -80)
    solution = solve(problem, "arcd", beta=1, block_size=40, mm_iterations=2)
    assert solution.worst_snr_db == pytest.approx(10)
    assert not solution.converged
