"""What every reader yields: an array's description now, and its entries on demand."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bfkit._errors import InputError, check_size
from bfkit._files import names
from bfkit._files.wording import printable, sides

Array = NDArray[Any]

MAX_ARRAYS = 500_000
UNREAD = "not read"
"""The kind of what may hold numbers, but gives none as it stands. Its ``objection`` says why."""
CLOSED = "a cell, struct or group"
"""The kind of a container that was not looked into, because another variable was asked for."""

_PART_NAMES = (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q"))


class Doubt(str):
    """A note on something that could have been meant otherwise. Python callers get it as a warning."""


class Objection(Doubt):
    """A reason to think that these are no channels. They can be loaded all the same, but not solved."""


@dataclass(frozen=True)
class Naming:
    """One way in which a file names the things along an axis."""

    headings: tuple[str, ...]
    """Those of the columns that hold the labels. The cells of several are joined by spaces."""
    labels: tuple[str, ...]
    is_firm: bool = True
    """False where they need not be meant as names, as the headings h0, h1, h2 are not."""


@dataclass(frozen=True, eq=False)
class Stored:
    name: str
    shape: tuple[int, ...]
    kind: str
    """'complex', 'real' or 'integer'; for anything that cannot be channels, what it is."""
    reader: Callable[[], Array] | None = None
    """For text, it gives an array of whole strings."""
    axis_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """What the reader decided, for the user to check."""
    captions: tuple[str, ...] = ()
    """What else the file calls the numbers: their unit, or a table's headings."""
    objection: str = ""
    """What the reader saw that speaks against taking this as channels."""
    needs_axes: bool = False
    """Whether the order of the axes is an accident, so that only names or settings can tell them."""
    may_be_pairs: bool = False
    """Whether nameless real columns could as well be real and imaginary parts."""
    namings: tuple[tuple[Naming, ...], ...] = ()
    """For each axis, if any has names."""
    ragged: tuple[int, tuple[int, ...]] | None = None
    """For a stack of arrays that differ along one axis: that axis, and each one's length. Zeros pad them."""
    halves: tuple["Stored", ...] = ()
    """The two arrays that this one was joined from."""

    @property
    def labels(self) -> list[str]:
        """All that the file calls these numbers."""
        return [names.last_field(self.name), *self.captions]

    def says(self, vocabulary: frozenset[str]) -> bool:
        return any(names.says(label, vocabulary) for label in self.labels)

    @property
    def numeric(self) -> bool:
        return self.reader is not None and self.kind in ("complex", "real", "integer")

    @property
    def long_axes(self) -> list[int]:
        return [axis for axis, length in enumerate(self.shape) if length > 1]

    def check_numeric(self) -> None:
        if not self.numeric:
            raise InputError(self.objection or f"{self} is no array of numbers")

    def read(self) -> Array:
        self.check_numeric()
        assert self.reader is not None
        check_size(self.shape, printable(self.name))
        return self.reader().reshape(self.shape)

    def __str__(self) -> str:
        return f"{printable(self.name)} ({sides(self.shape)}, {self.kind})"


def library(name: str) -> ModuleType:
    """Import a reader's library on first use. However that fails, the file is not to blame."""
    try:
        return importlib.import_module(name)
    except Exception as error:  # a build for another NumPy raises ValueError
        package = name.partition(".")[0]
        raise ImportError(
            f"reading this file needs {package}, which could not be imported ({error}); "
            f"run pip install --upgrade {package}"
        ) from error


def kind_of(dtype: np.dtype[Any]) -> str:
    if _part_names(dtype):
        return "complex"
    kinds = {"c": "complex", "f": "real", "i": "integer", "u": "integer", "b": "logical", "V": "records"}
    return kinds.get(dtype.kind, "text" if dtype.kind in "SUT" else "objects, not read")


def join_parts(real: Array, imag: Array) -> Array:
    # Not real + 1j * imag, which turns an infinity into NaN.
    joined = real.astype(np.complex128)
    joined.imag = imag
    return joined


def from_characters(codes: Array) -> Array:
    """The strings along the last axis of an array of UTF-8, UTF-16 or UTF-32 code units."""
    rows = codes.astype(f"<u{codes.itemsize}", order="C").reshape(-1, codes.shape[-1])
    encoding = "utf-8" if codes.itemsize == 1 else f"utf-{8 * codes.itemsize}-le"

    def decoded(raw: bytes) -> str:
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:  # a code page
            return "".join(map(chr, np.frombuffer(raw, rows.dtype)))

    return np.array([decoded(row.tobytes()).rstrip("\0 ") for row in rows])


def from_records(values: Array) -> Array:
    """Complex numbers from records of a real and an imaginary field; other arrays pass through."""
    fields = _part_names(values.dtype)
    return join_parts(values[fields[0]], values[fields[1]]) if fields else values


def from_compressed_columns(shape: tuple[int, ...], data: Array, rows: Array, starts: Array) -> Array:
    pieces = data.ravel(), rows.ravel().astype(int), starts.ravel().astype(int)
    matrix = library("scipy.sparse").csc_array(pieces, shape=shape)
    matrix.check_format(full_check=True)  # toarray trusts the indices
    return matrix.toarray()


def _part_names(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    fields = {name.lower(): name for name in dtype.names or ()}
    for real, imag in _PART_NAMES:
        if fields.keys() == {real, imag} and all(dtype[name].kind in "fiu" for name in fields.values()):
            return fields[real], fields[imag]
    return None
