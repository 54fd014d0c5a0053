"""The convex subproblem of one MM step, in the form that the inner solvers take.

Dividing the paper's constraint k by its norm gives  Re(conj(p_k) a_k x) >= demand_k,  where p_k is the
phase and m_k the amplitude that user k receives from the current beam, and demand_k is
(b_k^2 + m_k^2) / (2 m_k). The dual is  min q H q / 2 - demands . q  over q >= 0, and x follows as
sum_k q_k p_k conj(a_k). H has a unit diagonal: every L_k is 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bfkit._arrays import Complex, Indices, Real
from bfkit._kernels.beams import combine, polar
from bfkit._kernels.matrices import rotate_gram, rotate_rows
from bfkit._kernels.simd import aligned_zeros
from bfkit._model.form import Form
from bfkit._model.run import WORK_PER_CALL, Run

# A coordinate step costs K multiply-adds with the Gram matrix and 4N without. The cap bounds the memory.
_GRAM_USERS_PER_ANTENNA = 4
_MAX_GRAM_USERS = 5000


class Geometry:
    """What all the MM steps of one solve share."""

    def __init__(self, problem: Form) -> None:
        self.problem = problem
        self.use_gram = problem.users <= min(_GRAM_USERS_PER_ANTENNA * problem.antennas, _MAX_GRAM_USERS)

    @cached_property
    def gram(self) -> Complex:
        rows = self.problem.rows
        return rows @ rows.conj().T

    @cached_property
    def hessian_buffer(self) -> Real:
        return aligned_zeros((self.problem.users,) * 2, np.float64)

    @cached_property
    def smoothness(self) -> float:
        """The Gram matrix's largest eigenvalue, which is at least that of H whatever the phases."""
        rows = self.problem.rows
        smaller = self.gram if len(rows) <= rows.shape[1] else rows.conj().T @ rows
        return float(np.linalg.eigvalsh(smaller)[-1])


class Surrogate:
    def __init__(self, geometry: Geometry, received: Complex) -> None:
        self.geometry = geometry
        self.problem = geometry.problem
        self.phases, self.amplitudes = polar(received)
        self.demands = (self.problem.needs**2 + self.amplitudes**2) / (2 * self.amplitudes)

    def normals(self) -> Real:
        """The constraints' real rows C, of shape (users, 2 antennas), with H = C C^T."""
        return real_rows(self.problem.rows, self.phases)[:, : 2 * self.problem.antennas]

    def kernel_form(self, q: Real) -> tuple[Real, bool, Real]:
        """The matrix, the Gram flag and the state of q, as `_kernels.rows` describes them."""
        if self.geometry.use_gram:
            matrix = self.geometry.hessian_buffer
            rotate_gram(self.geometry.gram, self.phases, matrix)
        else:
            matrix = real_rows(self.problem.rows, self.phases)
        state = aligned_zeros((matrix.shape[1],), np.float64)
        np.matmul(q, matrix, out=state)
        return matrix, self.geometry.use_gram, state

    def beam(self, q: Real) -> Complex:
        return combine(self.problem.rows, q * self.phases)

    def residual(self, q: Real) -> float:
        served = (self.phases.conj() * (self.problem.rows @ self.beam(q))).real
        return float((np.abs(np.minimum(q, served - self.demands)) / self.demands).max())


def real_rows(rows: Complex, phases: Complex, users: Indices | None = None) -> Real:
    """The padded real C for which q C, read as complex pairs, is sum_k q_k p_k conj(a_k)."""
    users = np.arange(len(rows)) if users is None else users
    matrix = aligned_zeros((users.size, 2 * rows.shape[1]), np.float64)
    rotate_rows(rows, phases, users, matrix)
    return matrix


@dataclass(frozen=True)
class Budget:
    """When an inner solver stops, and whether it reports after every pass."""

    tolerance: float
    max_passes: int
    run: Run
    every_pass: bool = False

    def calls(self, matrix: Real, singles: int = 0) -> Iterator[int]:
        """The passes for each kernel call, until passes or time run out. The first ``singles`` take one."""
        stride = 1 if self.every_pass else max(WORK_PER_CALL // matrix.size, 1)
        done = 0
        while done < self.max_passes:
            passes = 1 if done < singles else min(stride, self.max_passes - done)
            yield passes
            done += passes
            if self.run.expired:
                return


@dataclass(frozen=True)
class Progress:
    """An inner solver's report. The next may overwrite ``q``."""

    q: Real
    passes: int
    finished: bool


# Called as solver(surrogate, q, budget), with a warm start q that it may overwrite.
InnerSolver = Callable[[Surrogate, Real, Budget], Iterator[Progress]]
