"""What scipy.io.savemat stores as a MATLAB cell array."""

import numpy as np


def cell(*items):
    made = np.empty(len(items), object)
    for at, item in enumerate(items):
        made[at] = item
    return made
