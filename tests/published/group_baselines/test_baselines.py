"""What every baseline must do."""

import signal
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

from bfkit import ConvergenceWarning, InfeasibleError, InputError, Problem, channels, solve

pytestmark = pytest.mark.filterwarnings("ignore::bfkit.ConvergenceWarning")
every_baseline = pytest.mark.parametrize("method", ["zero-forcing", "sdr", "ccp", "ccp-admm"])
convex_concave = pytest.mark.parametrize("method", ["ccp", "ccp-admm"])


def draw(users, antennas, seed=0):
    return channels.rayleigh(users, antennas, path_loss_db=0, seed=seed)


def sinr(h, groups, v):
    heard = np.abs(h @ v.reshape(len(v), -1)) ** 2
    own = heard[np.arange(len(h)), groups]
    return own / (heard.sum(axis=1) - own + 1)


def convex_optimum(h, groups, gamma, phases, sites=None, limit=None):
    """The least power with each user's phase fixed, which for one user per group is the optimum."""
    v = cp.Variable((h.shape[1], groups.max() + 1), complex=True)
    constraints = []
    for row, group, phase in zip(h, groups, phases, strict=True):
        others = [row @ v[:, column] for column in range(v.shape[1]) if column != group]
        own = cp.real(np.conj(phase) * row @ v[:, group])
        constraints.append(own >= np.sqrt(gamma) * cp.norm(cp.hstack([*others, 1])))
    if limit is not None:
        constraints += [cp.norm(v[sites == site], "fro") <= limit**0.5 for site in np.unique(sites)]
    return cp.Problem(cp.Minimize(cp.sum_squares(v)), constraints).solve(solver=cp.CLARABEL)


@every_baseline
def test_groups_that_cannot_hear_each_other_add_their_powers(method):
    gains, target_db = np.array([1, 3, 0.5]), np.array([0, 10, 5])
    h = gains[:, None] * np.linalg.qr(draw(5, 5))[0][:3]
    solution = solve(Problem(h, target_db, groups=["b", "a", "c"]), method)
    alone = 10 ** (target_db / 10) / gains**2
    assert np.linalg.norm(solution.v, axis=0) ** 2 == pytest.approx(alone[[1, 0, 2]], rel=1e-3)


@pytest.mark.parametrize("method", ["sdr", "ccp", "ccp-admm"])
@pytest.mark.parametrize("site_size", [None, 1, 2])
def test_unicast_reaches_the_convex_optimum(method, site_size):
    h, groups = draw(4, 6), np.arange(4)
    sites = limit = None
    limits = {}
    if site_size:
        sites = np.arange(6) // site_size
        free = solve(Problem(h, 6, groups=groups), "ccp").v
        limit = 0.97 * np.bincount(sites, np.linalg.norm(free, axis=1) ** 2).max()
        limits = {"sites": sites, "limit_dbm": 10 * np.log10(limit) + 30}
    solution = solve(Problem(h, 6, groups=groups, **limits), method)
    assert solution.converged
    assert sinr(h, groups, solution.v).min() >= 10**0.6 * (1 - 1e-9)
    assert solution.power == pytest.approx(
        convex_optimum(h, groups, 10**0.6, np.ones(4), sites, limit), rel=3e-3
    )
    if site_size:
        assert 0.99 * limit < np.bincount(sites, np.linalg.norm(solution.v, axis=1) ** 2).max() <= limit


@convex_concave
@pytest.mark.parametrize(("users", "antennas", "count"), [(9, 12, 3), (12, 7, 2), (14, 6, 1)])
@pytest.mark.parametrize("limited", [False, True])
def test_no_convex_step_improves_on_the_answer(method, users, antennas, count, limited):
    h, groups, limit, limits = draw(users, antennas), np.arange(users) % count, None, {}
    if limited:
        limit = 0.8 * (np.linalg.norm(solve(Problem(h, 6, groups=groups), "ccp").v, axis=1) ** 2).max()
        limits = {"limit_dbm": 10 * np.log10(limit) + 30}
    solution = solve(Problem(h, 6, groups=groups, **limits), method, tolerance=1e-4, mm_iterations=300)
    phases = np.exp(1j * np.angle((h @ solution.v)[np.arange(users), groups]))
    assert solution.converged
    assert sinr(h, groups, solution.v).min() >= 10**0.6 * (1 - 1e-9)
    assert solution.power == pytest.approx(
        convex_optimum(h, groups, 10**0.6, phases, np.arange(antennas), limit), rel=2e-3
    )


