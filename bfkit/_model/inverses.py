"""The inverses of all the groups' matrices, for the price of two Cholesky factors.

Group j's matrix is H_j = R - sum_{k in j} e_k b_k b_k^H, where R = diag(d) + sum_k r_k b_k b_k^H is shared
and b_k is user k's conjugated row. With R = L L^H, Woodbury's identity gives

    H_j^-1 = L^-H (I + O_j^H O_j) L^-1,

where O has a row for each user, and O_j is group j's rows. So the cost does not grow with the groups.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from bfkit._arrays import Complex, Indices, Real


class Inverses(NamedTuple):
    factor: Complex  # L
    corrections: Complex  # O
    groups: Indices  # of the rows of O
    log_determinant: float  # summed over the groups

    def whiten(self, columns: Complex) -> Complex:
        return blas.ztrsm(1.0, self.factor, columns, lower=1)

    def solve(self, right: Complex) -> Complex:
        """H_j^-1 times group j's columns of a beam, for each group j."""
        streams, columns = right.shape[1:]
        white = self.whiten(right.reshape(len(right), -1))
        own = self.groups[:, None] == np.arange(streams * columns) // columns
        white += blas.zgemm(1.0, self.corrections, own * (self.corrections @ white), trans_a=2)
        return blas.ztrsm(1.0, self.factor, white, lower=1, trans_a=2).reshape(right.shape)


def invert(
    columns: Complex, groups: Indices, streams: int, shared: Real, removed: Real, diagonal: Real | float
) -> Inverses | None:
    """The inverses for b = ``columns``, r = ``shared`` and e = ``removed``; None unless all are positive."""
    matrix = blas.zherk(1.0, columns * np.sqrt(shared), lower=1)
    matrix.ravel("F")[:: len(matrix) + 1] += diagonal
    factor, failed = lapack.zpotrf(matrix, lower=1, overwrite_a=True)
    if failed:
        return None
    white = blas.ztrsm(1.0, factor, columns * np.sqrt(removed), lower=1, overwrite_b=True)
    capacitance = blas.zherk(-1.0, white, trans=2, lower=1)
    capacitance *= (groups[:, None] == groups).T
    capacitance.ravel("F")[:: groups.size + 1] += 1
    inner, failed = lapack.zpotrf(capacitance, lower=1, overwrite_a=True)
    if failed:
        return None
    logarithm = streams * np.log(factor.diagonal().real).sum() + np.log(inner.diagonal().real).sum()
    return Inverses(factor, blas.ztrsm(1.0, inner, white.conj().T, lower=1), groups, 2 * float(logarithm))
