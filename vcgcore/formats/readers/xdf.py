"""XDF, the recordings of Lab Streaming Layer: the one stream that holds the ECG."""

from pathlib import Path
from typing import Any

import pyxdf

from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.raw import Channel, RawFile, from_memory
from vcgcore.formats.readers.libraries import logged_errors
from vcgcore.formats.stated_filter import stated_high_pass_hz
from vcgcore.formats.tables.timing import find_timing, stamps_of
from vcgcore.formats.written_numbers import field_number
from vcgcore.leads.names import canonical_leads, names_ecg, names_other_signal

Stream = dict[str, Any]


def read(path: Path) -> RawFile:
    limits.check_size(path, limits.MAX_WHOLE_BYTES, "XDF")
    with logged_errors("pyxdf") as errors:
        # One stream needs no common clock, and its own stamps are weighed like any others.
        streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    streams = [
        stream
        for stream in streams
        if _text(stream["info"], "channel_format") != "string" and len(stream["time_stamps"])
    ]
    if not streams:
        raise InputError("the XDF file holds no signals" + ", or is damaged" * bool(errors))
    stream = max(streams, key=_merit)
    values, stated_hz = stream["time_series"], _rate_hz(stream)
    limits.check_channels(values.shape[1])
    timing = find_timing(
        from_memory(list(values.T)),
        len(values),
        (stated_hz,) * bool(stated_hz),
        stamps_of(stream["time_stamps"], 1.0),
    )
    warnings = timing.warnings
    if errors:
        warnings.append("the file is truncated or damaged in places, which are passed over")
    if sum(_merit(one)[0] == _merit(stream)[0] for one in streams) > 1:
        warnings.append(f"of several streams, {_text(stream['info'], 'name')[:40]!r} is read")
    return RawFile(
        "XDF",
        tuple(Channel(*named, timing.rate_hz, timing.n_samples) for named in _channels(stream)),
        timing.read_counts,
        warnings=tuple(warnings),
        high_pass_hz=_high_pass_hz(stream),
        doubts={"rate": timing.doubt},
    )


def _merit(stream: Stream) -> tuple[bool, int, float]:
    """An accelerometer's channels are X, Y, Z too, so the stream's own word counts first."""
    about = f"{_text(stream['info'], 'type')} {_text(stream['info'], 'name')}"
    n_leads = sum(map(names_ecg, canonical_leads([name for name, _ in _channels(stream)])))
    is_ecg = names_ecg(about) or bool(n_leads and not names_other_signal(about))
    return is_ecg, n_leads, _rate_hz(stream)


def _high_pass_hz(stream: Stream) -> float:
    """XDF gives the two ends of the filter's slope; the upper is where it passes the signal."""
    element = stream["info"]
    for tag in ("desc", "filtering", "highpass"):
        element = _children(element, tag)[0]
    return stated_high_pass_hz(f"HP {_text(element, 'upper') or _text(element, 'lower')}")


def _rate_hz(stream: Stream) -> float:
    return field_number(_text(stream["info"], "nominal_srate"), "sampling rate")


def _channels(stream: Stream) -> list[tuple[str, str]]:
    """Names and units. A channel's type says what it is where its label does not."""
    count = stream["time_series"].shape[1]
    described = _children(_children(_children(stream["info"], "desc")[0], "channels")[0], "channel")
    channels = []
    for channel in described if len(described) == count else [{}] * count:
        label, kind = _text(channel, "label") or _text(channel, "name"), _text(channel, "type")
        is_lead = names_ecg(canonical_leads([label])[0])
        # Amplifiers made for the EEG give every channel that type.
        if (names_other_signal(kind) and not (is_lead and kind.upper() == "EEG")) or (
            label and not is_lead and names_ecg(kind)
        ):
            label = f"{kind} {label}"
        channels.append((label, _text(channel, "unit")))
    return channels


def _children(parent: Any, tag: str) -> list[Any]:
    """pyxdf gives each element as a list of dictionaries or texts, with None for an empty one."""
    return (parent.get(tag) if isinstance(parent, dict) else None) or [None]


def _text(parent: Any, tag: str) -> str:
    text = _children(parent, tag)[0]
    return text.strip() if isinstance(text, str) else ""
