"""A file's channels as it stores them: what every format's reader returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats.checks.overflow import CountRange
from vcgcore.formats.limits import check_channels
from vcgcore.formats.units import microvolts_per
from vcgcore.stream import Patient

# (channel indices, start, stop) -> a new float64 array (samples, channels) of counts, NaN where
# missing. The channels share one rate, and the range lies within them.
ReadCounts = Callable[[Sequence[int], int, int], Floats]


@dataclass(frozen=True)
class Channel:
    """Its value, in `unit`, is (count - zero_count) * units_per_count."""

    name: str
    unit: str  # as the file spells it; empty if it does not say
    rate_hz: float | None
    n_samples: int
    units_per_count: float = 1.0
    zero_count: float = 0.0
    count_range: CountRange | None = None  # if the file or its format states one
    high_pass_hz: float = 0.0  # of a filter that the file states for this channel

    @property
    def uv_per_count(self) -> float:
        """0 unless the unit is a voltage."""
        return self.units_per_count * (microvolts_per(self.unit) or 0.0)


@dataclass(frozen=True)
class RawFile:
    format_name: str
    channels: tuple[Channel, ...]
    read_counts: ReadCounts
    start_time: datetime | None = None
    patient: Patient = field(default_factory=Patient)
    warnings: tuple[str, ...] = ()
    high_pass_hz: float = 0.0  # of a filter that it states for all its channels
    doubts: Mapping[str, str] = field(default_factory=dict)  # why no `rate` or `unit` is given
    close: Callable[[], None] = lambda: None

    def __post_init__(self) -> None:
        check_channels(len(self.channels))


def from_memory(signals: Sequence[NDArray[Any]]) -> ReadCounts:
    """Read from one array per channel. A short channel is missing after its end."""

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        counts = np.full((stop - start, len(columns)), np.nan)
        for position, column in enumerate(columns):
            piece = signals[column][start:stop]
            counts[: len(piece), position] = piece
        return counts

    return read


def read_frames(
    path: Path, offset: int, dtype: DTypeLike, width: int, start: int, stop: int
) -> NDArray[Any]:
    """Rows of a table on disk. A memory map would swell memory, and crash if the file shrank."""
    count = (stop - start) * width
    offset += start * width * np.dtype(dtype).itemsize
    values = np.fromfile(path, dtype, count=count, offset=offset)
    if len(values) < count:
        raise InputError(f"{path.name} has become shorter since it was opened")
    return values.reshape(-1, width)


def signed_range(bits: int, missing_at_minimum: bool = False) -> CountRange:
    return CountRange(-(2 ** (bits - 1)) + missing_at_minimum, 2 ** (bits - 1) - 1)


def from_24_bits(content: NDArray[Any]) -> NDArray[Any]:
    """Signed counts from their three bytes each, the lowest first."""
    widened = np.zeros((content.size // 3, 4), np.uint8)
    widened[:, 1:] = content.reshape(-1, 3)
    return np.asarray(widened.view("<i4")[:, 0] >> 8)


def with_missing(counts: NDArray[Any], missing_count: float | None) -> Floats:
    """Counts as floats, NaN where they hold the format's code for a missing sample."""
    values = counts.astype(float)
    if missing_count is not None:
        values[counts == missing_count] = np.nan
    return values


def truncation_warning(n_found: int, n_claimed: int, rate_hz: float) -> str:
    return (
        f"the file is truncated or its header is wrong: it holds {n_found / rate_hz:.1f} s "
        f"of the {n_claimed / rate_hz:.1f} s that the header claims"
    )


def sex_from(text: str) -> str:
    return {"f": "female", "female": "female", "m": "male", "male": "male"}.get(
        text.strip().casefold(), ""
    )


def age_from(text: str) -> int | None:
    return int(text) if text.strip().isdecimal() and int(text) < 130 else None


def age_on(day: date | None, birth: date | None) -> int | None:
    if day is None or birth is None:
        return None
    return age_from(str(day.year - birth.year - ((day.month, day.day) < (birth.month, birth.day))))


def parse_time(text: str, *patterns: str) -> datetime | None:
    """By the first pattern that fits. A bad date is no reason to refuse an ECG."""
    for pattern in patterns:
        try:
            return datetime.strptime(text.strip(), pattern)
        except ValueError:
            continue
    return None


def c_string(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("latin-1").strip()
