"""MATLAB files of versions 4 to 7.3: one matrix of leads, or one vector for each."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.raw import Channel, RawFile, from_memory
from vcgcore.formats.readers.mat_variables import read_variables
from vcgcore.formats.tables.columns import is_time_name, split_unit, time_unit_s
from vcgcore.formats.tables.timing import find_timing, stamps_of
from vcgcore.formats.units import microvolts_per
from vcgcore.leads.names import names_other_signal

_RATE_NAME = re.compile(r"fs|sr|srate|sfreq|hz|rate|freq(uency)?|sampl(e|ing)?(rate|freq.*)(hz)?")
_LABELS_NAME = re.compile(r"(lead|chan(nel)?|sig(nal)?)?(s|names?|labels?)")
_MIN_SAMPLES = 32  # a shorter array is a setting, not a signal


def read(path: Path) -> RawFile:
    variables = read_variables(path)
    numeric = {name: value for name, value in variables.items() if value.dtype.kind in "iuf"}
    words = {
        _key(name): [str(word).strip() for word in value.ravel()]
        for name, value in variables.items()
        if value.dtype.kind == "U" and value.size <= limits.MAX_CHANNELS
    }
    signals = {name: value for name, value in numeric.items() if value.size >= _MIN_SAMPLES}
    times = [name for name in signals if signals[name].ndim == 1 and is_time_name(_last(name))]
    names, columns, warnings = _choose({n: v for n, v in signals.items() if n not in times})

    labels = [v for k, v in words.items() if _LABELS_NAME.fullmatch(k) and len(v) == len(columns)]
    units = words.get("units") or words.get("unit") or [""]
    units = units if len(units) == len(columns) else units[:1] * len(columns)
    rates = [
        value
        for name, value in numeric.items()
        if value.size == 1
        and _RATE_NAME.fullmatch(re.sub("e[ck]g", "", _key(name)))
        and not names_other_signal(name.rpartition(".")[0])
    ]
    stated_hz = tuple(dict.fromkeys(float(rate.item()) for rate in rates if rate > 0))
    stamps, n_rows = None, len(columns[0])
    if times and len(signals[times[0]]) == n_rows and np.isfinite(signals[times[0]]).all():
        stamps = stamps_of(signals[times[0]], time_unit_s(_last(times[0])))
    timing = find_timing(from_memory(columns), n_rows, stated_hz, stamps)
    channels = tuple(
        Channel(name, own_unit or unit, timing.rate_hz, timing.n_samples)
        for (name, own_unit), unit in zip(
            map(split_unit, labels[0] if labels else names), units, strict=True
        )
    )
    return RawFile(
        "MAT",
        channels,
        timing.read_counts,
        warnings=(*warnings, *timing.warnings),
        doubts={"rate": timing.doubt},
    )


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
    names = [f"({unit})" if microvolts_per(unit) else ""] * len(columns)
    return names, columns, [f"of several matrices, '{largest}' is read"] * (len(matrices) > 1)


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _key(name: str) -> str:
    return _last(name).lower().replace("_", "")
