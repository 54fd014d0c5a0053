import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from bfkit import Problem, channels
from bfkit._model.power import balance, power_control


def directions(seed, target_db):
    rng = np.random.default_rng(seed)
    form = Problem(channels.rayleigh(9, 24, seed=rng), target_db, groups=np.arange(9) % 3)._form
    return form, form.rows.conj().T @ form.own


@given(st.integers(0, 1000), st.floats(-10, 12))
def test_power_control_is_the_linear_program(seed, target_db):
    form, x = directions(seed, target_db)
    gains = np.abs(form.rows @ x) ** 2 * np.where(form.own, -1, form.gamma[:, None])
    program, scaled = linprog(np.linalg.norm(x, axis=0) ** 2, gains, -(form.needs**2)), power_control(form, x)
    assert (scaled is not None) == program.success
    if program.success:
        assert np.linalg.norm(scaled) ** 2 == pytest.approx(program.fun, rel=1e-6)


@given(st.integers(0, 1000), st.floats(-60, 60), st.floats(-12, 12))
def test_balance_finds_the_last_ratio_that_fits(seed, target_db, exponent):
    (form, x), budget = directions(seed, target_db), 10**exponent
    ratio, balanced = balance(form, x, budget)
    beyond = power_control(form.raised(ratio * (1 + 1e-8)), x)
    assert np.linalg.norm(balanced) ** 2 <= budget * (1 + 1e-12)
    assert power_control(form.raised(ratio * (1 - 1e-8)), x) is not None
    assert beyond is None or np.linalg.norm(beyond) ** 2 > budget
