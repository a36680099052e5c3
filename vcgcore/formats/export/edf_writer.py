"""Write EDF+ in blocks; edfio would need the whole signal in memory."""

import math
import unicodedata
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from vcgcore.errors import InputError
from vcgcore.formats.export.annotations import Remark, one_line
from vcgcore.formats.export.excerpt import Excerpt, Scale
from vcgcore.formats.readers.edf import MISSING_AT_MINIMUM

_STEPS_UV = (0.1, 0.25, 0.5, 1.0, 2.0, 2.5, 5.0, 10.0, 20.0, 50.0, 100.0)
_FULL_SCALE = 32_000  # counts; a round number keeps the physical range whole
_LARGEST_UV = 9_999_999  # what fits the header's eight characters, with a sign
_TIME_BYTES = 24  # for a record's own time
_RECORD_TEXT_BYTES = 160  # annotations beyond this go in later records
_SHORTEST_SILENCE_S = 0.1  # a lost packet or two is missing, but not worth an annotation
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def files(path: Path) -> list[Path]:
    return [path]


def write(excerpt: Excerpt, path: Path) -> None:
    scale = excerpt.scale(_STEPS_UV, _FULL_SCALE - 1)
    if not scale or (np.abs(scale.centre_uv) + _FULL_SCALE * scale.step_uv).max() > _LARGEST_UV:
        raise InputError("the signal is too large for an ECG; is its unit right?")
    per_record, record_s = _record_size(excerpt)
    n_records = -(-excerpt.n_samples // per_record)
    offset_s = excerpt.start_time.microsecond / 1e6 if excerpt.start_time else 0.0
    texts = _texts_by_record(excerpt, record_s, n_records, offset_s)
    text_samples = math.ceil((_TIME_BYTES + max(map(len, texts.values()), default=0)) / 2)
    with path.open("wb") as file:
        file.write(_header(excerpt, scale, per_record, record_s, n_records, text_samples))
        record = 0
        for block_uv in excerpt.blocks_uv(per_record):
            counts = scale.counts(block_uv, -_FULL_SCALE).astype("<i2")
            counts = np.pad(
                counts, ((0, -len(counts) % per_record), (0, 0)), constant_values=-_FULL_SCALE
            )
            for samples in counts.reshape(-1, per_record, len(excerpt.leads)):
                text = f"+{_decimal(offset_s + record * record_s)}\x14\x14\0".encode()
                text += texts.get(record, b"")
                file.write(samples.T.tobytes() + text.ljust(2 * text_samples, b"\0"))
                record += 1


def _record_size(excerpt: Excerpt) -> tuple[int, float]:
    """Samples and seconds: if it can be, a size that leaves no last record to be padded."""
    for record_s in (1.0, 0.5, 0.2, 0.1):
        per_record = round(excerpt.rate_hz * record_s)
        if per_record / record_s == excerpt.rate_hz and not excerpt.n_samples % per_record:
            return per_record, record_s
    per_record = round(excerpt.rate_hz)
    return per_record, round(per_record / excerpt.rate_hz, 6)


def _decimal(value: float) -> str:
    return f"{value:.6f}".rstrip("0").removesuffix(".")


def _remarks(excerpt: Excerpt) -> Iterator[Remark]:
    yield from excerpt.remarks
    for beat in excerpt.beats:
        yield Remark(
            beat.time_s, 0.0, f"beat: {beat.label}" + f", {beat.origin}" * bool(beat.origin)
        )
    # Other programs draw the digital minimum as signal, so they are told in words.
    for lead, start, stop in excerpt.silences(round(_SHORTEST_SILENCE_S * excerpt.rate_hz)):
        yield Remark(
            start / excerpt.rate_hz, (stop - start) / excerpt.rate_hz, f"no signal: {lead}"
        )


def _texts_by_record(
    excerpt: Excerpt, record_s: float, n_records: int, offset_s: float
) -> dict[int, bytes]:
    """Every record is as long as the fullest, so crowded annotations spread to their neighbours."""
    remarks = sorted(_remarks(excerpt), key=lambda remark: remark.start_s)
    texts: dict[int, bytes] = {}
    record = 0
    for start_s, duration_s, text in remarks:
        duration = f"\x15{_decimal(duration_s)}" if duration_s else ""
        entry = f"+{_decimal(offset_s + start_s)}{duration}\x14{text}\x14\0".encode()
        record = max(record, int(start_s / record_s))
        if record in texts and len(texts[record] + entry) > _RECORD_TEXT_BYTES:
            record += 1
        record = min(record, n_records - 1)
        texts[record] = texts.get(record, b"") + entry
    return texts


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", one_line(text))
    return (
        "".join(c for c in letters if not unicodedata.combining(c))
        .encode("ascii", "replace")
        .decode()
    )


def _subfield(text: str, width: int) -> str:
    return _ascii(text).replace(" ", "_")[:width] or "X"


def _header(
    excerpt: Excerpt,
    scale: Scale,
    per_record: int,
    record_s: float,
    n_records: int,
    text_samples: int,
) -> bytes:
    patient, moment = excerpt.patient, excerpt.start_time
    if moment and not 1985 <= moment.year <= 2084:  # the years that EDF's two digits can mean
        moment = None
    age = "" if patient.age_years is None else f" age_{patient.age_years}"
    code = _subfield(patient.identifier, 36)
    name = _subfield(patient.name, 75 - len(code) - len(age))
    day = f"{moment:%d}-{_MONTHS[moment.month - 1]}-{moment.year}" if moment else "X"
    n_leads, high_pass_hz = len(excerpt.leads), excerpt.file.info.high_pass_hz
    reach_uv = _FULL_SCALE * scale.step_uv
    fields: list[tuple[int, list[object]]] = [
        (8, [0]),
        (80, [f"{code} {patient.sex[:1].upper() or 'X'} X {name}{age}"]),
        (80, [f"Startdate {day} X X VCG_Monitor {excerpt.origin}"]),
        (16, [f"{moment or datetime(1985, 1, 1):%d.%m.%y%H.%M.%S}"]),
        (8, [256 * (n_leads + 2)]),
        (44, ["EDF+C"]),
        (8, [n_records, _decimal(record_s)]),
        (4, [n_leads + 1]),
        (16, [*(_ascii(lead)[:16] for lead in excerpt.leads), "EDF Annotations"]),
        (80, [*[MISSING_AT_MINIMUM] * n_leads, ""]),
        (8, [*["uV"] * n_leads, ""]),
        (8, [*map(round, scale.centre_uv - reach_uv), -1]),
        (8, [*map(round, scale.centre_uv + reach_uv), 1]),
        (8, [*[-_FULL_SCALE] * n_leads, -32768]),
        (8, [*[_FULL_SCALE] * n_leads, 32767]),
        (80, [*[f"HP:{high_pass_hz:g}Hz" if high_pass_hz else ""] * n_leads, ""]),
        (8, [*[per_record] * n_leads, text_samples]),
        (32, [""] * (n_leads + 1)),
    ]
    return "".join(str(value).ljust(width) for width, values in fields for value in values).encode()
