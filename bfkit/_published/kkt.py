"""How good a beam is: its power once feasible, and its distance from a KKT point of P."""

import numpy as np

from bfkit._arrays import Complex, Real
from bfkit._kernels.beams import kkt_errors, polar, scaled_power
from bfkit._model.form import Form

SINGLE_PRECISION_TOLERANCE = 1e-4  # the least KKT residual that sweeps in single precision are asked for


def feasible_power(problem: Form, x: Complex, received: Complex | None = None) -> float:
    """The power of x once scaled to meet every need; infinite where no scale does."""
    power, margin = scaled_power(problem.needs, x, problem.rows @ x if received is None else received)
    return power / margin if margin > 1e-280 and power < np.inf else np.inf


def kkt_residual(problem: Form, x: Complex, weights: Real, received: Complex | None = None) -> float:
    """The larger of the stationarity and complementarity errors, with x scaled to be just feasible.

    They are ||v - sum_k y_k g_k g_k^H v|| / ||v|| and sum_k y_k (|g_k^H v|^2 - gamma_k) / ||v||^2. It is
    infinite for a beam that no scale makes feasible.
    """
    received = problem.rows @ x if received is None else received
    return max(kkt_errors(problem.rows, problem.needs, x, weights, received))


def assess(problem: Form, x: Complex, q: Real, received: Complex) -> tuple[Real, float]:
    """The weights that go with fixed-phase multipliers q, and their KKT residual."""
    weights = q / polar(received)[1]
    return weights, kkt_residual(problem, x, weights, received)
