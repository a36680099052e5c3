"""The sizes beyond which a file is taken to be damaged."""

from pathlib import Path

from vcgcore.errors import InputError

MIN_RATE_HZ = 50
MAX_RATE_HZ = 32_000
MAX_CHANNELS = 512
MAX_DAYS = 90
MAX_GAP_HOURS = 48
# For the formats that can only be parsed whole.
MAX_XML_BYTES = 128 * 2**20
MAX_XML_MARKS = 500_000  # tags, attributes and character references
MAX_WHOLE_BYTES = 2**30


def check_channels(n_channels: int) -> None:
    if n_channels < 1:
        raise InputError("the file holds no signals")
    if n_channels > MAX_CHANNELS:
        raise InputError(f"the file claims {n_channels} channels; the limit is {MAX_CHANNELS}")


def check_rate(rate_hz: float) -> None:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"the file's sampling rate, {rate_hz:g} Hz, is outside {MIN_RATE_HZ} to "
            f"{MAX_RATE_HZ} Hz; if it is wrong, give the true one with --rate"
        )


def check_duration(duration_s: float) -> None:
    if duration_s > MAX_DAYS * 86_400:
        raise InputError(f"the file claims {duration_s / 86_400:.0f} days; the limit is {MAX_DAYS}")


def check_gap(gap_s: float) -> None:
    if gap_s > MAX_GAP_HOURS * 3600:
        raise InputError(
            f"the file's time jumps by {gap_s / 3600:.0f} h; the limit is {MAX_GAP_HOURS} h"
        )


def check_size(path: Path, limit_bytes: int, kind: str) -> None:
    if path.stat().st_size > limit_bytes:
        raise InputError(
            f"{kind} files are limited to {limit_bytes // 2**20} MB; use WFDB or EDF instead"
        )
