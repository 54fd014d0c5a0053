"""Checks that use the user's own numbers and NumPy, and none of bfkit's arithmetic."""

import warnings

import numpy as np
import pytest

from bfkit import Problem, channels


class Scene:
    def __init__(self, h, target_db=5.0, noise_dbm=30.0, groups=1, limit_dbm=None, site_size=1):
        self.h, (users, antennas) = np.asarray(h, complex), np.shape(h)
        self.groups, self.sites = np.arange(users) % groups, np.arange(antennas) // site_size
        self.own = np.eye(groups, dtype=bool)[self.groups]
        self.gamma = np.broadcast_to(10 ** (np.asarray(target_db) / 10), users)
        self.rows = self.h / np.sqrt(10 ** (np.reshape(noise_dbm, (-1, 1)) / 10 - 3))
        self.limits = None
        options = {"groups": self.groups} if groups > 1 else {}
        if limit_dbm is not None:
            self.limits = np.broadcast_to(10 ** (np.asarray(limit_dbm) / 10 - 3), self.sites[-1] + 1)
            options |= {"limit_dbm": limit_dbm, "sites": self.sites}
        self.problem = Problem(h, target_db, noise_dbm, **options)

    @classmethod
    def rayleigh(cls, users, antennas, seed=0, **settings):
        return cls(channels.rayleigh(users, antennas, path_loss_db=0, seed=seed), **settings)

    def margins(self, v):
        heard = np.abs(self.rows @ v.reshape(len(v), -1)) ** 2
        return heard[self.own] / (np.where(self.own, 0, heard).sum(axis=1) + 1) / self.gamma

    def site_powers(self, v):
        return np.bincount(self.sites, (np.abs(v.reshape(len(v), -1)) ** 2).sum(axis=1))

    def keeps_limits(self, v):
        return self.limits is None or (self.site_powers(v) <= self.limits * (1 + 1e-9)).all()

    def is_feasible(self, v):
        return self.margins(v).min() >= 1 - 1e-9 and self.keeps_limits(v)

    def matrices(self, result, ratio=1.0):
        mu = 0 * self.sites if self.limits is None else result.limit_multipliers[self.sites]
        assert min(result.multipliers.min(), mu.min()) >= 0
        signed = (result.multipliers * np.where(own, 1, -ratio * self.gamma) for own in self.own.T)
        return [(self.rows.conj().T * weights) @ self.rows - np.diag(mu) for weights in signed]

    def certificate(self, result, ratio=1.0):
        paid = 0 if self.limits is None else result.limit_multipliers @ self.limits
        bottom = max(np.linalg.eigvalsh(matrix)[-1] for matrix in self.matrices(result, ratio))
        return ratio * result.multipliers @ self.gamma - paid, bottom

    def kkt_residual(self, solution):
        v = solution.v.reshape(len(solution.v), -1)
        images = np.column_stack([matrix @ x for matrix, x in zip(self.matrices(solution), v.T, strict=True)])
        slack = np.vdot(v, images).real - self.certificate(solution)[0]
        return max(np.linalg.norm(v - images) / np.linalg.norm(v), abs(slack) / solution.power)

    def relaxation(self, budget=None):
        """The relaxation's least power by CVXPY or, given a budget, its least load on that and the limits."""
        cp = pytest.importorskip("cvxpy")
        size = self.h.shape[1]
        beams = [cp.Variable((size, size), hermitian=True) for _ in self.own.T]
        constraints = [beam >> 0 for beam in beams]
        for row, group, gamma in zip(self.rows, self.groups, self.gamma, strict=True):
            heard = [cp.real(row @ beam @ row.conj()) for beam in beams]
            constraints.append((1 + gamma) * heard[group] >= gamma * (sum(heard) + 1))
        by_antenna, load = cp.real(cp.diag(sum(beams))), 1 if budget is None else cp.Variable()
        if self.limits is not None:
            constraints.append(np.eye(self.limits.size)[self.sites].T @ by_antenna <= load * self.limits)
        if budget is not None and budget < np.inf:
            constraints.append(cp.sum(by_antenna) <= load * budget)
        model = cp.Problem(cp.Minimize(cp.sum(by_antenna) if budget is None else load), constraints)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            return model.solve(solver="CLARABEL")
