import re

import cvxpy as cp
import numpy as np
import pytest

from bfkit import (
    METHODS,
    ConvergenceWarning,
    InfeasibleError,
    InputError,
    Problem,
    lower_bound,
    solve,
    solve_max_min,
)

# Their channels sum to 3 I, so the relaxation gives each 1/2 of the power. One beam gives the worst ONE_BEAM.
OCTAHEDRON = np.array([[2**0.5, 0], [0, 2**0.5], [1, 1], [1, -1], [1, 1j], [1, -1j]]) / 2**0.5
ONE_BEAM = (1 - 3**-0.5) / 2


def gaussian(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def uneven(seed, users=40, antennas=16, spread_db=30, largest=0.1):
    """Unequal gains, targets, noise powers and radii, a third of which are 0."""
    rng = np.random.default_rng(seed)
    h = gaussian(seed, users, antennas) * 10 ** (rng.uniform(-spread_db, 0, (users, 1)) / 20 - 5)
    radii = rng.uniform(0, largest, users) * (np.arange(users) % 3 != 1)
    return Problem(h, rng.uniform(5, 10, users), rng.uniform(-82, -78, users), uncertainty=radii)


def worst_channels(problem, v):
    """Each error lies along the beam, opposes what the user receives, and is as long as allowed."""
    sizes = problem.uncertainty * np.linalg.norm(problem.h, axis=1)
    return problem.h - np.outer(sizes * np.exp(1j * np.angle(problem.h @ v)), v.conj() / np.linalg.norm(v))


def proof_terms(problem, y):
    g = problem.g
    assert y.min() >= 0
    return problem.uncertainty * np.linalg.norm(g, axis=1), np.linalg.eigvalsh((g.T * y) @ g.conj())[-1]


@pytest.mark.parametrize(
    "problem", [uneven(0), uneven(1, 150, 8, largest=0.03), uneven(2, 10, 64), uneven(3, spread_db=110)]
)
def test_the_worst_error_built_by_hand_just_meets_the_targets(problem):
    solution = solve(problem)
    worst = Problem(worst_channels(problem, solution.v), problem.target_db, problem.noise_dbm)
    assert solution.converged
    assert worst.snr_db(solution.v) == pytest.approx(solution.snr_db, abs=1e-8)
    assert (solution.snr_db - problem.target_db).min() == pytest.approx(0, abs=1e-9)
    # The multipliers are those of P on the worst channels.
    rebuilt = (worst.g.T * solution.multipliers) @ (worst.g.conj() @ solution.v)
    assert np.linalg.norm(rebuilt - solution.v) < 1.01e-3 * np.linalg.norm(solution.v)

    sizes = np.linalg.norm(worst.h - problem.h, axis=1, keepdims=True)
    for errors in gaussian(9, 20, *problem.h.shape):
        drawn = problem.h + sizes * errors / np.linalg.norm(errors, axis=1, keepdims=True)
        assert (abs(drawn @ solution.v) >= abs(worst.h @ solution.v) * (1 - 1e-12)).all()


@pytest.mark.parametrize("share_of_edge", [1e-9, 0.1, 0.6, 0.99, 0.9999])
def test_users_of_equal_gain_have_a_closed_form(share_of_edge):
    h = 3 * np.exp(1j * np.pi * np.outer([-0.7, -0.1, 0.3, 0.35, 0.8], np.arange(8)))
    plain = solve(Problem(h), effort="high", tolerance=1e-10).power
    edge = np.sqrt(10 / plain) / np.linalg.norm(h[0])
    solution = solve(Problem(h, uncertainty=share_of_edge * edge))
    assert solution.converged
    assert solution.power == pytest.approx(plain / (1 - share_of_edge) ** 2, rel=2e-3)


def test_no_convex_step_improves_the_result():
    problem = uneven(4, 20, 6, spread_db=15)
    solution = solve(problem, tolerance=1e-7)
    norm = np.sqrt(solution.power)
    g = problem.g.conj() * norm / np.sqrt(problem.gamma)[:, None]
    turned, x = g * np.exp(-1j * np.angle(g @ solution.v))[:, None], cp.Variable(12)
    worst = np.hstack([turned.real, -turned.imag]) @ x - problem.uncertainty * np.linalg.norm(
        g, axis=1
    ) * cp.norm(x)
    assert cp.Problem(cp.Minimize(cp.norm(x)), [worst >= 1]).solve(cp.CLARABEL) == pytest.approx(1, abs=1e-6)


def test_prices_and_multipliers_are_the_slopes_of_the_power():
    problem = uneven(5)
    solution = solve(problem, tolerance=1e-8)
    raise_db = 1e-3 * np.random.default_rng(2).uniform(size=problem.users)
    harder = Problem(
        problem.h, problem.target_db + raise_db, problem.noise_dbm, uncertainty=problem.uncertainty
    )
    moved = solve(harder, start=solution.v, tolerance=1e-8)
    assert moved.power_dbm - solution.power_dbm == pytest.approx(solution.prices @ raise_db, rel=0.01)
    rise = solution.multipliers @ (harder.gamma - problem.gamma)
    assert moved.power - solution.power == pytest.approx(rise, rel=0.01)


def test_radii_of_zero_are_known_channels():
    h = gaussian(0, 30, 8)
    for method in ("auto", "asymptotic"):
        assert np.array_equal(solve(Problem(h, uncertainty=0), method).v, solve(Problem(h), method).v)


@pytest.mark.parametrize("call", [solve, lower_bound])
@pytest.mark.parametrize(
    "problem",
    [
        Problem(OCTAHEDRON, uncertainty=0.7072),
        Problem(np.eye(3), uncertainty=[0.8, 0, 0.61]),
        Problem(np.eye(2), uncertainty=[0, 1]),
        Problem(np.eye(2), uncertainty=1e200),
        uneven(6, largest=0.7),
    ],
)
def test_an_error_too_large_for_any_beam_comes_with_a_proof(problem, call):
    with pytest.raises(InfeasibleError, match=r"infeasible.*user \d") as caught:
        call(problem)
    assert caught.value.proven
    y = caught.value.multipliers
    sizes, eigenvalue = proof_terms(problem, y)
    assert y @ np.minimum(sizes, 1e100) ** 2 >= eigenvalue > 0


def test_between_the_beams_edge_and_the_proofs_nothing_is_claimed():
    with pytest.raises(InfeasibleError, match=r"none found.*none was ruled out") as caught:
        solve(Problem(OCTAHEDRON, uncertainty=0.6))
    assert not caught.value.proven and caught.value.multipliers is None
    short_db = float(re.search(r"([\d.]+) dB short", str(caught.value))[1])
    assert short_db == pytest.approx(10 * np.log10(0.6**2 / ONE_BEAM), abs=0.02)
    fraction = float(re.search(r"less than ([\d.]+) times", str(caught.value))[1])
    assert solve(Problem(OCTAHEDRON, uncertainty=0.6 * fraction)).worst_snr_db == pytest.approx(10)


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_is_proved_and_is_the_relaxations_value(seed):
    problem = uneven(seed, 25, 5, largest=0.25)
    bound = lower_bound(problem)
    assert bound.converged

    def raised(power):
        return np.sqrt(problem.gamma) + sizes * np.sqrt(power)

    sizes, eigenvalue = proof_terms(problem, bound.multipliers)
    assert bound.multipliers @ raised(bound.power) ** 2 / eigenvalue == pytest.approx(bound.power, rel=1e-9)
    # A little higher, the relaxation can pay for the targets that such a power raises.
    above = bound.power * 10 ** (bound.relaxation_gap_db / 10)
    plain = Problem(problem.h, 20 * np.log10(raised(above)), problem.noise_dbm)
    assert lower_bound(plain, tolerance_db=1e-6).power <= above


@pytest.mark.parametrize("radii", [[0.3, 0, 0.1], [0.8, 0, 0.599]])
def test_on_orthogonal_channels_the_bound_meets_the_beam(radii):
    problem = Problem(np.diag([1, 2, 30]), uncertainty=radii)
    solution, bound = solve(problem), lower_bound(problem)
    assert bound.converged and bound.power <= solution.power and bound.gap_db(solution) < 0.01


def test_a_bound_stopped_early_is_still_valid():
    with pytest.warns(ConvergenceWarning, match="still valid"):
        early = lower_bound(uneven(0), time_limit=0)
    assert 0 < early.power <= lower_bound(uneven(0)).power


def test_a_start_is_never_made_worse_and_a_useless_one_does_no_harm():
    problem = uneven(7, 100, 8, largest=0.05)
    best = solve(problem, effort="high")
    again = solve(problem, start=3j * best.v)
    assert again.converged and again.power <= best.power * (1 + 1e-7)
    assert solve(Problem(np.eye(3), uncertainty=0.1), start=[1, 0, 0]).converged
    assert solve(problem, start=np.ones(8)).converged


def test_the_history_holds_worst_case_powers():
    problem = uneven(0)
    solution = solve(problem, history=True)
    for v, power_dbm in zip(solution.history.v, solution.history.power_dbm, strict=True):
        assert 20 * np.log10(np.linalg.norm(problem.scale_to_targets(v))) + 30 == pytest.approx(power_dbm)
    assert solution.history.power_dbm[-1] == pytest.approx(solution.power_dbm)


def test_a_solve_cut_short_meets_the_targets_or_says_so():
    with pytest.warns(ConvergenceWarning, match="time limit"):
        early = solve(uneven(0, largest=1e-6), time_limit=0, tolerance=1e-12)
    assert (early.snr_db - uneven(0).target_db).min() == pytest.approx(0, abs=1e-9)
    with pytest.raises(InfeasibleError, match="before the time limit"):
        solve(Problem(OCTAHEDRON, uncertainty=0.6), time_limit=0)


def test_max_min_is_a_rescaling():
    problem = uneven(0)
    fair = solve_max_min(problem, solve(problem).power_dbm + 6)
    worst = Problem(worst_channels(problem, fair.v), problem.target_db, problem.noise_dbm)
    assert (worst.snr_db(fair.v) - problem.target_db).min() == pytest.approx(6)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "auto"])
def test_other_methods_are_refused_by_name(method):
    with pytest.raises(InputError, match=f"'{method}'.*uncertainty"):
        solve(uneven(0), method)
