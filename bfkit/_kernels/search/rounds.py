"""Between rounds of sixteen tries abreast: keep the best distinct beams, and start near them again.

Beams are (rows, dimensions, tries), with real and imaginary parts in turn.
"""

from typing import Any

import numpy as np

from bfkit._arrays import Single
from bfkit._kernels.compile import in_place_kernel, shared_kernel
from bfkit._kernels.simd import WIDE, inverse_sqrt, load_wide, positive_lanes, splat_wide, store


@in_place_kernel
def keep_best(beams: Single, promises: Single, kept: Single, kept_promises: Single, same: float) -> None:
    """Let each beam replace a kept one that promises more power: one like it, or else the worst.

    Beams are alike if the squared correlation of their first columns is above ``same``.
    """
    for lane in range(WIDE):
        real = imag = powers = splat_wide(0)
        power = np.float32(0)
        for n in range(kept.shape[1]):
            a, b = beams[0, n, lane], beams[1, n, lane]
            c, d = load_wide(kept, (0, n, 0)), load_wide(kept, (1, n, 0))
            real, imag = real + c * a + d * b, imag + d * a - c * b
            powers, power = powers + c * c + d * d, power + a * a + b * b
        alike, place = positive_lanes(real * real + imag * imag - powers * (power * same)), -1
        for other in range(WIDE):
            is_rival = alike == 0 or alike >> other & 1
            if is_rival and (place < 0 or kept_promises[other] > kept_promises[place]):
                place = other
        if promises[lane] < kept_promises[place]:
            kept_promises[place] = promises[lane]
            for row in range(kept.shape[0]):
                for n in range(kept.shape[1]):
                    kept[row, n, place] = beams[row, n, lane]


@shared_kernel
def _powers(beams: Single) -> Any:
    power = splat_wide(1e-30)
    for row in range(beams.shape[0]):
        for n in range(beams.shape[1]):
            power += load_wide(beams, (row, n, 0)) * load_wide(beams, (row, n, 0))
    return power


@in_place_kernel
def stir(beams: Single, noise: Single, memory: float, norm: float) -> None:
    """Make each beam unit noise plus ``memory`` times its own direction, scaled to about this norm."""
    scale = norm / (1 + memory * memory) ** 0.5
    old, new = inverse_sqrt(_powers(beams)) * (memory * scale), inverse_sqrt(_powers(noise)) * scale
    for row in range(beams.shape[0]):
        for n in range(beams.shape[1]):
            at = (row, n, 0)
            store(beams, at, load_wide(beams, at) * old + load_wide(noise, at) * new)
