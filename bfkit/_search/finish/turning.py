"""Newton's step on the KKT system of the tight users, which tells the exact finish where to aim.

MM steps turn the users' phases at a linear rate, and slowly in a flat valley. Turn the tight users' rows by
their present phases, and write their Gram matrix as H + iS. The beam with coefficients q + it gives them
(H + iS)(q + it). At a KKT point each gets its need b, in the phase of its own coefficient. To first order,

    H q - S t = b    and    S q + H t = (b / q) t.

Eliminating q leaves a symmetric system in t, which is positive semidefinite at a local minimum.
"""

import numpy as np
from scipy.linalg.blas import dtrsm, dtrsv
from scipy.linalg.lapack import dposv, dpotrf

from bfkit._arrays import Complex, Real
from bfkit._kernels.active_set import RIDGE
from bfkit._model.form import Form

_DAMPINGS = (0, 1e-3, 1e-2, 1e-1, 1)


def newton_aim(problem: Form, phases: Complex, q: Real, damping: float) -> Complex | None:
    """What the users receive after Newton's step from the exact MM step that has these phases and this q.

    ``damping`` shortens the step, and is raised where the curvature is negative. None means no step.
    """
    tight = np.flatnonzero(q)
    q, needs, turned = q[tight], problem.needs[tight], phases[tight, None].conj() * problem.rows[tight]
    gram = turned @ turned.conj().T
    # LAPACK directly: on a small array, SciPy's checks take longer than the arithmetic.
    factor, failed = dpotrf(gram.real + RIDGE * np.eye(tight.size), lower=True)
    if failed or not tight.size:
        return None
    coupling = dtrsm(1.0, factor, gram.imag, lower=True)
    # A common turn of all phases changes nothing. The last term gives it a cost, to make the matrix definite.
    curvature = coupling.T @ coupling - gram.real + needs[:, None] * (needs / (needs @ q))
    for more in _DAMPINGS:
        _, t, failed = dposv(curvature + np.diag((1 + damping + more) * needs / q), gram.imag @ q)
        if not failed:
            change = dtrsv(factor, coupling @ t, lower=True, trans=1)
            return problem.rows @ ((q + change + 1j * t) @ turned.conj())
    return None
