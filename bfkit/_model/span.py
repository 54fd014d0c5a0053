"""The same problem in as few dimensions as it has users. Power outside their span reaches no one."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from bfkit._arrays import Complex
from bfkit._model.form import Form

# Forming the Gram matrix squares the condition number, so nearly dependent users get a QR factorization.
_LEAST_PIVOT = 1e-2


class Span:
    """``problem`` has lower-triangular rows in an orthonormal basis of the users' span, if ``reduced``.

    Limits tie the beam to the antennas, so they rule this out. So do under ``ratio`` antennas a user.
    """

    def __init__(self, full: Form, ratio: float = 1.0) -> None:
        self.problem = full
        self.reduced = ratio * full.users <= full.antennas and not full.limits.size
        self._expand: Callable[[Complex], Complex] = np.asarray
        self._reduce: Callable[[Complex], Complex] = np.asarray
        if not self.reduced:
            return
        # The transposed factor of the transposed Gram matrix: in C order, the lower factor itself.
        upper, failed = lapack.zpotrf(blas.zherk(1.0, full.rows.T, trans=2), overwrite_a=True)
        if failed or upper.diagonal().real.min() < _LEAST_PIVOT:
            basis, triangle = np.linalg.qr(full.rows.conj().T)
            upper = np.asfortranarray(triangle.conj())
            self._expand, self._reduce = lambda x: basis @ x, lambda x: basis.conj().T @ x
        else:
            self._expand = lambda x: (full.rows.T @ blas.ztrsm(1.0, upper, x.conj())).conj()
            self._reduce = lambda x: blas.ztrsm(1.0, upper, full.rows @ x, trans_a=1)
        self.problem = full._replace(rows=upper.T, sites=full.sites[: full.users])

    def expand(self, x: Complex) -> Complex:
        """A beam in the span's coordinates, on the antennas."""
        return self._expand(x.reshape(len(x), -1)).reshape(-1, *x.shape[1:])

    def reduce(self, x: Complex) -> Complex:
        return self._reduce(x.reshape(len(x), -1)).reshape(-1, *x.shape[1:])
