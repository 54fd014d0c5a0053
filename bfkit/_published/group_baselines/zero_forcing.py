"""Block zero-forcing: each group's one-stream problem, in the null space of all the other users."""

from collections.abc import Iterator

import numpy as np

from bfkit._arrays import Complex
from bfkit._errors import InfeasibleError
from bfkit._model.form import Form
from bfkit._model.outcome import Outcome
from bfkit._model.run import TIME_LIMIT, Run
from bfkit._search.driver import search

_LOST = 1e-10  # what rounding leaves of a unit row that lies in the others' span


def zero_forcing(problem: Form, run: Run, *, tolerance: float = 1e-3) -> Outcome:
    """The default method solves each group. Limits play no part in it, and are only checked afterwards."""
    x, converged = np.empty((problem.antennas, problem.streams), complex), True
    for group, basis in enumerate(_private_spaces(problem)):
        members = np.flatnonzero(problem.groups == group)
        rows = problem.rows if basis is None else problem.rows[members] @ basis
        norms = np.linalg.norm(rows, axis=1)
        if norms.min() <= _LOST:
            raise InfeasibleError(
                f"none found: method 'zero-forcing' cannot reach user {members[norms.argmin()]}, whose "
                "channel lies in the span of the other groups' channels; no beam was ruled out"
            )
        needs = problem.needs[members] / norms
        with run.unrecorded():
            alone = search(Form.one_stream(rows / norms[:, None], needs), run, tolerance=tolerance)
        x[:, group] = needs.max() * (alone.x.ravel() if basis is None else basis @ alone.x.ravel())
        converged &= alone.residual <= tolerance
    if converged:
        return Outcome(x, True, f"each group's KKT residual is within {tolerance:g}")
    return Outcome(x, False, TIME_LIMIT if run.expired else "stalled in a group's null space")


def _private_spaces(problem: Form) -> Iterator[Complex | None]:
    """For each group, an orthonormal basis of the beams that it alone hears. A lone group needs none."""
    rows = problem.rows
    if problem.streams == 1:
        yield None
        return
    if problem.users <= problem.antennas:
        # One factorization serves all groups: a group's columns of the right inverse span its space.
        basis, triangle = np.linalg.qr(rows.conj().T)
        if np.abs(triangle.diagonal()).min() > 1e-5:
            right_inverse = basis @ np.linalg.inv(triangle).conj().T
            yield from (np.linalg.qr(right_inverse[:, members])[0] for members in problem.own.T)
            return
    for members in problem.own.T:
        others, left = _row_space(rows[~members], 1e-3 * _LOST), rows[members]
        for _ in range(2):  # the second pass removes the rounding of the first
            left = left - left @ others @ others.conj().T
        yield _row_space(left, 0.1 * _LOST)


def _row_space(rows: Complex, least: float) -> Complex:
    _, values, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[values > least].conj().T
