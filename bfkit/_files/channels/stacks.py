"""The entries of a cell or struct as one array, named with a colon: ``H{:}`` or ``ue(:).h``."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from bfkit._files import names
from bfkit._files.stored import UNREAD, Array, Naming, Stored
from bfkit._files.wording import printable


def stacks(arrays: Sequence[Stored], name: str) -> list[Stored]:
    """One stack for each field that the name covers, with a new first axis for each colon."""
    colons = [at for at, index in enumerate(names.split_path(name)[1]) if index == ":"]
    groups: dict[str, dict[tuple[int, ...], Stored]] = {}
    places = set()  # of all the container's entries, so that one without the field is missed
    for array in arrays:
        if names.is_inside(array.name, name[: name.rindex(":") + 2]):
            place = tuple(int(names.split_path(array.name)[1][at]) for at in colons)
            places.add(place)
            if names.is_inside(array.name, name):
                groups.setdefault(_with_colons(array.name, colons), {})[place] = array
    sides = tuple(map(max, zip(*places, strict=True)))
    return [stack(name, [group[at] for at in sorted(group)], sides) for name, group in groups.items()]


def families(arrays: Sequence[Stored]) -> dict[Stored, list[Stored]]:
    """The stacks that the arrays would make along their last index, each with its members."""
    groups: dict[str, list[Stored]] = {}
    for array in arrays:
        if (count := len(names.split_path(array.name)[1])) and not array.halves and ":" not in array.name:
            groups.setdefault(_with_colons(array.name, [count - 1]), []).append(array)
    found = {stack(name, group, (len(group),)): group for name, group in groups.items() if len(group) > 1}
    return {whole: members for whole, members in found.items() if whole.numeric}


def abridged(arrays: Sequence[Stored], most: int) -> list[Stored]:
    """The arrays, with each family of more than ``most`` shown as its stack."""
    large = {member: whole for whole, group in families(arrays).items() if group[most:] for member in group}
    return list(dict.fromkeys(large.get(array, array) for array in arrays))


def _with_colons(name: str, colons: Collection[int]) -> str:
    for at, index in reversed(list(enumerate(names.INDEX.finditer(name)))):
        if at in colons:
            name = f"{name[: index.start(1)]}:{name[index.end(1) :]}"
    return name


def stack(name: str, members: Sequence[Stored], sides: tuple[int, ...]) -> Stored:
    """The members along new first axes. In one row of matrices, one axis may differ in length."""
    first = next((member for member in members if member.numeric and 0 not in member.shape), members[0])

    def is_like(member: Stored) -> bool:
        # A row and a column of one length are the same vector.
        is_vector = len(member.long_axes + first.long_axes) <= 2 and len(member.long_axes) == 1
        return member.shape == first.shape or (is_vector and max(member.shape) == math.prod(first.shape))

    odd = next((member for member in members if not member.numeric or not is_like(member)), None)
    uneven = _uneven_axis(members) if odd and len(sides) == 1 else None
    if odd and uneven is None:
        fault = f"{odd} is unlike {first}" if first.numeric else f"{odd} is no array of numbers"
        return Stored(name, (), UNREAD, objection=f"{printable(name)} cannot be stacked: {fault}")
    if (missing := math.prod(sides) - len(members)) > 0:
        fault = f"it is missing from {missing} of the {math.prod(sides)} entries"
        return Stored(name, (), UNREAD, objection=f"{printable(name)} cannot be stacked: {fault}")

    shape = first.shape if uneven is None else max(member.shape for member in members)

    def entries(member: Stored) -> Array:
        if uneven is None:
            return member.read().ravel()
        return np.pad(member.read(), [(0, most - own) for most, own in zip(shape, member.shape, strict=True)])

    # The container's name may say what its entries are.
    before = (name[: index.start()] for index in names.INDEX.finditer(name) if index[1] == ":")
    fields = [names.last_field(text) for text in before]
    axis_names = [field if len(field) > 1 and names.role(field) else "" for field in fields]
    return Stored(
        name,
        sides + shape,
        "complex" if any(member.kind == "complex" for member in members) else first.kind,
        lambda: np.stack([entries(member) for member in members]),
        (*axis_names, *[""] * len(shape)) if any(axis_names) else (),
        namings=_namings(members, shape),
        ragged=None if uneven is None else (uneven + 1, tuple(member.shape[uneven] for member in members)),
    )


def _uneven_axis(members: Sequence[Stored]) -> int | None:
    """The one axis in which these matrices differ, as those of unequal groups do."""
    if not all(member.numeric and len(member.shape) == len(members[0].shape) for member in members):
        return None
    lengths = zip(*(member.shape for member in members), strict=True)
    axes = [axis for axis, found in enumerate(lengths) if len(set(found)) > 1]
    return axes[0] if len(axes) == 1 and any(member.long_axes[1:] for member in members) else None


def _namings(members: Sequence[Stored], shape: tuple[int, ...]) -> tuple[tuple[Naming, ...], ...]:
    """Arrays that were listed by name, such as sheets, give their names to the new axis."""
    if any(names.INDEX.search(member.name) for member in members):
        return ()
    return ((Naming(("",), tuple(member.name for member in members)),), *[()] * len(shape))
