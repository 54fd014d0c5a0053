"""The users' rows as the kernel takes them: in single precision, and perhaps shortened at a small loss."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import ztrsm

from bfkit._arrays import Complex, Indices
from bfkit._kernels.products import BLOCK, Rows
from bfkit._kernels.search.compress import compress
from bfkit._kernels.simd import aligned_zeros, whole_wide
from bfkit._search.tuned import TUNED


class Space(NamedTuple):
    """Beams are (antennas or dimensions, any number of columns)."""

    channels: Complex
    rows: Rows
    order: Indices  # the user in each row
    pivots: Complex | None = None  # if shortened: the first rows, which are a lower triangle

    @property
    def dimensions(self) -> int:
        return int(self.rows.lengths[-1])

    def from_antennas(self, x: Complex) -> Complex:
        if self.pivots is None:
            return x
        return ztrsm(1.0, self.pivots, self.channels[self.order[: self.dimensions]] @ x, lower=1)

    def to_antennas(self, coordinates: Complex) -> Complex:
        if self.pivots is None:
            return coordinates
        coefficients = ztrsm(1.0, self.pivots, coordinates, lower=1, trans_a=2)
        return (coefficients.conj().T @ self.channels[self.order[: self.dimensions]]).conj().T


def whole_space(channels: Complex, triangular: bool = False) -> Space:
    """The rows as they are. The kernel skips the zeros of a lower triangle."""
    users, antennas = channels.shape
    padded = users + BLOCK - users % BLOCK  # the kernel fills its last block with a row of zeros
    entries = aligned_zeros((padded, 2, whole_wide(antennas)), np.float32)
    entries[:users, 0, :antennas], entries[:users, 1, :antennas] = channels.real, channels.imag
    lengths = np.minimum(np.arange(1, padded + 1), antennas) if triangular else np.full(padded, antennas)
    return Space(channels, Rows(entries, lengths, np.arange(padded, dtype=np.uint32)), np.arange(users))


def shortened(whole: Space) -> Space:
    """The rows in a basis of the few dimensions that hold nearly all of each user's channel."""
    (users, antennas), padded = whole.channels.shape, whole.rows.everyone.size
    copy = aligned_zeros(whole.rows.entries.shape, np.float32)
    copy[:] = whole.rows.entries
    entries = aligned_zeros((padded, 2, whole_wide(min(users, antennas))), np.float32)
    factor, order = Rows(entries, np.zeros(padded, np.int64), whole.rows.everyone), np.arange(users)
    scratch = aligned_zeros((3, 2, whole_wide(max(padded, antennas))), np.float32)
    rows = (copy, np.full(padded, antennas), whole.rows.everyone)
    rank = compress(rows, tuple(factor), order, np.ones(users, np.float32), scratch, TUNED.left_out)
    if whole_wide(rank) < entries.shape[2]:  # rows that lie close together stay in the cache
        factor = factor._replace(entries=aligned_zeros((padded, 2, whole_wide(rank)), np.float32))
        factor.entries[:] = entries[..., : whole_wide(rank)]
    pivots = entries[:rank, 0, :rank] + np.complex128(1j) * entries[:rank, 1, :rank]
    return Space(whole.channels, factor, order, np.asfortranarray(pivots))
