"""The one form of every problem: all that a method sees of it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfkit._arrays import Complex, Indices, Real


class Form(NamedTuple):
    """Find the beam X of least norm, of shape (antennas, streams, columns), such that with Z = rows @ X,

        ||Z[k, groups[k]]||^2 >= gamma[k] * (the power of the other streams in Z[k]) + needs[k]^2

    for every user k, and ||X[the antennas of site s]||^2 <= limits[s] for every site. The beamformer is
    ``scale * X``. The rows have unit norm and the largest need is 1, so no result depends on the units.

    Every group has a user. Without limits, ``limits`` is empty, and an antenna of no limited site has the
    site ``limits.size``. A beam may leave out its axes of length 1.
    """

    rows: Complex
    needs: Real
    gamma: Real
    groups: Indices
    streams: int
    sites: Indices
    limits: Real
    columns: int = 1
    scale: float = 1.0

    @classmethod
    def one_stream(cls, rows: Complex, needs: Real) -> "Form":
        """Problem P: ``abs(rows @ x) >= needs``. The largest need becomes its scale."""
        (users, antennas), scale = rows.shape, float(needs.max())
        groups, sites = np.zeros(users, np.int64), np.zeros(antennas, np.int64)
        return cls(rows, needs / scale, np.ones(users), groups, 1, sites, np.empty(0), 1, scale)

    @property
    def users(self) -> int:
        return self.rows.shape[0]

    @property
    def antennas(self) -> int:
        return self.rows.shape[1]

    @property
    def convex(self) -> bool:
        """With one user in each group, no phase matters."""
        return self.streams == self.users

    @property
    def is_plain(self) -> bool:
        """Whether this is P itself: one stream on one beam, with no limits."""
        return self.streams == self.columns == 1 and not self.limits.size

    @property
    def own(self) -> NDArray[np.bool_]:
        """The (users, streams) mask of each user's own stream."""
        return self.groups[:, None] == np.arange(self.streams)

    def received(self, x: Complex) -> Complex:
        """Z, of shape (users, streams, columns)."""
        return (self.rows @ x.reshape(self.antennas, -1)).reshape(self.users, self.streams, -1)

    def heard(self, x: Complex) -> Real:
        """The power that each user hears of each stream."""
        return powers(self.received(x))

    def site_powers(self, x: Complex) -> Real:
        """The power at each site that has a limit."""
        return self.by_site(powers(x.reshape(self.antennas, -1))) if self.limits.size else self.limits

    def by_site(self, by_antenna: Real) -> Real:
        """The sums over each site that has a limit."""
        return np.bincount(self.sites, by_antenna, self.limits.size)[: self.limits.size].astype(
            float, copy=False
        )

    def by_antenna(self, by_site: Real) -> Real:
        """For each antenna, its site's entry, such as a multiplier. An antenna with no limit gets 0."""
        return np.append(by_site, 0.0)[self.sites] if self.limits.size else np.zeros(self.antennas)

    def most_power(self, budget: float = math.inf) -> float:
        """What the limits and a budget allow in all."""
        is_covered = self.limits.size and self.sites.max() < self.limits.size
        return min(float(self.limits.sum()), budget) if is_covered else budget

    def site_gains(self) -> Real:
        """The share of each user's channel power at each site that has a limit, (users, sites)."""
        gains = np.zeros((self.limits.size + 1, self.users))
        np.add.at(gains, self.sites, np.abs(self.rows.T) ** 2)
        return gains[:-1].T

    def of_users(self, users: Indices) -> "Form":
        """The problem for some of the users. Groups that have none of them drop out."""
        kept, groups = np.unique(self.groups[users], return_inverse=True)
        rows, needs, gamma = self.rows[users], self.needs[users], self.gamma[users]
        return self._replace(rows=rows, needs=needs, gamma=gamma, groups=groups, streams=kept.size)

    def of_sites(self, sites: Indices) -> "Form":
        """The problem with only these sites' limits."""
        places = np.full(max(self.limits.size, int(self.sites.max())) + 1, sites.size)
        places[sites] = np.arange(sites.size)
        return self._replace(sites=places[self.sites], limits=self.limits[sites])

    def unlimited(self) -> "Form":
        return self._replace(limits=self.limits[:0])

    def raised(self, ratio: float) -> "Form":
        """The same problem with every target multiplied by ``ratio``."""
        return self._replace(needs=self.needs * ratio**0.5, gamma=self.gamma * ratio)


def powers(x: Complex) -> Real:
    """The squared norms along the last axis."""
    if x.shape[-1] == 1:  # on so short an axis, vecdot would spend its time between the products
        return x.real[..., 0] ** 2 + x.imag[..., 0] ** 2
    return np.vecdot(x, x).real


def power(x: Complex) -> float:
    return float(np.vdot(x, x).real)


def own_beams(problem: Form, rng: np.random.Generator) -> Complex:
    """Each group's sum of its users' own beams at random phases, which reaches all at some low SINR."""
    x = np.zeros((problem.antennas, problem.streams, problem.columns), complex)
    weights = problem.needs * np.exp(2j * np.pi * rng.random(problem.users))
    x[..., 0] = problem.rows.conj().T @ (problem.own * weights[:, None])
    return x
