"""Power control: the least power for each group's beam, with the beams' directions fixed."""

import numpy as np

from bfkit._arrays import Indices, Real
from bfkit._kernels.compile import kernel

_PRECISION = 1e-11
_WIDEST_RATIO = 500.0  # as a natural logarithm


@kernel
def least_powers(gains: Real, needs: Real, gamma: Real, groups: Indices, ratio: float, powers: Real) -> bool:
    """Write the least scales of the beams' powers that give ``ratio`` times every target, if any do.

    This is policy iteration: take each group's neediest user, solve the linear system in which those are
    just served, and repeat. The powers only rise, and each is the least of any solution.
    """
    count = powers.size
    system, chosen, asked = np.empty((count, count)), np.full(count, -1), np.empty(count)
    powers[:] = 0.0
    for _ in range(groups.size + count + 50):
        changed = False
        for group in range(count):
            asked[group] = powers[group] * (1 + 1e-13)
        for user in range(groups.size):
            own, floor = groups[user], 0.0
            if not gains[user, own] > 0:
                return False
            for group in range(count):
                if group != own:
                    floor += gains[user, group] * powers[group]
            wanted = ratio * (gamma[user] * floor + needs[user] ** 2) / gains[user, own]
            if wanted > asked[own]:
                changed |= chosen[own] != user
                asked[own], chosen[own] = wanted, user
        if not changed:
            return True
        for own in range(count):
            user = chosen[own]
            for group in range(count):
                system[own, group] = -ratio * gamma[user] * gains[user, group] / gains[user, own]
            system[own, own], powers[own] = 1.0, ratio * needs[user] ** 2 / gains[user, own]
        # A positive solution exists exactly when elimination in order meets only positive pivots.
        for pivot in range(count):
            if not system[pivot, pivot] > 1e-14:
                return False
            for row in range(pivot + 1, count):
                factor = system[row, pivot] / system[pivot, pivot]
                powers[row] -= factor * powers[pivot]
                for column in range(pivot + 1, count):
                    system[row, column] -= factor * system[pivot, column]
        for row in range(count - 1, -1, -1):
            for column in range(row + 1, count):
                powers[row] -= system[row, column] * powers[column]
            powers[row] /= system[row, row]
    return False


@kernel
def best_ratio(gains: Real, needs: Real, gamma: Real, groups: Indices, shares: Real, powers: Real) -> float:
    """The largest multiple t of the targets for which the load, the largest of ``shares @ powers``, is 1.

    1 / load is nearly linear in 1 / t, so the secant method takes few steps. Bisection safeguards it.
    """
    low, high, trial = -_WIDEST_RATIO, _WIDEST_RATIO, np.empty(powers.size)
    level, last_inverse, last_room = 0.0, 0.0, 0.0
    powers[:] = 0.0
    for attempt in range(200):
        load = np.inf
        if least_powers(gains, needs, gamma, groups, np.exp(level), trial):
            load = 0.0
            for limit in range(shares.shape[0]):
                share = 0.0
                for group in range(powers.size):
                    share += shares[limit, group] * trial[group]
                load = max(load, share)
        if load <= 1:
            low = level
            for group in range(powers.size):
                powers[group] = trial[group]
        else:
            high = level
        if high - low < _PRECISION or 1 - _PRECISION < load <= 1:
            break
        guess = high - 1 - abs(high)  # at first, step down by growing strides
        if 0 < load < np.inf:
            inverse, room = np.exp(-level), 1 / load
            guess = -np.log(
                inverse + (1 + _PRECISION / 2 - room) * (inverse - last_inverse) / (room - last_room)
            )
            last_inverse, last_room = inverse, room
        elif low > -_WIDEST_RATIO:
            guess = np.nan
        level = guess if low < guess < high and attempt < 20 else (low + min(high, low + 1 + abs(low))) / 2
    return float(np.exp(low))
