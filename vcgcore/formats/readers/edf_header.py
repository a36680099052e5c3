"""An EDF or BDF header, put right where it bends the standard harmlessly and read by edfio."""

import re
from pathlib import Path
from typing import NamedTuple

import edfio

from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.written_numbers import field_number, readings

ANNOTATIONS = "(annotations)"
_ANNOTATIONS_LABEL = re.compile(rb"[EB]DF[ _]Annotations", re.IGNORECASE)
_PART_BYTES = 256  # of the header's fixed part, and of each signal's part
_NUMBER_BYTES = 8
# Where the fields start in a signal's part. Each is stored for all the signals in turn.
_LABEL_END, _PHYSICAL_RANGE, _DIGITAL_RANGE, _FILTER, _SAMPLES, _RESERVED = (
    16,
    104,
    120,
    136,
    216,
    224,
)


class Header(NamedTuple):
    family: str
    fields: edfio.Edf  # without records; the annotation signals are labelled ANNOTATIONS
    data_offset: int
    n_records: int  # as claimed


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        head = file.read(_PART_BYTES)
        n_signals = 1
        if len(head) == _PART_BYTES:
            n_signals = int(_number(head[252:256], "number of signals"))
        limits.check_channels(n_signals)
        head += file.read(_PART_BYTES * n_signals)
    if len(head) < _PART_BYTES * (1 + n_signals):
        raise InputError("the file is truncated within its header")
    head = re.sub(rb"[\0-\x1f]", b" ", head)

    def fields(first: int, last: int) -> list[bytes]:
        places = range(first * n_signals, last * n_signals, _NUMBER_BYTES)
        return [head[_PART_BYTES + at :][:_NUMBER_BYTES] for at in places]

    def texts(first: int, last: int) -> bytes:
        return head[_PART_BYTES + first * n_signals : _PART_BYTES + last * n_signals]

    samples = [_number(field, "samples a record") for field in fields(_SAMPLES, _RESERVED)]
    if any(count < 0 or count % 1 for count in samples):
        raise InputError("the header is damaged: a signal has no whole number of samples a record")
    labels, n_hidden = re.subn(
        _ANNOTATIONS_LABEL, ANNOTATIONS.encode().ljust(15), texts(0, _LABEL_END)
    )
    if n_hidden == n_signals or not any(samples):
        raise InputError("the file holds no signals" + ", only annotations" * bool(n_hidden))
    if not _number(head[244:252], "duration of a record") > 0:
        raise InputError("the header is damaged: its data records have no duration")
    duration = head[244:252].replace(b",", b".")
    # edfio would load BDF whole and hide the annotation signals, whose place we need. So it is
    # shown an EDF header without records, in which they have another label.
    mended = [
        _field("0") + head[8:168] + _two_digits(head[168:176]) + _two_digits(head[176:184]),
        _field(len(head)) + head[192:236] + _field("0") + duration,
        f"{n_signals:<4}".encode(),
        labels + texts(_LABEL_END, _PHYSICAL_RANGE),
        texts(_PHYSICAL_RANGE, _DIGITAL_RANGE).replace(b",", b"."),
        *map(_whole, fields(_DIGITAL_RANGE, _FILTER)),
        texts(_FILTER, _SAMPLES),
        *(_field(int(count)) for count in samples),
        texts(_RESERVED, _PART_BYTES),
    ]
    family = "BDF" if head[0] == 0xFF else "EDF"
    n_records = int(next(iter(readings(head[236:244].decode("latin-1"))), -1))
    # A header may be padded beyond its signals, which shows if its stated size adds up.
    stated = next(iter(readings(head[184:192].decode("latin-1"))), 0)
    data_bytes = n_records * sum(samples) * (3 if family == "BDF" else 2)
    padded = stated > len(head) and stated + data_bytes == path.stat().st_size
    edf = edfio.read_edf(b"".join(mended), lazy_load_data=False, header_encoding="latin-1")
    return Header(family, edf, int(stated) if padded else len(head), n_records)


def _number(field: bytes, what: str) -> float:
    return field_number(field.decode("latin-1"), what)


def _field(value: object) -> bytes:
    return str(value).encode().ljust(_NUMBER_BYTES)[:_NUMBER_BYTES]


def _whole(field: bytes) -> bytes:
    values = readings(field.decode("latin-1"))
    return _field(round(values[-1])) if values else field


def _two_digits(field: bytes) -> bytes:
    """A date or time with any separators, as `05.03.24`."""
    return b".".join(part[-2:].rjust(2, b"0") for part in re.findall(rb"\d+", field)[:3]).ljust(8)
