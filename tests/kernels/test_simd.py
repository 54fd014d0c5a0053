import numba
import numpy as np
import pytest

from bfkit._kernels.simd import aligned_zeros, lanes, load, splat, store, total


@numba.njit
def scale_and_sum(array, factor):
    result = splat(array, 0)
    for n in range(0, array.shape[1], lanes(array)):
        store(array, (1, n), load(array, (0, n)) * splat(array, factor) - load(array, (1, n)))
        result = result + load(array, (1, n))
    return total(result)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("length", [1, 8, 21])
def test_vectors_agree_with_numpy(dtype, length):
    array = aligned_zeros((2, length), dtype)
    assert array.ctypes.data % 64 == array.strides[0] % 32 == 0
    array[:, :length] = np.arange(2 * length).reshape(2, -1)
    expected = 3 * array[0] - array[1]
    assert scale_and_sum(array, 3) == expected.sum()
    assert np.array_equal(array[1], expected)
