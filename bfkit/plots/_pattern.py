"""The pattern of a uniform linear array."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bfkit._arrays import Complex, Real
from bfkit._errors import InputError
from bfkit._model.checks import as_numbers, checked_labels
from bfkit._units import to_db
from bfkit.channels import line_of_sight
from bfkit.plots._style import COLORS, as_text

_DEPTH_DB = 35


def beam_pattern(
    v: ArrayLike,
    users_deg: ArrayLike = (),
    *,
    spacing: float = 0.5,
    label: str | None = None,
    ax: Axes | None = None,
    groups: ArrayLike | None = None,
) -> Axes:
    """Plot the gain of a uniform linear array against direction.

    The gain is over a single antenna that sends the same total power, so it is at most N.

    Parameters
    ----------
    v : array, shape (antennas,) or (antennas, columns)
        The beamformer. Without ``groups``, the curve is the sum of the columns' gains, which is what two
        beams deliver, and each column's own gain is a thin line below it.
    users_deg : array, optional
        Directions to mark on the curve, in degrees from broadside.
    spacing : float
        The distance between antennas, in wavelengths.
    label : str, optional
        The curve's name in the legend.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new pyplot figure.
    groups : array, optional
        The group of each of ``users_deg``, as in :class:`~bfkit.Problem`. Each group's column then gets a
        curve of its own, with its users on it.
    """
    beam = _unit_columns(v)
    antennas, count = beam.shape
    ceiling = to_db(antennas) + 2
    floor = ceiling - _DEPTH_DB

    def gain_db(angles: Real, columns: Complex) -> Real:
        steering = line_of_sight(angles, antennas, path_loss_db=0, spacing=spacing)
        return np.maximum(to_db((np.abs(steering @ columns) ** 2).sum(axis=1)), floor)

    angles = np.linspace(-90, 90, max(1441, 8 * antennas))
    users = np.atleast_1d(as_numbers(users_deg, "users_deg"))
    curves = [(beam, users, label)]
    if groups is not None:
        names, places = checked_labels(groups, "groups", users.size, "user")
        if names.size != count:
            raise InputError(f"v must have a column for each of the {names.size} groups; got {count}")
        curves = [
            (beam[:, [column]], users[places == column], f"{label or 'group'} {as_text(name)}")
            for column, name in enumerate(names.tolist())
        ]
    gains = [gain_db(angles, columns) for columns, _, _ in curves]
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots()[1]
    for (columns, own, name), gain in zip(curves, gains, strict=True):
        color = ax.plot(angles, gain, label=name)[0].get_color()
        if own.size:
            ax.plot(own, gain_db(own, columns), "o", color=color, mec=COLORS["ink"], ms=8, clip_on=False)
        for part in columns.T if columns.shape[1] > 1 else ():
            ax.plot(angles, gain_db(angles, part[:, None]), color=color, linewidth=0.7, alpha=0.5)
    ax.set(xlim=(-90, 90), ylim=(floor, ceiling), xticks=range(-90, 91, 30))
    ax.set(xlabel="Direction from broadside (degrees)", ylabel="Gain over one antenna (dB)")
    if label is not None or groups is not None:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax


def _unit_columns(v: ArrayLike) -> Complex:
    beam = as_numbers(v, "v")
    is_row = beam.ndim == 2 and len(beam) == 1 < beam.size  # far likelier a vector than one antenna
    if beam.ndim not in (1, 2) or is_row or not np.isfinite(beam).all() or not beam.any():
        raise InputError(f"v must be finite and non-zero, with one row an antenna; got shape {beam.shape}")
    return beam.reshape(len(beam), -1) / np.linalg.norm(beam)
