"""MATLAB v4 and v5 (which includes -v6 and -v7).

SciPy lists only the top level of a v5 file, and loads a struct or cell whole, at whatever size its
headers claim. So the headers are walked here, and SciPy is handed the one array that is wanted.
"""

import inspect
import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import Any, BinaryIO

import numpy as np

from bfkit._errors import MAX_ENTRIES
from bfkit._files.stored import CLOSED, Array, Stored, from_characters, from_compressed_columns, library

_FILE_HEADER = 128
_CHUNK = 1 << 20
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
_UTF8, _UTF16, _UTF32 = 16, 17, 18
_TEXT_UNITS = {1: "u1", 2: "u1", 4: "u2", _UTF8: "u1", _UTF16: "u2", _UTF32: "u4"}
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_KINDS = {4: "text", 5: "real", 6: "real", 7: "real", **dict.fromkeys(range(8, 16), "integer")}
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_OBJECT = "a MATLAB object, such as a table or string"


def list_v4(file: BinaryIO) -> Iterator[Stored]:
    size = file.seek(0, io.SEEK_END)
    listing = library("scipy.io").whosmat(file)
    file.seek(0)
    order = "<" if int.from_bytes(file.read(4), "little") < 1000 else ">"

    def read(name: str) -> Array:
        return _load(file, name)

    start = 0
    for name, shape, matlab_class in listing:
        # whosmat does not tell complex from real.
        file.seek(start)
        code, rows, columns, imaginary, name_length = struct.unpack(order + "5i", file.read(20))
        start += 20 + name_length + rows * columns * (1 + imaginary) * (8, 4, 4, 2, 2, 1)[code // 10 % 10]
        if start > size:
            raise EOFError("it ends inside an array")
        is_complex = imaginary or (matlab_class == "sparse" and columns == 4)
        kind = "text" if matlab_class == "char" else "complex" if is_complex else "real"
        yield Stored(name, tuple(map(int, shape)), kind, partial(read, name))


def list_v5(file: BinaryIO, opens: Callable[[str], bool]) -> Iterator[Stored]:
    size = file.seek(0, io.SEEK_END)
    if size < _FILE_HEADER:
        raise EOFError("it ends inside its header")
    start = _FILE_HEADER
    while start < size:
        variable = _Variable(file, start)
        if variable.end > size:
            raise EOFError("it ends inside an array")
        yield from _walk(variable, None, opens)
        start = variable.end


class _Variable:
    """One top-level variable's bytes, inflated a piece at a time. Going back means starting again."""

    def __init__(self, file: BinaryIO, start: int) -> None:
        self.file, self.start = file, start
        self.is_verified = False
        file.seek(0)
        self.file_header = file.read(_FILE_HEADER)
        self.order = "<" if self.file_header.endswith(b"IM") else ">"
        file.seek(start)
        element_type, length = struct.unpack(self.order + "2I", file.read(8))
        self.end = start + 8 + length
        self._is_compressed = element_type == _COMPRESSED
        self._rewind()

    def _rewind(self) -> None:
        self._inflater = zlib.decompressobj() if self._is_compressed else None
        self._offset = self.start + 8 * self._is_compressed
        self.position = 0

    def read(self, count: int) -> bytes:
        pieces = []
        self.position += count
        while count > 0:
            pieces.append(self._piece(min(count, _CHUNK)))
            if not pieces[-1]:
                raise EOFError("it ends inside an array")
            count -= len(pieces[-1])
        return b"".join(pieces)

    def skip_to(self, position: int) -> None:
        if position < self.position:
            self._rewind()
        if not self._inflater:
            self._offset, self.position = self.start + position, position
        while self.position < position:
            self.read(min(position - self.position, _CHUNK))

    def verify_checksum(self) -> None:
        while self._inflater and self._piece(_CHUNK):
            pass
        self.is_verified = True
        self._rewind()

    def element(self, most: int = 1 << 24) -> tuple[int, bytes]:
        """The type and the bytes of the next data element."""
        tag = self.read(8)
        element_type, length = struct.unpack(self.order + "2I", tag)
        if element_type >> 16:  # up to four bytes are packed into the tag
            return element_type & 0xFFFF, tag[4 : 4 + (element_type >> 16)]
        if length > most:
            raise ValueError("an element is longer than its array")
        data = self.read(length)
        self.read(-length % 8)
        return element_type, data

    def integers(self) -> tuple[int, ...]:
        data = self.element()[1]
        return struct.unpack(f"{self.order}{len(data) // 4}I", data)

    def _piece(self, most: int) -> bytes:
        if not self._inflater:
            return self._stored_bytes(most)
        while not self._inflater.eof:
            source = self._inflater.unconsumed_tail or self._stored_bytes(1 << 12)
            if piece := self._inflater.decompress(source, most):
                return piece
            if not source:
                break
        return b""

    def _stored_bytes(self, most: int) -> bytes:
        self.file.seek(self._offset)
        data = self.file.read(max(min(most, self.end - self._offset), 0))
        self._offset += len(data)
        return data


def _walk(variable: _Variable, name: str | None, opens: Callable[[str], bool]) -> Iterator[Stored]:
    """The arrays in the next matrix element. ``name`` is None at the top, where the file gives it."""
    element_type, length = struct.unpack(variable.order + "2I", variable.read(8))
    if element_type != _MATRIX:
        raise ValueError("an array's header is missing")
    if length == 0:
        yield Stored(name or "", (0, 0), "empty")
        return
    end = variable.position + length
    flags = variable.integers()[0]
    matlab_class = flags & 0xFF
    shape = () if matlab_class == _OPAQUE else variable.integers()
    own_name = variable.element()[1].decode("latin-1")
    path, count = name or own_name, math.prod(shape)
    if not path:  # MATLAB's private store for objects
        return
    if name is None and matlab_class in (_CELL, _STRUCT) and not opens(path):
        yield Stored(path, shape, CLOSED)
    elif matlab_class == _CELL:
        for index in range(count):
            yield from _walk(variable, f"{path}{{{index + 1}}}", opens)
    elif matlab_class == _STRUCT:
        width, names = variable.integers()[0], variable.element()[1].decode("latin-1")
        fields = [names[at : at + width].partition("\0")[0] for at in range(0, len(names), width or 1)]
        for index in range(count if fields else 0):
            for field in fields:
                yield from _walk(
                    variable, f"{path}.{field}" if count == 1 else f"{path}({index + 1}).{field}", opens
                )
    else:
        kind = "logical" if flags & _LOGICAL_FLAG else _KINDS.get(matlab_class, _OBJECT)
        kind = "complex" if flags & _COMPLEX_FLAG else kind
        read = _read_text if matlab_class == _CHAR else partial(_read_numbers, flags=flags)
        yield Stored(path, shape, kind, partial(read, variable, variable.position, shape))
    if name is not None:
        variable.skip_to(end)


def _read_text(variable: _Variable, position: int, shape: tuple[int, ...]) -> Array:
    """The rows of a char array. Its shape counts code units, except that SciPy's counts characters."""
    variable.skip_to(position)
    element_type, data = variable.element(most=4 * math.prod(shape))
    codes = np.frombuffer(data, variable.order + _TEXT_UNITS[element_type])
    if element_type == _UTF8 and codes.size != math.prod(shape):
        codes = np.frombuffer(data.decode().encode("utf-32-le"), "<u4")
    if not variable.is_verified:
        variable.verify_checksum()
    return from_characters(codes.reshape(shape, order="F")) if codes.size else np.array([""])


def _read_numbers(variable: _Variable, position: int, shape: tuple[int, ...], flags: int) -> Array:
    """Copy one array into a file of its own in memory, checking each tag, and load that."""
    variable.skip_to(position)
    sparse = flags & 0xFF == _SPARSE
    pieces = _head(variable.order, flags, shape, "x")
    for _ in range((3 if sparse else 1) + bool(flags & _COMPLEX_FLAG)):
        element_type, data = variable.element(most=8 * (MAX_ENTRIES if sparse else math.prod(shape)))
        if element_type not in _NUMBER_TYPES:  # SciPy would crash the interpreter
            raise ValueError("an array has an unknown number type")
        pieces += _element(variable.order, element_type, data)
    if not variable.is_verified:  # once, so that a cell's entries are read in one further pass
        variable.verify_checksum()
    tag = struct.pack(variable.order + "2I", _MATRIX, sum(map(len, pieces)))
    copy = io.BytesIO(b"".join([variable.file_header, tag, *pieces]))
    del pieces, data
    return _load(copy, "x")


def _load(file: BinaryIO, name: str) -> Array:
    loadmat = library("scipy.io").loadmat
    matrix = loadmat(file, variable_names=[name], **_sparse_keywords(loadmat))[name]
    if not hasattr(matrix, "tocsc"):
        return matrix
    columns = matrix.tocsc()
    return from_compressed_columns(columns.shape, columns.data, columns.indices, columns.indptr)


@cache
def _sparse_keywords(loadmat: Any) -> dict[str, bool]:
    # SciPy 1.18 warns unless the sparse type is named, and before 1.15 it cannot be.
    return {"spmatrix": False} if "spmatrix" in inspect.signature(loadmat).parameters else {}


def write_v5(file: BinaryIO, variables: Mapping[str, Any]) -> None:
    """Vectors become columns. A list of texts becomes a cell array, where a char matrix would pad them."""
    texts = {name: v for name, v in variables.items() if isinstance(v, np.ndarray) and v.dtype.kind == "U"}
    others = {name: value for name, value in variables.items() if name not in texts}
    library("scipy.io").savemat(file, others, oned_as="column")
    # SciPy would write these in UTF-8, and Octave 7 then cuts each to as many bytes as it has characters.
    for name, strings in texts.items():
        file.write(_matrix(_CELL, (strings.size, 1), name, b"".join(map(_char_row, strings.tolist()))))


def _char_row(text: str) -> bytes:
    """In UTF-16, as MATLAB writes it, unless a character would take two units, which SciPy cannot read."""
    element_type, unit = (_UTF16, "=u2") if max(text, default="") <= "\uffff" else (_UTF32, "=u4")
    codes = np.array(list(map(ord, text)), unit)
    return _matrix(_CHAR, (1, len(text)), "", b"".join(_element("=", element_type, codes.tobytes())))


def _matrix(matlab_class: int, shape: tuple[int, ...], name: str, contents: bytes) -> bytes:
    return b"".join(_element("=", _MATRIX, b"".join([*_head("=", matlab_class, shape, name), contents])))


def _head(order: str, flags: int, shape: tuple[int, ...], name: str) -> list[bytes]:
    return [
        *_element(order, 6, struct.pack(order + "2I", flags, 0)),
        *_element(order, 5, struct.pack(f"{order}{len(shape)}I", *shape)),
        *_element(order, 1, name.encode()),
    ]


def _element(order: str, element_type: int, data: bytes) -> list[bytes]:
    return [struct.pack(order + "2I", element_type, len(data)), data, bytes(-len(data) % 8)]