def test_zero_forcing_for_unicast_is_the_pseudo_inverse():
    h = draw(5, 7)
    solution = solve(Problem(h, 10, groups=range(5)), "zero-forcing")
    assert solution.power == pytest.approx(10 * np.linalg.norm(np.linalg.pinv(h)) ** 2)


@pytest.mark.parametrize("h", [draw(6, 9), np.tile(draw(2, 3), (3, 1))], ids=["full rank", "duplicates"])
def test_zero_forcing_leaks_nothing_and_is_optimal_in_the_null_space(h):
    from scipy.linalg import null_space

    groups = np.arange(6) % 2
    v = solve(Problem(h, 10, groups=groups), "zero-forcing").v
    for group in range(2):
        assert np.abs(h[groups != group] @ v[:, group]).max() < 1e-10
        alone = solve(Problem(h[groups == group] @ null_space(h[groups != group]), 10), "global")
        assert np.linalg.norm(v[:, group]) ** 2 == pytest.approx(alone.power, rel=3e-3)


@every_baseline
@pytest.mark.parametrize(
    "problem",
    [Problem(draw(5, 3), 10, groups=range(5)), Problem(draw(6, 4), 10, limit_dbm=10)],
    ids=["too many streams", "limits too low"],
)
def test_an_impossible_problem_gives_none_found(method, problem):
    with pytest.raises(InfeasibleError, match=f"none found: method '{method}'") as caught:
        solve(problem, method)
    assert not caught.value.proven


@every_baseline
def test_units_change_nothing_and_the_seed_decides(method):
    h, groups = draw(6, 8), np.arange(6) % 2
    plain, again = (solve(Problem(h, 5, groups=groups), method, seed=3) for _ in range(2))
    scaled = solve(Problem(h * 1e-9, 5, -150, groups=groups), method, seed=3)
    assert np.array_equal(plain.v, again.v)
    assert scaled.power_dbm == pytest.approx(plain.power_dbm, abs=0.02)


@convex_concave
def test_a_start_is_never_made_worse_and_the_history_ends_at_the_answer(method):
    problem = Problem(draw(8, 10), 10, groups=np.arange(8) % 2)
    first = solve(problem, "zero-forcing")
    solution = solve(problem, method, start=first.v, history=True)
    assert solution.power < first.power
    assert solution.history.power_dbm[[0, -1]] == pytest.approx([first.power_dbm, solution.power_dbm])


@convex_concave
def test_stopping_short_warns(method):
    with pytest.warns(ConvergenceWarning, match="took all 2 steps"):
        assert not solve(Problem(draw(20, 30), groups=np.arange(20) % 2), method, mm_iterations=2).converged


@pytest.mark.parametrize("method", ["sdr", "ccp", "ccp-admm"])
def test_a_time_limit_is_named(method):
    problem = Problem(draw(18, 24), groups=np.arange(18) % 3, limit_dbm=15)
    with pytest.raises(InfeasibleError, match="before the time limit"):
        solve(problem, method, time_limit=0)


@convex_concave
def test_a_time_limit_keeps_the_best_beam_so_far(method):
    with pytest.warns(ConvergenceWarning, match="time limit"):
        assert solve(Problem(draw(18, 24)), method, time_limit=0).worst_snr_db == pytest.approx(10)


@pytest.mark.parametrize("method", ["sdr", "ccp"])
def test_an_oversized_model_is_refused(method):
    with pytest.raises(InputError, match=f"too large for method '{method}'"):
        solve(Problem(draw(400, 400), groups=np.arange(400) % 8), method)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_inside_clarabel_is_not_swallowed():
    program = (
        "import bfkit, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "h = bfkit.channels.rayleigh(120, 120); groups = [k % 4 for k in range(120)];"
        "bfkit.solve(bfkit.Problem(h, groups=groups), 'ccp', tolerance=0, mm_iterations=999, progress=True)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE, text=True) as child:
        try:
            assert "step" in child.stderr.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(0.1)  # by now it is inside the solver
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[1].rstrip().endswith("KeyboardInterrupt")
        finally:
            child.kill()
