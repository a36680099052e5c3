"""SCP-ECG (EN 1064): plain or with the default Huffman table, with or without reference beat."""

import binascii
import struct
from datetime import datetime
from pathlib import Path

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.raw import Channel, RawFile, age_on, c_string, from_memory, parse_time
from vcgcore.leads.names import EIGHT_LEADS, XYZ
from vcgcore.stream import Patient

# DICOM and IEEE 11073 number the leads in the same way.
LEAD_NAMES = dict(enumerate(EIGHT_LEADS, start=1)) | dict(enumerate(XYZ, start=16))
LEAD_NAMES |= dict(enumerate(("III", "aVR", "aVL", "aVF"), start=61))

_MAX_BYTES = 32 * 2**20
_PATIENT, _HUFFMAN, _LEADS, _QRS_PLACES, _REFERENCE_BEAT, _RHYTHM = range(1, 7)
_SECTION_HEADER_BYTES = 16
_DEFAULT_TABLE = 19_999
_BASELINE_FILTER_TAG = 27


def read(path: Path) -> RawFile:
    limits.check_size(path, _MAX_BYTES, "SCP-ECG")
    sections, damaged = _sections(path.read_bytes())
    for number in (_HUFFMAN, _LEADS, _RHYTHM):
        _require(number, sections, damaged, optional=number == _HUFFMAN)
    huffman = _HUFFMAN in sections
    if huffman and struct.unpack_from("<H", sections[_HUFFMAN])[0] != _DEFAULT_TABLE:
        raise InputError("SCP-ECG with Huffman tables of its own is not supported")
    n_leads, flags = sections[_LEADS][:2]
    limits.check_channels(n_leads)
    leads = list(struct.iter_unpack("<IIB", sections[_LEADS][2 : 2 + 9 * n_leads]))
    if len({first for first, _, _ in leads}) > 1:
        raise InputError("the leads of this SCP-ECG file were not recorded at the same time")
    nv_per_count, step_us, _, bimodal = struct.unpack_from("<HHBB", sections[_RHYTHM])
    if bimodal:
        raise InputError("SCP-ECG with bimodal compression, which is lossy, is not supported")

    signals_nv = [
        signal[: last - first + 1]
        for signal, (first, last, _) in zip(
            _signals_nv(sections[_RHYTHM], n_leads, huffman), leads, strict=True
        )
    ]
    if flags & 1:
        for number in (_QRS_PLACES, _REFERENCE_BEAT):
            _require(number, sections, damaged)
        if sections[_REFERENCE_BEAT][2:4] != sections[_RHYTHM][2:4]:
            raise InputError("the reference beat and the rhythm have different sampling rates")
        beats_nv = _signals_nv(sections[_REFERENCE_BEAT], n_leads, huffman)
        _add_reference_beats(signals_nv, beats_nv, sections[_QRS_PLACES])

    tags = _tags(sections.get(_PATIENT, b""))
    start_time, patient = _patient(tags)
    channels = tuple(
        Channel(
            name=LEAD_NAMES.get(code, f"lead code {code}"),
            unit="nV",
            rate_hz=1e6 / step_us if step_us else None,
            n_samples=len(signal),
            units_per_count=nv_per_count,
        )
        for signal, (_, _, code) in zip(signals_nv, leads, strict=True)
    )
    return RawFile(
        "SCP-ECG",
        channels,
        from_memory([signal / (nv_per_count or 1) for signal in signals_nv]),
        start_time=start_time,
        patient=patient,
        high_pass_hz=int.from_bytes(tags.get(_BASELINE_FILTER_TAG, b"")[:2], "little") / 100,
        warnings=("the file is truncated or damaged, but its ECG is whole",) if damaged else (),
    )


