"""ISHNE 1.0 Holter files."""

import binascii
import struct
from collections.abc import Sequence
from pathlib import Path

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats.raw import (
    Channel,
    RawFile,
    age_on,
    c_string,
    parse_time,
    read_frames,
    signed_range,
    truncation_warning,
    with_missing,
)
from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.stream import Patient

_HEADER_BYTES = 522
_MAX_LEADS = 12
_LEAD_NAMES = dict(enumerate((*XYZ, *TWELVE_LEADS, "ES", "AS", "AI"), start=2))
_LEAD_FAULT = -(2**15)


def read(path: Path) -> RawFile:
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES + 2**16)
    if len(head) < _HEADER_BYTES:
        raise InputError("the file is truncated within its header")
    checksum, _, n_claimed, _, offset = struct.unpack_from("<H4i", head, 8)
    n_leads, *codes = struct.unpack_from("<13h", head, 156)
    nv_per_count = struct.unpack_from("<12h", head, 206)
    (rate_hz,) = struct.unpack_from("<h", head, 272)
    if not 1 <= n_leads <= _MAX_LEADS or offset < _HEADER_BYTES:
        raise InputError(f"the header is damaged: it claims {n_leads} leads from byte {offset}")

    # Writers disagree on whether the header counts one lead's samples or all: the size decides.
    n_samples = max(0, path.stat().st_size - offset) // (2 * n_leads)
    warnings = []
    if n_claimed not in (n_samples, n_samples * n_leads) and rate_hz > 0:
        if n_claimed > n_samples:
            warnings.append(truncation_warning(n_samples, n_claimed, rate_hz))
        else:
            warnings.append("the file holds more samples than its header says; all are read")
    if checksum != binascii.crc_hqx(head[10:offset], 0xFFFF):
        warnings.append("the header fails its checksum: check the rate, leads and amplitudes")

    def read_counts(columns: Sequence[int], start: int, stop: int) -> Floats:
        frames = read_frames(path, offset, "<i2", n_leads, start, stop)
        return with_missing(frames.take(columns, axis=1), _LEAD_FAULT)

    sex, _, *days = struct.unpack_from("<14h", head, 128)
    start_time = parse_time(str(days[3:6] + days[9:12]), "[%d, %m, %Y, %H, %M, %S]")
    return RawFile(
        "ISHNE",
        tuple(
            Channel(
                name=_LEAD_NAMES.get(code, f"channel {index + 1}"),
                unit="nV" if nv_per_count[index] > 0 else "",
                rate_hz=float(rate_hz) if rate_hz > 0 else None,
                n_samples=n_samples,
                units_per_count=max(nv_per_count[index], 1),
                count_range=signed_range(16, missing_at_minimum=True),
            )
            for index, code in enumerate(codes[:n_leads])
        ),
        read_counts,
        start_time=start_time,
        patient=Patient(
            identifier=c_string(head[108:128]),
            name=f"{c_string(head[28:68])} {c_string(head[68:108])}".strip(),
            sex={1: "male", 2: "female"}.get(sex, ""),
            age_years=age_on(start_time, parse_time(str(days[:3]), "[%d, %m, %Y]")),
        ),
        warnings=tuple(warnings),
    )
