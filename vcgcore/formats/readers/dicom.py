"""DICOM waveforms."""

import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.checks.overflow import CountRange
from vcgcore.formats.raw import (
    Channel,
    RawFile,
    age_from,
    age_on,
    parse_time,
    sex_from,
    truncation_warning,
    with_missing,
)
from vcgcore.formats.readers.scp import LEAD_NAMES
from vcgcore.formats.stated_filter import HIGHEST_CORNER_HZ
from vcgcore.formats.written_numbers import field_number
from vcgcore.stream import Patient

_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}


def read(path: Path) -> RawFile:
    limits.check_size(path, limits.MAX_WHOLE_BYTES, "DICOM")
    # Devices bend the rules for identifiers and dates, and pydicom would print a warning for each.
    warnings.filterwarnings("ignore", category=UserWarning, module="pydicom")
    content = path.read_bytes()
    # Some files lack the preamble, or that and the signature too.
    stream = io.BytesIO(bytes(128) + content if content.startswith(b"DICM") else content)
    return _from_dataset(pydicom.dcmread(stream, force=True))


def _number(dataset: pydicom.Dataset, keyword: str) -> float:
    """pydicom refuses a decimal comma, so it is asked for the text."""
    element = dataset.get_item(keyword)
    value = "" if element is None or element.value is None else element.value
    return field_number(
        value.decode("latin-1") if isinstance(value, bytes) else str(value), keyword
    )


def _from_dataset(dataset: pydicom.Dataset) -> RawFile:
    groups = dataset.get("WaveformSequence")
    if not groups:
        raise InputError("the DICOM file holds no waveform: it is an image, a report or truncated")
    group = max(groups, key=_rank)
    definitions = group.ChannelDefinitionSequence
    limits.check_channels(len(definitions))
    if len(definitions) != group.NumberOfWaveformChannels:
        raise InputError("the DICOM file is damaged: it does not define each of its channels")
    if group.WaveformSampleInterpretation not in _SAMPLE_TYPES:
        raise InputError(f"DICOM samples of type {group.WaveformSampleInterpretation} are not ECG")
    order = "<" if dataset.original_encoding[1] else ">"
    dtype = np.dtype(order + _SAMPLE_TYPES[group.WaveformSampleInterpretation])

    rate_hz, n_claimed = _number(group, "SamplingFrequency"), int(group.NumberOfWaveformSamples)
    n_samples = min(n_claimed, len(group.WaveformData) // (dtype.itemsize * len(definitions)))
    frames = np.frombuffer(group.WaveformData, dtype, n_samples * len(definitions))
    frames = frames.reshape(n_samples, len(definitions))
    padding = group.get("WaveformPaddingValue")
    missing = int(np.frombuffer(padding, dtype, 1)[0]) if padding else None
    limits_of_type = np.iinfo(dtype)
    if missing is not None and limits_of_type.min + 2 < missing < limits_of_type.max - 2:
        missing = None  # some devices pad with 0, which the signal passes through in every beat

    def read_counts(columns: Sequence[int], start: int, stop: int) -> Floats:
        return with_missing(frames[start:stop].take(columns, axis=1), missing)

    start_time = parse_time(str(dataset.get("AcquisitionDateTime", ""))[:14], "%Y%m%d%H%M%S")
    birth = parse_time(str(dataset.get("PatientBirthDate", "")), "%Y%m%d")
    family, _, given = str(dataset.get("PatientName", "")).partition("=")[0].partition("^")
    return RawFile(
        "DICOM",
        tuple(
            _channel(definition, rate_hz, n_samples, limits_of_type) for definition in definitions
        ),
        read_counts,
        start_time=start_time,
        patient=Patient(
            identifier=str(dataset.get("PatientID", "")),
            name=f"{given.partition('^')[0]} {family}".strip(),
            sex=sex_from(str(dataset.get("PatientSex", ""))),
            age_years=age_on(start_time, birth)
            or age_from(str(dataset.get("PatientAge", "")).removesuffix("Y")),
        ),
        warnings=(truncation_warning(n_samples, n_claimed, rate_hz),)
        if rate_hz and n_samples < n_claimed
        else (),
    )


def _rank(group: pydicom.Dataset) -> tuple[int, int]:
    """The rhythm strip is the longest of the groups with most leads; a median beat is short."""
    definitions = group.get("ChannelDefinitionSequence") or ()
    n_leads = sum(_lead_name(definition) in LEAD_NAMES.values() for definition in definitions)
    return min(n_leads, 3), len(group.get("WaveformData") or b"")


def _lead_name(definition: pydicom.Dataset) -> str:
    source = (definition.get("ChannelSourceSequence") or [pydicom.Dataset()])[0]
    code = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d+)", str(source.get("CodeValue", "")))
    if code and int(code[1]) in LEAD_NAMES:
        return LEAD_NAMES[int(code[1])]
    return str(definition.get("ChannelLabel") or source.get("CodeMeaning", ""))


def _channel(
    definition: pydicom.Dataset, rate_hz: float, n_samples: int, stored: np.iinfo[Any]
) -> Channel:
    units = definition.get("ChannelSensitivityUnitsSequence")
    sensitivity = _number(definition, "ChannelSensitivity")
    units_per_count = (sensitivity or 1.0) * (
        _number(definition, "ChannelSensitivityCorrectionFactor") or 1.0
    )
    unused_bits = stored.bits - int(definition.get("WaveformBitsStored") or stored.bits)
    # Some devices give the two corners each other's names.
    corners_hz = (_number(definition, f"Filter{end}Frequency") for end in ("Low", "High"))
    return Channel(
        name=_lead_name(definition),
        unit=str(units[0].get("CodeValue", "")) if units and sensitivity else "",
        rate_hz=rate_hz or None,
        n_samples=n_samples,
        units_per_count=units_per_count,
        zero_count=-_number(definition, "ChannelBaseline") / units_per_count,
        count_range=CountRange(*(end >> max(unused_bits, 0) for end in (stored.min, stored.max))),
        high_pass_hz=next((hz for hz in corners_hz if 0 < hz <= HIGHEST_CORNER_HZ), 0.0),
    )
