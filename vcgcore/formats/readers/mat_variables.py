"""The arrays and texts of a MAT file. scipy's reader crashes the interpreter on a damaged one."""

import itertools
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.readers.mat_hdf5 import read_hdf5_variables

_HEADER_BYTES = 128
_DATA_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_DATA_TYPES |= {12: "i8", 13: "u8", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR = 1, 2, 4
_NUMERIC = range(6, 16)
_DAMAGED = "the MAT file is truncated or damaged"

Variables = Iterator[tuple[str, NDArray[Any]]]


def read_variables(path: Path) -> dict[str, NDArray[Any]]:
    """By name, with `ecg.data` for a struct's field. Axes of length 1 are dropped."""
    limits.check_size(path, limits.MAX_WHOLE_BYTES, "MAT")
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if header.startswith(b"MATLAB 7.3"):
        return dict(read_hdf5_variables(path))
    if 0 in header[:4]:  # later versions start with text
        from scipy.io import loadmat  # it reads version 4 in plain Python

        return {k: np.squeeze(v) for k, v in loadmat(path).items() if isinstance(v, np.ndarray)}
    order = "<" if header.endswith(b"IM") else ">"
    return dict(_top_level(memoryview(path.read_bytes())[_HEADER_BYTES:], order))


def _top_level(data: memoryview, order: str) -> Variables:
    room = limits.MAX_WHOLE_BYTES
    for kind, body in _elements(data, order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            inflated = inflater.decompress(body, max(1, room))
            room -= len(inflated)
            if not inflater.eof:
                raise InputError(f"{_DAMAGED}, or unpacks to more than 1024 MB")
            kind, body = next(_elements(memoryview(inflated), order))
        if kind == _MATRIX:
            yield from _matrix(body, order, "")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while len(data) >= 8:
        kind, size = struct.unpack_from(f"{order}II", data)
        if not kind or (not kind >> 16 and size > len(data) - 8):
            raise InputError(_DAMAGED)
        if kind >> 16:  # a small element keeps its data in the tag
            yield kind & 0xFFFF, data[4:8][: kind >> 16]
            data = data[8:]
        else:
            yield kind, data[8 : 8 + size]
            data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _matrix(body: memoryview, order: str, name: str) -> Variables:
    """Objects, sparse matrices and further elements of a struct array are passed over."""

    def values(kind: int, data: memoryview) -> NDArray[Any]:
        if kind == _UTF8:
            return np.array(list(map(ord, bytes(data).decode(errors="replace"))), int)
        return np.frombuffer(data, order + _DATA_TYPES[kind])

    parts = _elements(body, order)
    head = list(itertools.islice(parts, 3))
    kind = int(values(*head[0])[0]) & 0xFF if len(head) == 3 else 0
    if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
        return
    shape, name = values(*head[1]).tolist(), name or bytes(head[2][1]).decode("latin-1")
    if kind == _STRUCT:
        width = int(values(*next(parts))[0])
        fields = np.frombuffer(next(parts)[1], f"S{width}")
        for field, (_, inner) in zip(fields, parts, strict=False):
            yield from _matrix(inner, order, f"{name}.{field.decode('latin-1')}")
    elif kind == _CELL:
        cells = (cell for _, inner in parts for _, cell in _matrix(inner, order, name))
        yield name, np.array([str(cell[0]) for cell in cells if cell.dtype.kind == "U"], str)
    elif (array := values(*next(parts))).size:
        array = array.reshape(shape, order="F")
        if kind == _CHAR:
            array = np.array(["".join(map(chr, row)) for row in array.reshape(shape[0], -1)])
        yield name, array if kind == _CHAR else array.squeeze()
