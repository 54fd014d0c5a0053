"""One step of the convex-concave procedure, in the form that Clarabel takes."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from bfkit._arrays import Complex, Real
from bfkit._errors import InputError, import_extra
from bfkit._model.form import Form
from bfkit._model.run import Run

_MAX_ENTRIES = 25_000_000  # of the constraint matrix or its factor
_ACCURACY = 1e-7
_PURSUIT_POWER_WEIGHT = 1e-5  # keeps the beams bounded while the slack is minimized


class Step(NamedTuple):
    x: Complex
    slack: float


class ConeProgram:
    """The variables are each group's beam as real and imaginary pairs, and then any slacks.

    The rows of each user's cone are its own amplitude, its need, and the pairs that it hears from the others.
    """

    def __init__(self, problem: Form, run: Run) -> None:
        self._clarabel = import_extra("clarabel", "cvxpy", "method 'ccp'")
        self._problem, self._run = problem, run
        self._width = 2 * problem.antennas
        self._size = self._width * problem.streams
        entries = self._size * (2 * problem.users + min(self._size, 2 * problem.users * problem.streams))
        if entries > _MAX_ENTRIES:
            raise InputError(
                f"the problem is too large for method 'ccp': its model has {entries:,} entries, "
                f"and the limit is {_MAX_ENTRIES:,}; 'ccp-admm' takes the same steps without one"
            )
        # Clarabel's own scaling cannot span a wide range of needs, so each cone is stated at a need of 1.
        self._rows = problem.rows / np.maximum(problem.needs, 1e-4)[:, None]
        self._needs = problem.needs / np.maximum(problem.needs, 1e-4)
        self._cone = 2 * problem.streams if problem.streams > 1 else 1
        self._firsts = self._cone * np.arange(problem.users)

    def solve(self, phases: Complex, with_slack: bool) -> Step | None:
        """The step's beams, or None if Clarabel found none."""
        import scipy.sparse as sparse

        problem, clarabel = self._problem, self._clarabel
        matrix, bounds, cones = self._user_cones(phases)
        if problem.limits.size:
            site_matrix, site_bounds, site_cones = self._site_cones()
            matrix, bounds = sparse.vstack([matrix, site_matrix]), np.r_[bounds, site_bounds]
            cones += site_cones
        squares, costs = np.ones(self._size), np.zeros(self._size)
        if with_slack:
            users = problem.users
            lift = sparse.coo_array((-np.ones(users), (self._firsts, range(users))), (bounds.size, users))
            matrix = sparse.block_array([[matrix, lift], [None, -sparse.eye_array(users)]])
            bounds, cones = np.r_[bounds, np.zeros(users)], [*cones, clarabel.NonnegativeConeT(users)]
            squares, costs = (
                np.r_[_PURSUIT_POWER_WEIGHT * squares, np.zeros(users)],
                np.r_[costs, np.ones(users)],
            )

        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _ACCURACY
        quadratic = sparse.diags_array(squares, format="csc")
        solver = clarabel.DefaultSolver(quadratic, costs, matrix.tocsc(), bounds, cones, settings)
        with _ctrl_c_held() as caught:
            solver.set_termination_callback(lambda _: bool(caught) or self._run.expired)
            result = solver.solve()
        if str(result.status) not in ("Solved", "AlmostSolved"):
            return None
        values = np.array(result.x)
        beams = values[: self._size].view(complex).reshape(problem.streams, -1)
        return Step(np.ascontiguousarray(beams.T), float(values[self._size :].sum()))

    def _user_cones(self, phases: Complex) -> tuple[Any, Real, list[Any]]:
        import scipy.sparse as sparse

        problem = self._problem
        users, others = np.nonzero(~problem.own)
        places = self._firsts[users] + 2 + 2 * (others - (others > problem.groups[users]))
        leaks = np.sqrt(problem.gamma[users])[:, None] * self._rows[users]
        # The conjugate of a row, read as pairs, gives the real part of its product with a beam.
        entries = np.vstack([self._rows.conj() * phases[:, None], leaks.conj(), 1j * leaks.conj()]).view(
            float
        )
        rows = np.r_[self._firsts, places, places + 1].repeat(self._width)
        columns = (
            self._width * np.r_[problem.groups, others, others][:, None] + np.arange(self._width)
        ).ravel()
        bounds = np.zeros(self._cone * problem.users)
        matrix = sparse.coo_array((-entries.ravel(), (rows, columns)), (bounds.size, self._size))
        matrix.eliminate_zeros()
        if problem.streams == 1:
            return matrix, -self._needs, [self._clarabel.NonnegativeConeT(problem.users)]
        bounds[self._firsts + 1] = self._needs
        return matrix, bounds, [self._clarabel.SecondOrderConeT(self._cone)] * problem.users

    def _site_cones(self) -> tuple[Any, Real, list[Any]]:
        """A ball for each site, stated at a radius of 1."""
        import scipy.sparse as sparse

        problem = self._problem
        sites = np.tile(problem.sites.repeat(2), problem.streams)
        order, sizes = np.argsort(sites, kind="stable"), np.bincount(sites) + 1
        bounds = np.zeros(sizes.sum())
        bounds[sizes.cumsum() - sizes] = 1
        entries = -(problem.limits[sites[order]] ** -0.5)
        matrix = sparse.coo_array((entries, (np.flatnonzero(bounds == 0), order)), (bounds.size, self._size))
        return matrix, bounds, [self._clarabel.SecondOrderConeT(size) for size in sizes.tolist()]


@contextmanager
def _ctrl_c_held() -> Iterator[list[Any]]:
    """Note Ctrl-C in a list, and act on it afterwards: Clarabel swallows what its callback raises."""
    caught: list[Any] = []
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield caught
        return
    signal.signal(signal.SIGINT, lambda *arguments: caught.append(arguments))
    try:
        yield caught
    finally:
        signal.signal(signal.SIGINT, handler)
    if caught:
        handler(*caught[0])
