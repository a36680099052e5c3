"""Write a WFDB record in blocks; the wfdb package would need the whole signal in memory."""

import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vcgcore.errors import InputError
from vcgcore.formats.export.annotations import one_line
from vcgcore.formats.export.excerpt import Excerpt
from vcgcore.results import BeatLabel, BeatOrigin

_STEPS_UV = (0.1, 0.25, 0.5, 1.0)
# WFDB's annotation codes. A beat of another shape and no known origin is "unclassifiable".
_BEAT_CODES = {BeatLabel.DOMINANT: 1, BeatLabel.OTHER: 13, BeatLabel.NOISE: 16}
_ORIGIN_CODES = {BeatOrigin.VENTRICULAR: 5, BeatOrigin.SUPRAVENTRICULAR: 9, BeatOrigin.PACED: 12}
_NOTE, _SKIP, _AUX = 22, 59, 63
_LONGEST_INTERVAL = 1023


def files(header: Path) -> list[Path]:
    return [header, header.with_name(f"{_record_name(header)}.dat"), header.with_suffix(".atr")]


def _record_name(header: Path) -> str:
    """WFDB allows few characters. The checksum keeps two names that it would merge apart."""
    name = re.sub(r"[^-\w]", "_", header.stem, flags=re.ASCII)
    return name if name == header.stem else f"{name}_{zlib.crc32(bytes(Path(header.stem))):08x}"


def write(excerpt: Excerpt, header: Path) -> None:
    _, signal_file, annotation_file = files(header)
    # An amplifier that passes DC can drift further than 16 bits of microvolts reach.
    for bits in (16, 32):
        if scale := excerpt.scale(_STEPS_UV, 2 ** (bits - 1) - 1):
            break
    if not scale or np.abs(scale.centre_uv / scale.step_uv).max() >= 2**31:
        raise InputError("the signal is too large for an ECG; is its unit right?")
    sums = np.zeros(len(excerpt.leads), np.int64)
    first = None
    with signal_file.open("wb") as file:
        for block_uv in excerpt.blocks_uv():
            counts = scale.counts(block_uv, -(2 ** (bits - 1))).astype(f"<i{bits // 8}")
            file.write(counts.tobytes())
            sums += counts.sum(axis=0, dtype=np.int64)
            first = counts[0] if first is None else first
    assert first is not None

    record = f"{signal_file.stem} {len(excerpt.leads)} {excerpt.rate_hz:.12g} {excerpt.n_samples}"
    if moment := excerpt.start_time:
        fraction = f".{moment.microsecond // 1000:03d}".removesuffix(".000")
        record += f" {moment:%H:%M:%S}{fraction} {moment:%d/%m}/{moment.year:04d}"
    signals = (
        f"{signal_file.name} {bits} {1000 / step:.0f}({round(-centre / step)})/mV {bits} 0 "
        f"{initial} {(total + 2**15) % 2**16 - 2**15} 0 {lead}"
        for lead, step, centre, initial, total in zip(
            excerpt.leads, scale.step_uv, scale.centre_uv, first, sums, strict=True
        )
    )
    lines = (record, *signals, *_comments(excerpt))
    header.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
    annotation_file.write_bytes(b"".join(_annotations(excerpt)))


def _comments(excerpt: Excerpt) -> Iterator[str]:
    patient = excerpt.patient
    for label, value in (
        ("name", patient.name),
        ("identifier", patient.identifier),
        ("bed", patient.bed),
        ("sex", patient.sex),
        ("age", "" if patient.age_years is None else str(patient.age_years)),
        ("origin", excerpt.origin),
    ):
        if value:
            yield f"# {label}: {one_line(value)}"
    if high_pass_hz := excerpt.file.info.high_pass_hz:
        yield f"# high-pass: {high_pass_hz:g} Hz"
    edited = ", and edited in review" * excerpt.is_edited
    yield f"# Exported by VCG Monitor. Beats and events were found automatically{edited}."


def _annotations(excerpt: Excerpt) -> Iterator[bytes]:
    """The MIT format: a 6-bit code and the samples since the last annotation, in each word.

    `wfdb.wrann` garbles notes outside Latin-1, and refuses to write no annotations.
    """

    def word(code: int, value: int) -> bytes:
        return struct.pack("<H", code << 10 | value)

    entries = [
        (beat.time_s, _ORIGIN_CODES.get(beat.origin, _BEAT_CODES[beat.label]), "")
        for beat in excerpt.beats
    ]
    for start_s, duration_s, text in excerpt.remarks:
        entries.append((start_s, _NOTE, text))
        if duration_s:
            entries.append((start_s + duration_s, _NOTE, f"end of {text.partition(':')[0]}"))
    previous = 0
    for time_s, code, text in sorted(entries, key=lambda entry: entry[0]):
        # Readers take a note on sample 0 for part of the file's header.
        sample = max(1, min(round(time_s * excerpt.rate_hz), excerpt.n_samples - 1))
        while (interval := min(sample - previous, 2**31 - 1)) > _LONGEST_INTERVAL:
            yield word(_SKIP, 0) + struct.pack("<2H", *divmod(interval, 2**16))
            previous += interval
        yield word(code, interval)
        previous = sample
        if aux := text.encode():
            yield word(_AUX, len(aux)) + aux + b"\0" * (len(aux) % 2)
    yield word(0, 0)
