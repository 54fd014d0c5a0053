"""The matrices that the other kernels work on, made from the users' rows or their Gram matrix."""

from bfkit._arrays import Complex, Indices, Real
from bfkit._kernels.compile import in_place_kernel


@in_place_kernel
def rotate_gram(gram: Complex, phases: Complex, hessian: Real) -> None:
    """The dual's Hessian in O(K^2): hessian[k, l] = Re(conj(phases[k]) gram[k, l] phases[l])."""
    for row in range(phases.size):
        turn = phases[row].conjugate()
        for column in range(phases.size):
            hessian[row, column] = (gram[row, column] * (turn * phases[column])).real


@in_place_kernel
def rotate_rows(rows: Complex, phases: Complex, users: Indices, matrix: Real) -> None:
    """Real rows C: dotted with x's real and imaginary pairs, user k's row gives Re(conj(p_k) a_k x)."""
    for i in range(users.size):
        user = users[i]
        turn = phases[user].conjugate()
        for n in range(rows.shape[1]):
            entry = turn * rows[user, n]
            matrix[i, 2 * n], matrix[i, 2 * n + 1] = entry.real, -entry.imag
