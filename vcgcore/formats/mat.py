"""MATLAB files of versions 4 to 7: one matrix of leads, or one vector for each."""

import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat

from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.raw import Channel, RawFile, from_memory
from vcgcore.formats.text_clock import Clock
from vcgcore.formats.text_columns import is_time_name, split_unit, time_unit_s
from vcgcore.formats.units import microvolts_per

_RATE_NAME = re.compile(r"fs|sr|srate|sfreq|hz|rate|freq(uency)?|sampl(e|ing)?(rate|freq.*)(hz)?")
_LABELS_NAME = re.compile(r"(lead|chan(nel)?|sig(nal)?)?(s|names?|labels?)")
_MIN_SAMPLES = 32  # a shorter array is a setting, not a signal
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}


def read(path: Path) -> RawFile:
    limits.check_size(path, limits.MAX_WHOLE_BYTES, "MAT")
    _check_structure(path.read_bytes())
    try:
        variables = dict(_flatten("", loadmat(path, simplify_cells=True)))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"the MAT file is truncated or damaged ({error})") from error

    numeric = {name: value for name, value in variables.items() if value.dtype.kind in "iuf"}
    words = {
        _key(name): [str(word).strip() for word in value.ravel()]
        for name, value in variables.items()
        if value.dtype.kind in "UO" and value.size <= limits.MAX_CHANNELS
    }
    signals = {name: value for name, value in numeric.items() if value.size >= _MIN_SAMPLES}
    times = [name for name in signals if signals[name].ndim == 1 and is_time_name(_last(name))]
    names, columns, warnings = _choose({n: v for n, v in signals.items() if n not in times})

    labels = [v for k, v in words.items() if _LABELS_NAME.fullmatch(k) and len(v) == len(columns)]
    units = words.get("units") or words.get("unit") or [""]
    units = units if len(units) == len(columns) else units[:1] * len(columns)
    rates = [v for n, v in numeric.items() if v.size == 1 and _RATE_NAME.fullmatch(_key(n))]
    rate_hz = float(rates[0].item()) if rates else None
    n_samples, read_counts = len(columns[0]), from_memory(columns)
    if times and len(signals[times[0]]) == n_samples:
        clock = Clock(time_unit_s(_last(times[0])), rate_hz)
        clock.push(signals[times[0]].astype(float))
        rate_hz, n_samples, read_counts, notes = clock.finish(read_counts)
        warnings += notes
    channels = tuple(
        Channel(name, own_unit or unit, rate_hz, n_samples)
        for (name, own_unit), unit in zip(
            map(split_unit, labels[0] if labels else names), units, strict=True
        )
    )
    return RawFile("MAT", channels, read_counts, warnings=tuple(warnings))


def _choose(signals: dict[str, NDArray[Any]]) -> tuple[list[str], list[NDArray[Any]], list[str]]:
    """Names, samples and warnings: of the largest matrix, unless the vectors hold more."""
    vectors = {name: value for name, value in signals.items() if value.ndim == 1}
    longest = max(map(len, vectors.values()), default=0)
    vectors = {name: value for name, value in vectors.items() if len(value) == longest}
    matrices = [name for name, value in signals.items() if value.ndim == 2]
    largest = max(matrices, key=lambda name: signals[name].size, default=None)
    if largest is None or signals[largest].size < longest * len(vectors):
        if not vectors:
            raise InputError("the MAT file holds no signals")
        return [_last(name) for name in vectors], list(vectors.values()), []
    matrix = signals[largest]
    limits.check_channels(min(matrix.shape))
    columns = list(matrix if matrix.shape[0] < matrix.shape[1] else matrix.T)
    unit = split_unit(largest)[1]
    names = [
        f"channel {n + 1} ({unit})" if microvolts_per(unit) else "" for n in range(len(columns))
    ]
    return names, columns, [f"of several matrices, '{largest}' is read"] * (len(matrices) > 1)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, dict):
        for field, inner in value.items():
            if not field.startswith("__"):
                yield from _flatten(f"{name}.{field}".lstrip("."), inner)
    elif isinstance(value, np.ndarray | str | int | float):
        yield name, np.asarray(value)


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _key(name: str) -> str:
    return _last(name).lower().replace("_", "")


def _check_structure(content: bytes) -> None:
    """scipy's reader trusts every type and size, and a wrong one crashes the interpreter."""
    if not content.startswith(b"MATLAB"):
        return  # version 4, which it reads in Python
    if content.startswith(b"MATLAB 7.3"):
        raise InputError("MAT version 7.3 is not supported; in MATLAB, save with '-v7'")
    _check_elements(memoryview(content)[128:], "<" if content[126:128] == b"IM" else ">")


def _check_elements(data: memoryview, order: str) -> int:
    """Walk a sequence of elements and return how many there are."""
    count = 0
    while len(data) >= 8:
        kind, size = struct.unpack_from(f"{order}II", data)
        body = data[8 : 8 + size]
        if kind >> 16:  # a small element keeps its data in the tag
            kind, size, body = kind & 0xFFFF, 0, data[:0]
        if len(body) < size or kind not in {*_DATA_TYPES, _MATRIX, _COMPRESSED}:
            raise InputError("the MAT file is truncated or damaged")
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            inflated = inflater.decompress(body, limits.MAX_WHOLE_BYTES)
            if not inflater.eof:
                raise InputError("the MAT file is damaged, or unpacks to more than 1024 MB")
            _check_elements(memoryview(inflated), order)
        elif kind == _MATRIX and size:
            _check_matrix(body, order)
        data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]
        count += 1
    return count


def _check_matrix(body: memoryview, order: str) -> None:
    n_parts = _check_elements(body, order)
    flags, _, _, dimension_bytes = struct.unpack_from(f"{order}4I", body, 8)
    kind, is_complex = flags & 0xFF, bool(flags & 0x800)
    if kind in (1, 2):  # cells and structs: scipy makes room for all that the shape claims
        shape = np.frombuffer(body[24 : 24 + dimension_bytes], f"{order}i4")
        sound = np.prod(shape, dtype=float) <= len(body)
    else:  # flags, shape, name and the values; a sparse matrix has two index parts more
        sound = not 4 <= kind <= 15 or n_parts == 4 + is_complex + 2 * (kind == 5)
    if not sound:
        raise InputError("the MAT file is damaged")
