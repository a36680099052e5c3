"""GE MUSE XML: the rhythm strip of a resting ECG."""

import base64
import zlib
from xml.etree.ElementTree import Element

import numpy as np

from vcgcore.errors import InputError
from vcgcore.formats.raw import (
    Channel,
    RawFile,
    age_from,
    from_memory,
    parse_time,
    sex_from,
    signed_range,
    with_missing,
)
from vcgcore.formats.written_numbers import field_number
from vcgcore.stream import Patient


def read(root: Element) -> RawFile:
    strips = [w for w in root.iter("Waveform") if _text(w, "WaveformType").lower() == "rhythm"]
    if not strips:
        raise InputError("the MUSE file holds no rhythm strip")
    strip = strips[0]
    rate_hz = _number(strip, "SampleBase") * 10.0 ** _number(strip, "SampleExponent")
    channels, signals, warnings = [], [], []
    for lead in strip.iter("LeadData"):
        name = _text(lead, "LeadID")
        content = base64.b64decode(_text(lead, "WaveFormData"))
        if _text(lead, "LeadSampleSize") not in ("", "2"):
            raise InputError("only MUSE files with 16-bit samples are supported")
        counts = with_missing(np.frombuffer(content, "<i2", len(content) // 2), -(2**15))
        if len(counts) < _number(lead, "LeadSampleCountTotal"):
            warnings.append(f"lead {name} is truncated")
        elif _number(lead, "LeadDataCRC32") not in (0, zlib.crc32(content)):
            warnings.append(f"lead {name} fails its checksum: it was changed or damaged")
        if _number(lead, "LeadTimeOffset"):
            raise InputError("the leads of this MUSE file were not recorded at the same time")
        signals.append(counts)
        channels.append(
            Channel(
                name=name,
                unit=_text(lead, "LeadAmplitudeUnits"),
                rate_hz=rate_hz or None,
                n_samples=len(counts),
                units_per_count=_number(lead, "LeadAmplitudeUnitsPerBit"),
                count_range=signed_range(16, missing_at_minimum=True),
            )
        )
    started = f"{_text(root, './/AcquisitionDate')} {_text(root, './/AcquisitionTime')}"
    return RawFile(
        "GE MUSE XML",
        tuple(channels),
        from_memory(signals),
        start_time=parse_time(started, "%m-%d-%Y %H:%M:%S"),
        patient=_patient(root),
        warnings=tuple(warnings),
        high_pass_hz=_number(strip, "HighPassFilter") / 100,
    )


def _patient(root: Element) -> Patient:
    def field(tag: str) -> str:
        return _text(root, f"PatientDemographics/{tag}")

    in_years = field("AgeUnits").upper() in ("", "YEARS")
    return Patient(
        identifier=field("PatientID"),
        name=f"{field('PatientFirstName')} {field('PatientLastName')}".strip(),
        sex=sex_from(field("Gender")),
        age_years=age_from(field("PatientAge")) if in_years else None,
    )


def _text(parent: Element, path: str) -> str:
    return parent.findtext(path, "").strip()


def _number(parent: Element, path: str) -> float:
    return field_number(_text(parent, path), path)
