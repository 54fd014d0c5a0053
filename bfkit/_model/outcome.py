"""What a method hands back."""

from typing import NamedTuple

import numpy as np

from bfkit._arrays import Complex, Indices, Real
from bfkit._model.form import Form


class Multipliers(NamedTuple):
    users: Real
    limits: Real = np.empty(0)

    @classmethod
    def zeros(cls, problem: Form) -> "Multipliers":
        return cls(np.zeros(problem.users), np.zeros(problem.limits.size))

    def spread(self, places: Indices, users: int) -> "Multipliers":
        """These users' weights at their places among more users."""
        weights = np.zeros(users)
        weights[places] = self.users
        return self._replace(users=weights)


class Outcome(NamedTuple):
    """Only the directions of x's streams count: power control sets their scales, or finds that none will do.

    So a method that fails returns its best attempt, and the caller says how far short that came.
    """

    x: Complex
    converged: bool
    stop_reason: str
    multipliers: Multipliers | None = None
    residual: float | None = None
    lower: float | None = None  # a proven bound on the least power
    proof: Multipliers | None = None  # that no beam exists

    @classmethod
    def judged(
        cls, x: Complex, multipliers: Multipliers, residual: float, tolerance: float, cause: str
    ) -> "Outcome":
        """Converged if the KKT residual is within the tolerance; otherwise ``cause`` says why it stopped."""
        if residual <= tolerance:
            return cls(x, True, f"KKT residual {residual:.1e} is within {tolerance:g}", multipliers, residual)
        return cls(
            x, False, f"{cause} with KKT residual {residual:.1e} above {tolerance:g}", multipliers, residual
        )
