"""Biopac AcqKnowledge files, by bioread."""

import re
from pathlib import Path
from typing import Any

from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.raw import Channel, RawFile, from_memory
from vcgcore.formats.readers.libraries import logged_errors, optional_library
from vcgcore.formats.stated_filter import stated_high_pass_hz

_DAMAGED = "the AcqKnowledge file is truncated or damaged"
_MAX_DIVIDER = 2**14
# AcqKnowledge adds the amplifier or its pass band: `Lead II - ECG100C`, `Lead I (.05 - 150 Hz)`.
_AMPLIFIER = re.compile(r"\s*(?:[-,]\s*(?:ECG|ERS)100\w*|\([^()]*Hz\))\s*$")


def read(path: Path) -> RawFile:
    bioread = optional_library("bioread", "biopac", "AcqKnowledge")
    limits.check_size(path, limits.MAX_WHOLE_BYTES, "AcqKnowledge")
    with logged_errors("bioread"):
        # bioread sets aside whatever memory the header asks for.
        header = bioread.read_headers(str(path))
        if header is None or not all(
            one.point_count >= 0 and 0 < one.frequency_divider <= _MAX_DIVIDER
            for one in header.channels
        ):
            raise InputError(_DAMAGED)
        limits.check_channels(len(header.channels))
        room = limits.MAX_WHOLE_BYTES if header.is_compressed else path.stat().st_size
        if sum(one.data_length for one in header.channels) > room:
            raise InputError(_DAMAGED + ", or unpacks to more than 1024 MB" * header.is_compressed)
        stored = bioread.read(str(path)).channels
    return RawFile(
        "Biopac AcqKnowledge",
        tuple(map(_channel, stored)),
        from_memory([one.raw_data for one in stored]),
    )


def _channel(stored: Any) -> Channel:
    scale = float(stored.raw_scale_factor)
    return Channel(
        name=_AMPLIFIER.sub("", stored.name),
        unit=stored.units,
        rate_hz=round(stored.samples_per_second, 6),
        n_samples=len(stored.raw_data),
        units_per_count=scale,
        zero_count=-stored.raw_offset / scale if scale else 0.0,
        high_pass_hz=stated_high_pass_hz(stored.name),
    )
