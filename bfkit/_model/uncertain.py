"""Uncertain channels as a family of problems in the one form, and the verdict that they leave no beam."""

import math
from typing import NamedTuple

import numpy as np

from bfkit._arrays import Complex, Real
from bfkit._model.form import Form


class UncertainProblem(NamedTuple):
    """Find the x of least norm with ``abs(rows @ x) - radii * norm(x) >= needs``.

    Divided by the norm, that is P for a unit beam with the needs ``level * needs + radii``, where the
    level is ``1 / norm(x)``.
    """

    nominal: Form
    radii: Real

    @property
    def highest_level(self) -> float:
        """The level that the hardest user allows when it is served alone."""
        return float(((1 - self.radii) / self.nominal.needs).min())

    @property
    def least_level(self) -> float:
        """Stands in for 0. Below it, rounding in the worst amplitude would show in the SNR."""
        return 1e-7 * float(self.radii.max())

    def needs_at(self, level: float) -> Real:
        return level * self.nominal.needs + self.radii

    def raised(self, level: float) -> Form:
        """P at this level, in unit form. Its ``scale`` is the largest raised need."""
        return Form.one_stream(self.nominal.rows, self.needs_at(level))

    def level_within(self, weights: Real, allowed: float) -> float:
        """The level s at which sum_k w_k (s b_k + e_k)^2 reaches ``allowed``, or 0 if it starts above."""
        needs, radii = self.nominal.needs, self.radii
        square, cross, room = weights @ needs**2, weights @ (needs * radii), allowed - weights @ radii**2
        return float(room / (cross + math.sqrt(cross**2 + square * room))) if room > 0 else 0.0

    def power(self, x: Complex) -> float:
        """The power of x once scaled to meet every need; infinite where no scale does, or only rounding."""
        worst = np.abs(self.nominal.rows @ x) / (np.linalg.norm(x) or 1) - self.radii
        level = float((worst / self.nominal.needs).min())
        real = level > max(self.least_level, 1e-140) and (worst > 1e-14 * self.radii).all()
        return level**-2 if real else np.inf


class NoBeam(Exception):
    """No beam outweighs the errors. With ``proof``, weights show that none exists; without, none was found.

    The radii are too large by ``factor``: at least that with a proof, and at most that without.
    """

    def __init__(self, proof: Real | None, factor: float) -> None:
        self.proof, self.factor = proof, factor
