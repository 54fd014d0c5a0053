"""Complex numbers from two real arrays: real and imaginary parts, or amplitudes and phases."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bfkit._errors import InputError
from bfkit._files import names
from bfkit._files.stored import Array, Stored, join_parts
from bfkit._files.wording import printable, setting


def named_pairs(arrays: Sequence[Stored], schemes: Sequence[names.Scheme]) -> list[tuple[Stored, Stored]]:
    """The real arrays of one shape whose names make them two halves."""
    by_shape: dict[tuple[int, ...], list[Stored]] = {}
    for array in arrays:
        if array.kind in ("real", "integer"):
            by_shape.setdefault(array.shape, []).append(array)
    return [
        (group[first], group[second])
        for group in by_shape.values()
        for first, second in (names.pair_up([array.name for array in group], schemes) if group[1:] else ())
    ]


def join_named(arrays: Sequence[Stored]) -> list[Stored]:
    """The arrays, with two halves joined wherever their names leave no doubt."""
    joined = {pair: cartesian(*pair) for pair in named_pairs(arrays, names.CARTESIAN)}
    for amplitude, phase in named_pairs(arrays, names.POLAR):
        if phase.says(names.DEGREES | names.RADIANS) and not names.is_measure(
            amplitude.name.lower().replace("db", "")
        ):
            joined[amplitude, phase] = polar(amplitude, phase, degrees=None)
    halves = {half for pair in joined for half in pair}
    return [*joined.values(), *(array for array in arrays if array not in halves)]


def settings_for(array: Stored) -> str:
    """The settings that read this array, which may have been joined from two."""
    first, *second = array.halves or [array]
    given = [("variable", first), *(("phase" if half.says(names.PHASE) else "imag", half) for half in second)]
    return " ".join(setting(keyword, printable(half.name)) for keyword, half in given)


def polar_advice(arrays: Sequence[Stored]) -> str:
    for amplitude, phase in named_pairs(arrays, names.POLAR):
        if amplitude.long_axes or len(arrays) == 2:
            return (
                "it holds amplitudes and phases; join them with "
                f"{setting('variable', printable(amplitude.name))} {setting('phase', printable(phase.name))}"
            )
    return ""


def cartesian(real: Stored, imag: Stored) -> Stored:
    joined = _joined(real, imag, f"{real.name} + j {imag.name}")
    if real.says(names.DECIBELS) or imag.says(names.PHASE):
        raise InputError(
            f"{real} and {imag} are no real and imaginary parts; a phase goes with {setting('phase')}"
        )
    return replace(joined, reader=lambda: join_parts(real.read(), imag.read()))


def polar(amplitude: Stored, phase: Stored, degrees: bool | None) -> Stored:
    joined = _joined(amplitude, phase, f"{amplitude.name} with {phase.name}")
    if degrees is None and phase.says(names.DEGREES | names.RADIANS):
        degrees = phase.says(names.DEGREES)
    in_decibels = amplitude.says(names.DECIBELS)
    if amplitude.says(names.LOSS | {"power", "pwr"}) and not (in_decibels and not amplitude.says(names.LOSS)):
        raise InputError(f"{amplitude} is named as a power or a loss; convert it to amplitudes first")

    def read() -> Array:
        size, angle = amplitude.read().astype(float), phase.read().astype(float)
        if in_decibels:
            size = 10 ** (size / 20)
        elif np.any(size < 0):
            raise InputError(
                f"{amplitude} has negative entries, so it is no amplitude; if it is in dB, put dB in its name"
            )
        widest = np.abs(angle[np.isfinite(angle)]).max(initial=0)
        if degrees is None and widest > 2 * math.pi + 0.01:
            raise InputError(
                f"the phases in {phase} reach {widest:.4g}, which is more than a turn in radians; give "
                f"{setting('degrees', True)} if they are degrees, "
                f"or {setting('degrees', False)} if they are unwrapped radians"
            )
        with np.errstate(invalid="ignore"):
            return size * np.exp(1j * (np.radians(angle) if degrees else angle))

    note = f"read amplitudes{' in dB' * in_decibels}, and phases in {'degrees' if degrees else 'radians'}"
    return replace(joined, reader=read, notes=(*joined.notes, note))


def _joined(first: Stored, second: Stored, name: str) -> Stored:
    for half in (first, second):
        half.check_numeric()
    if (
        (first.shape, first.ragged) != (second.shape, second.ragged)
        or "complex" in (first.kind, second.kind)
        or first is second
    ):
        raise InputError(f"the parts must be two real arrays of one shape; got {first} and {second}")
    roles = [names.find_roles(half.axis_names) for half in (first, second)]
    rows = [half.namings[0][0].labels if any(half.namings[:1]) else () for half in (first, second)]
    is_shuffled = rows[0] != rows[1] and sorted(rows[0]) == sorted(rows[1])
    if is_shuffled or any(one and other and one != other for one, other in zip(*roles, strict=True)):
        raise InputError(f"{first} and {second} have their rows or axes in different orders")
    return Stored(
        name,
        first.shape,
        "complex",
        axis_names=first.axis_names or second.axis_names,
        notes=tuple(dict.fromkeys(first.notes + second.notes)),
        needs_axes=first.needs_axes,
        namings=first.namings,
        ragged=first.ragged,
        halves=(first, second),
    )
