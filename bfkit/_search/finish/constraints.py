"""The constraints as the second-order methods see them: users' columns, and limits scaled to 1."""

import math

import numpy as np

from bfkit._arrays import Complex, Indices, Real
from bfkit._model.form import Form, powers
from bfkit._model.outcome import Multipliers


class Constraints:
    """The users come first, and then the limits, of which a finite ``budget`` on all the power is the last.

    One vector y holds a multiplier for each. A limit's is mu times the limit.
    """

    def __init__(self, problem: Form, budget: float = math.inf) -> None:
        self.problem, self.users = problem, problem.users
        self.columns = problem.rows.conj().T
        self.own = problem.own
        # How much each stream's power counts against each user.
        self.harm = np.where(self.own, 0.0, problem.gamma[:, None])
        self.gamma = problem.gamma * (problem.streams > 1)
        self.caps = problem.limits if budget == math.inf else np.append(problem.limits, budget)
        self._budgeted = bool(budget < math.inf)

    def loads(self, by_antenna: Real) -> Real:
        """Each limit's share of its cap, for these powers or sums at the antennas."""
        sums = self.problem.by_site(by_antenna)
        return (np.append(sums, by_antenna.sum()) if self._budgeted else sums) / self.caps

    def diagonal(self, y: Real) -> Real:
        """What the limits add to each antenna's price."""
        if not self.caps.size:
            return np.zeros(self.problem.antennas)
        prices = y[self.users :] / self.caps
        of_sites = self.problem.by_antenna(prices[: self.problem.limits.size])
        return of_sites + (prices[-1] if self._budgeted else 0.0)

    def cover(self, limits: Indices) -> tuple[Indices, Real]:
        """The antennas under some of the limits, and the matrix that turns their powers into loads."""
        is_budget = limits[:, None] == self.problem.limits.size
        under = (self.problem.sites == limits[:, None]) | is_budget
        antennas = np.flatnonzero(under.any(axis=0))
        return antennas, under[:, antennas] / self.caps[limits, None]

    def with_antennas(self, users: Indices, antennas: Indices) -> Complex:
        """Some users' columns, followed by a unit vector for each of some antennas."""
        columns = np.zeros((self.problem.antennas, users.size + antennas.size), complex, "F")
        columns[:, : users.size] = self.columns[:, users]
        columns[antennas, users.size + np.arange(antennas.size)] = 1
        return columns

    def joined(self, multipliers: Multipliers) -> Real:
        budget = [0.0] * self._budgeted
        return np.concatenate([multipliers.users, multipliers.limits * self.problem.limits, budget])

    def scaled(self, y: Real, aims: Complex, total: float) -> Real:
        """Multipliers that give the same beam, with sum_k y_k |aim_k|^2 at ``total`` if that is more."""
        factor = max(total / float(y[: self.users] @ powers(aims)), 1.0)
        y = y * factor
        # The power's own price of 1 must grow with the rest.
        raised = slice(-1, None) if self._budgeted else slice(self.users, None)
        y[raised] += (factor - 1) * self.caps[-1 if self._budgeted else slice(None)]
        return y

    def split(self, y: Real, ratio: float) -> Multipliers:
        """The multipliers for ``ratio`` times the targets. The budget's only makes all power dearer."""
        limits = self.problem.limits
        price = 1 + y[-1] / self.caps[-1] if self._budgeted else 1.0
        return Multipliers(
            y[: self.users] / (price * ratio), y[self.users :][: limits.size] / (limits * price)
        )


def gathered(matrix: Real, cover: Real) -> Real:
    """A symmetric matrix over users and antennas, with the antennas gathered into their limits."""
    users = len(matrix) - cover.shape[1]
    tall = np.hstack([matrix[:, :users], matrix[:, users:] @ cover.T])
    return np.vstack([tall[:users], cover @ tall[users:]])
