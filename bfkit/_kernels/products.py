"""Products of the users' rows with beams, in single precision and in either of two layouts.

A complex array is split over two real rows, so a beam of R columns has 2R rows, as has what the users
receive from it. The last axis is a row of wide vectors, whose lanes hold one of two things.

- *Abreast*: sixteen tries. Entry n of try t is at ``WIDE * n + t``. Each number of the channel is read once
  for all of them, and nothing is ever summed across lanes, so even rows of three entries fill the vectors.
- *Alone*: sixteen neighbouring entries of one try.

Four users are taken at a time, which gives the processor eight independent sums.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfkit._arrays import Indices, Single
from bfkit._kernels.compile import inner_kernel, shared_kernel
from bfkit._kernels.simd import WIDE, load_wide, splat_wide, store, total

BLOCK = 4
Users = NDArray[np.uint32]  # unsigned, so that numba does not test each index for a negative value


class Rows(NamedTuple):
    entries: Single  # (users, 2, antennas), real and imaginary, both padded with zeros to whole vectors
    lengths: Indices  # row k is zero from entry lengths[k] on; they never fall
    everyone: Users  # 0, 1, 2, ..., in whole blocks, and at least one row more than there are users


@inner_kernel
def _entry(entries: Single, user: Any, n: Any, abreast: bool) -> tuple[Any, Any]:
    if abreast:
        return splat_wide(entries[user, 0, n]), splat_wide(entries[user, 1, n])
    at = WIDE * n
    return load_wide(entries, (user, 0, at)), load_wide(entries, (user, 1, at))


@inner_kernel
def _vectors(length: int, abreast: bool) -> Any:
    return np.uint32(length if abreast else (length + WIDE - 1) // WIDE)


@inner_kernel
def _add_product(sums: Any, a: Any, x: Any) -> tuple[Any, Any]:
    """sums + a x."""
    return sums[0] + a[0] * x[0] - a[1] * x[1], sums[1] + a[0] * x[1] + a[1] * x[0]


@inner_kernel
def _add_conjugate_product(sums: Any, a: Any, x: Any) -> tuple[Any, Any]:
    """sums + conj(a) x."""
    return sums[0] + a[0] * x[0] + a[1] * x[1], sums[1] + a[0] * x[1] - a[1] * x[0]


@inner_kernel
def _deliver(received: Single, row: int, user: Any, sums: Any, abreast: bool) -> None:
    if abreast:
        store(received, (row, WIDE * user), sums[0])
        store(received, (row + 1, WIDE * user), sums[1])
    else:
        received[row, user], received[row + 1, user] = total(sums[0]), total(sums[1])


@inner_kernel
def _receive(rows: Rows, users: Users, beam: Single, received: Single, abreast: bool) -> None:
    entries = rows.entries
    for i in range(0, users.size, BLOCK):
        first, second, third, fourth = users[i], users[i + 1], users[i + 2], users[i + 3]
        for row in range(np.uint32(0), np.uint32(beam.shape[0]), 2):
            a = b = c = d = (splat_wide(0), splat_wide(0))
            for n in range(_vectors(rows.lengths[fourth], abreast)):
                x = load_wide(beam, (row, WIDE * n)), load_wide(beam, (row + 1, WIDE * n))
                a = _add_product(a, _entry(entries, first, n, abreast), x)
                b = _add_product(b, _entry(entries, second, n, abreast), x)
                c = _add_product(c, _entry(entries, third, n, abreast), x)
                d = _add_product(d, _entry(entries, fourth, n, abreast), x)
            _deliver(received, row, first, a, abreast)
            _deliver(received, row, second, b, abreast)
            _deliver(received, row, third, c, abreast)
            _deliver(received, row, fourth, d, abreast)


@shared_kernel
def receive(rows: Rows, users: Users, beam: Single, received: Single, abreast: bool) -> None:
    """received[k] = rows[k] @ beam, for whole blocks of users in rising order."""
    # With a constant in its place, the compiler takes the test out of the loops.
    if abreast:
        _receive(rows, users, beam, received, np.bool_(True))
    else:
        _receive(rows, users, beam, received, np.bool_(False))


@inner_kernel
def _pull(pulls: Single, row: int, user: Any, abreast: bool) -> tuple[Any, Any]:
    if abreast:
        return load_wide(pulls, (row, WIDE * user)), load_wide(pulls, (row + 1, WIDE * user))
    return splat_wide(pulls[row, user]), splat_wide(pulls[row + 1, user])


@inner_kernel
def _steer(rows: Rows, users: Users, pulls: Single, beam: Single, abreast: bool) -> None:
    entries = rows.entries
    # Backwards, to start with the rows that `receive` left in the cache.
    for i in range(users.size - BLOCK, -1, -BLOCK):
        for row in range(np.uint32(0), np.uint32(beam.shape[0]), 2):
            first, second, third, fourth = users[i], users[i + 1], users[i + 2], users[i + 3]
            a = _pull(pulls, row, first, abreast)
            b = _pull(pulls, row, second, abreast)
            c = _pull(pulls, row, third, abreast)
            d = _pull(pulls, row, fourth, abreast)
            for n in range(_vectors(rows.lengths[fourth], abreast)):
                x = load_wide(beam, (row, WIDE * n)), load_wide(beam, (row + 1, WIDE * n))
                x = _add_conjugate_product(x, _entry(entries, first, n, abreast), a)
                x = _add_conjugate_product(x, _entry(entries, second, n, abreast), b)
                x = _add_conjugate_product(x, _entry(entries, third, n, abreast), c)
                x = _add_conjugate_product(x, _entry(entries, fourth, n, abreast), d)
                store(beam, (row, WIDE * n), x[0])
                store(beam, (row + 1, WIDE * n), x[1])


@shared_kernel
def steer(rows: Rows, users: Users, pulls: Single, beam: Single, abreast: bool) -> None:
    """beam += sum_k pulls[k] conj(rows[k]), over whole blocks of users in rising order."""
    if abreast:
        _steer(rows, users, pulls, beam, np.bool_(True))
    else:
        _steer(rows, users, pulls, beam, np.bool_(False))
