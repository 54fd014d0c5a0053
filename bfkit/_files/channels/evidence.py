"""What speaks against an array being channels."""

import numpy as np

from bfkit._files import names
from bfkit._files.stored import Array, Doubt, Stored
from bfkit._files.wording import printable, setting

_I_OR_Q = frozenset({"i", "q", "inphase", "quadrature"})
_NO_PHASES = "and a beam needs each channel's phase too"


def doubts_about_name(array: Stored) -> list[str]:
    """For an array that nobody named. It is the only one that can be channels, so it is read all the same."""
    name = (array.halves or [array])[0].labels[0]
    are_headings = len(array.captions) > 1
    if names.is_precoder(name) or (are_headings and all(map(names.is_precoder, array.captions))):
        return [Doubt(f"took {array} as the channels, though it is named like a precoder, a beam or noise")]
    return []


def against_real(array: Stored, values: Array) -> str:
    """Why these real numbers are no channels. Empty if there is no reason."""
    said = array.labels
    finite = values[np.isfinite(values)]
    is_one_branch = all(names.says(caption, _I_OR_Q) for caption in array.captions) and array.captions
    add_phases = f"if the phases are stored, name them with {setting('phase')}"

    def quoting(vocabulary: frozenset[str]) -> str:
        return next((repr(printable(label)) for label in said if names.says(label, vocabulary)), "")

    if label := quoting(names.DECIBELS):
        return f"{label} shows that {array} holds levels in dB, {_NO_PHASES}; {add_phases}"
    if label := quoting(names.AMPLITUDE) or ("" if np.any(finite < 0) else quoting(names.GAIN)):
        return f"{label} shows that {array} holds amplitudes or gains, {_NO_PHASES}; {add_phases}"
    if label := quoting(names.PHASE | names.DEGREES | names.RADIANS):
        return f"{label} shows that {array} holds phases or angles, and no amplitudes"
    if label := quoting(names.REAL | names.IMAG) or (quoting(_I_OR_Q) if is_one_branch else ""):
        return (
            f"{label} shows that {array} is only the real or the imaginary part; "
            f"read the real part, and name the imaginary part's variable or file with {setting('imag')}"
        )
    if label := quoting(frozenset({"csi"})):
        return (
            f"{label} is real, and channel state is complex: {array} holds amplitudes, or parts by turns. "
            f"Say where the other half is, with {setting('phase')}, {setting('imag')}, "
            f"{setting('complex_axis')} or, in a table, {setting('pairs')}"
        )
    if (label := quoting(names.MEASURE)) and not any(map(names.is_channel, said)):
        return f"{label} shows that {array} holds another quantity, and no channels"
    if _lists_links(values):
        return f"{array} lists one link a row; save it as text under the header user,antenna,real,imag"
    if finite.size >= 4 and (finite.max() <= -10 or 30 <= finite.min() <= finite.max() <= 300):
        return f"{array} runs from {finite.min():g} to {finite.max():g}, as levels in dB do, {_NO_PHASES}"
    return ""


def _lists_links(values: Array) -> bool:
    """Whether the first two of four columns count through the places of a matrix."""
    if values.shape[1:] != (4,) or not _are_whole(values[:, :2]) or _are_whole(values[:, 2:]):
        return False
    sides = [np.unique(column).size for column in values.T[:2]]
    return min(sides) > 1 and sides[0] * sides[1] == len(np.unique(values[:, :2], axis=0)) == len(values)


def _are_whole(values: Array) -> bool:
    return bool(np.all(values == np.floor(values)))


def doubts_about_real(array: Stored, values: Array) -> list[str]:
    """Radio channels are complex, so real numbers that nothing speaks against are still worth a word."""
    if array.may_be_pairs:
        return [
            Doubt(
                f"read real numbers; for real and imaginary parts, give {setting('pairs', 'adjacent')} "
                "if they take turns, or 'halves' if the real parts come first"
            )
        ]
    if values.size >= 8 and np.all(values > 0):
        return [Doubt(f"took {array} as real channels, though all are positive, as amplitudes are")]
    return [f"took {array} as real channels, with no imaginary parts"]
