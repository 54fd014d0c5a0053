"""Short rows with the same inner products as the users' own: a pivoted Cholesky factor of their Gram matrix.

Each step takes the user whose row is furthest from the span of those taken so far, and adds its direction
to an orthonormal basis. The factor holds the rows in that basis, so the k-th user taken has k entries, and
no row has more entries than the channels have dimensions that matter. The Gram matrix is never formed.
"""

from typing import Any

import numpy as np

from bfkit._arrays import Indices, Single
from bfkit._kernels.compile import in_place_kernel, inner_kernel
from bfkit._kernels.products import BLOCK, Rows, receive
from bfkit._kernels.simd import WIDE, load_wide, store


@inner_kernel
def _bring_forward(entries: Single, user: int, place: int, conjugate: Single) -> None:
    """Swap a user's row with the one at ``place``, and copy out its conjugate."""
    for part in range(2):
        for n in range(0, entries.shape[2], WIDE):
            chosen = load_wide(entries, (user, part, n))
            store(entries, (user, part, n), load_wide(entries, (place, part, n)))
            store(entries, (place, part, n), chosen)
            store(conjugate, (part, n), chosen * (1 - 2 * part))


@in_place_kernel
def compress(
    packed_rows: Any, packed_factor: Any, order: Indices, left: Single, scratch: Single, tolerance: float
) -> int:
    """Fill ``factor`` until no row has more than ``tolerance`` of its power left out. Return the rank.

    ``rows`` and ``order`` are permuted along with it. ``left`` starts as the rows' powers, and ends with
    what each pivot had left when it was taken. ``scratch`` is three split vectors, each long enough for all.
    """
    rows, factor = Rows(*packed_rows), Rows(*packed_factor)
    users, entries = order.size, factor.entries
    conjugate, products, known = scratch[0], scratch[1], scratch[2]
    rank, user, alone = 0, np.int64(0), np.bool_(False)
    while rank < min(users, rows.lengths[-1]) and left[user] > tolerance:
        order[rank], order[user] = order[user], order[rank]
        left[rank], left[user] = left[user], left[rank]
        _bring_forward(rows.entries, user, rank, conjugate)
        remaining = rows.everyone[rank - rank % BLOCK :]
        receive(rows, remaining, conjugate, products, alone)
        _bring_forward(entries, user, rank, conjugate)
        receive(factor, remaining, conjugate, known, alone)
        entries[rank, 0, rank] = np.sqrt(left[rank])
        scale, most = np.float32(1) / entries[rank, 0, rank], np.float32(-1)
        for other in range(np.uint32(rank + 1), np.uint32(users)):
            real, imag = (
                (products[0, other] - known[0, other]) * scale,
                (products[1, other] - known[1, other]) * scale,
            )
            entries[other, 0, rank], entries[other, 1, rank] = real, imag
            left[other] -= real * real + imag * imag
            if left[other] > most:
                most, user = left[other], np.int64(other)
        for other in range(rank, factor.lengths.size):
            factor.lengths[other] = rank + 1
        rank += 1
    return rank