def _sections(content: bytes) -> tuple[dict[int, bytes], set[int]]:
    """The bodies of the sound sections, and the numbers of the others."""

    def body(start: int, length: int) -> bytes | None:
        section = content[start : start + length]
        sound = int.from_bytes(section[:2], "little") == binascii.crc_hqx(section[2:], 0xFFFF)
        return section[_SECTION_HEADER_BYTES:] if sound and len(section) == length else None

    pointers = body(6, int.from_bytes(content[10:14], "little"))
    if not pointers:
        raise InputError("the file is truncated or damaged: its table of sections is unreadable")
    entries = struct.iter_unpack("<HII", pointers[: min(len(pointers) // 10, 64) * 10])
    bodies = {number: body(index - 1, length) for number, length, index in entries if length}
    return (
        {number: data for number, data in bodies.items() if data},
        {number for number, data in bodies.items() if data is None},
    )


def _require(
    number: int, sections: dict[int, bytes], damaged: set[int], optional: bool = False
) -> None:
    # One wrong bit in differences shifts all that follows, so no part can be trusted.
    if number in damaged:
        raise InputError(f"the file is truncated or damaged: section {number} fails its checksum")
    if number not in sections and not optional:
        raise InputError(f"the file holds no rhythm strip: section {number} is absent")


def _signals_nv(section: bytes, n_leads: int, huffman: bool) -> list[Floats]:
    nv_per_count, _, differences = struct.unpack_from("<HHB", section)
    offset = 6 + 2 * n_leads
    signals_nv = []
    for length in struct.unpack_from(f"<{n_leads}H", section, 6):
        data = section[offset : offset + length]
        offset += length
        values = _huffman(data) if huffman else np.frombuffer(data, "<i2", len(data) // 2)
        counts = np.array(values, float)
        if differences == 2 and len(counts) > 1:
            counts[1] -= 2 * counts[0]  # the first two samples are stored as they are
            counts = counts.cumsum()
        signals_nv.append((counts.cumsum() if differences else counts) * nv_per_count)
    return signals_nv


def _huffman(data: bytes) -> list[int]:
    """0 is `0`; ±n up to 8 is n ones, a zero and the sign; 9 or 10 ones lead 8 or 16 bits."""
    bits = "".join(f"{byte:08b}" for byte in data)
    values, at = [], 0
    while at < len(bits):
        zero = bits.find("0", at, at + 10)
        ones = zero - at if zero >= 0 else 10
        width = {0: 0, 9: 8, 10: 16}.get(ones, 1)
        at += min(ones + 1, 10) + width
        if at > len(bits):
            break
        tail = int(bits[at - width : at] or "0", 2)
        if width > 1:
            values.append(tail - (tail >> (width - 1) << width))
        else:
            values.append(-ones if tail else ones)
    return values


def _add_reference_beats(signals_nv: list[Floats], beats_nv: list[Floats], places: bytes) -> None:
    """Undo the subtraction of the reference beat from each beat of its type."""
    _, fiducial, n_beats = struct.unpack_from("<3H", places)
    for kind, first, centre, last in struct.iter_unpack("<H3I", places[6 : 6 + 14 * n_beats]):
        if kind == 0 and first:
            samples = np.arange(first - 1, min(last, *map(len, signals_nv)))
            for signal_nv, beat_nv in zip(signals_nv, beats_nv, strict=True):
                signal_nv[samples] += beat_nv[samples - centre + fiducial]


def _tags(section: bytes) -> dict[int, bytes]:
    tags: dict[int, bytes] = {}
    while len(section) >= 3:
        tag, length = struct.unpack_from("<BH", section)
        tags.setdefault(tag, section[3 : 3 + length])
        section = section[3 + length :]
    return tags


def _patient(tags: dict[int, bytes]) -> tuple[datetime | None, Patient]:
    def moment(field: bytes) -> datetime | None:
        return parse_time(
            str([int.from_bytes(field[:2], "little"), *field[2:7]]),
            "[%Y, %m, %d, %H, %M, %S]",
            "[%Y, %m, %d]",
        )

    start_time = moment(tags.get(25, b"") + tags.get(26, b""))
    age = tags.get(4, b"")
    return start_time, Patient(
        identifier=c_string(tags.get(2, b"")),
        name=f"{c_string(tags.get(1, b''))} {c_string(tags.get(0, b''))}".strip(),
        sex={b"\1": "male", b"\2": "female"}.get(tags.get(8, b""), ""),
        age_years=age[0] if age[1:] == b"\0\1" else age_on(start_time, moment(tags.get(5, b""))),
    )
