"""A preconditioner for the descent, where interference makes the soft problem stiff.

A user with the multiplier w resists the other groups' beams with the curvature w gamma, where power alone has
1. So each group's step is multiplied by the inverse of about its Hessian,

    ridge (I + diag(mu) + sum over the other groups' users of w gamma a^H a)
        + a share of the sum over its own users of firmness a^H a,

and a user with a large multiplier gets a firm constraint.
"""

import numpy as np

from bfkit._kernels.products import BLOCK
from bfkit._kernels.simd import aligned_zeros, whole_wide
from bfkit._search.tries import Preconditioner, Tries
from bfkit._search.tuned import TUNED

_ROUNDING = 1e-12  # of the largest curvature


def refit(tries: Tries) -> None:
    """Fit the preconditioner to a lone try's beam, if the problem is stiff enough for that to pay."""
    problem = tries.problem
    if (
        problem.streams == 1
        or tries.abreast
        or problem.streams * problem.antennas**2 > TUNED.most_shape_entries
    ):
        return
    stiffness = tries.softness / tries.ridge * problem.gamma.mean()
    if stiffness > (
        0 if tries.preconditioner else TUNED.stiff_from * (1 + problem.antennas / TUNED.cheap_inverse)
    ):
        tries.precondition(_fitted(tries))


def _fitted(tries: Tries) -> Preconditioner:
    problem, size = tries.problem, tries.space.dimensions
    shortfalls, sizes, site_pulls = tries.pulls()
    pulls = shortfalls / sizes  # ridge w
    typical = (shortfalls @ shortfalls + 1e-300) / (shortfalls @ sizes + 1e-300)
    firmness = np.maximum(pulls / typical, TUNED.least_firmness)
    curvatures = np.where(problem.own.T, TUNED.own_share * firmness * (pulls > 0), pulls * problem.gamma)
    matrices = (problem.rows.conj().T * curvatures[:, None]) @ problem.rows
    of_sites = problem.by_antenna(site_pulls + TUNED.own_share * (site_pulls > 0))
    least = tries.ridge + _ROUNDING * curvatures.sum(axis=1).max()
    matrices.reshape(problem.streams, -1)[:, :: size + 1] += least + of_sites
    inverses, padded = np.linalg.inv(matrices), size + -size % BLOCK
    shapes = aligned_zeros((problem.streams, padded, 2, whole_wide(size)), np.float32)
    shapes[:, :size, 0, :size], shapes[:, :size, 1, :size] = inverses.real, inverses.imag
    return Preconditioner(firmness, (shapes, np.full(padded, size), np.arange(padded, dtype=np.uint32)))
