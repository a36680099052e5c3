"""A WFDB header. Parsed here: the wfdb package is slow to import and passes over damage."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.encoding import detect_encoding
from vcgcore.formats.raw import age_from, parse_time, sex_from
from vcgcore.stream import Patient

_MAX_BYTES = 4 * 2**20
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD_LINE = re.compile(
    rf"[^\s/]+(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<rate>{_NUMBER})(?:/\S+)?(?:\s+(?P<frames>\d+)(?:\s+(?P<start>.*))?)?)?"
)
_SIGNAL_LINE = re.compile(
    r"(?P<file>\S+)\s+(?P<storage>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?"
    rf"(?:\+(?P<offset>\d+))?(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d+)\))?"
    r"(?:/(?P<unit>\S*))?(?:\s+\d+(?:\s+(?P<zero>-?\d+)(?:\s+-?\d+){0,3}(?:\s+(?P<name>.*))?)?)?)?"
)
_SEGMENT_LINE = re.compile(r"(?P<name>[^\s/]+)\s+(?P<frames>\d+)")


@dataclass(frozen=True)
class Signal:
    file: Path
    storage: int  # WFDB's format number
    per_frame: int
    skew: int
    byte_offset: int
    counts_per_unit: float  # 0 if not calibrated
    baseline: int
    unit: str
    name: str


@dataclass(frozen=True)
class Header:
    path: Path
    rate_hz: float | None
    n_frames: int  # 0 if not stated
    start_time: datetime | None
    patient: Patient
    signals: tuple[Signal, ...]
    segments: tuple[tuple[Path | None, int], ...]  # header (None for a gap) and frames

    def files(self) -> set[Path]:
        """Every file of the record."""
        parts = [read_header(part) for part, _ in self.segments if part and part.is_file()]
        return {
            file for one in (self, *parts) for file in (one.path, *(s.file for s in one.signals))
        }


def read_header(path: Path) -> Header:
    limits.check_size(path, _MAX_BYTES, "WFDB header")
    content = path.read_bytes()
    text = content.decode(detect_encoding(content), "replace").rstrip("\x1a")
    lines = [line.strip() for line in text.splitlines()]
    first, *others = [line for line in lines if line and not line.startswith("#")] or [""]
    record = _RECORD_LINE.fullmatch(first)
    if not record:
        raise InputError("this is not a WFDB header: its first line does not describe a record")
    limits.check_channels(int(record["signals"]))
    kind, pattern = ("segments", _SEGMENT_LINE) if record["segments"] else ("signals", _SIGNAL_LINE)
    if len(others) != int(record[kind]):
        raise InputError(
            f"the header is truncated or damaged: it announces {record[kind]} {kind} "
            f"and describes {len(others)}"
        )
    matches = []
    for line in others:
        if not (match := pattern.fullmatch(line)):
            raise InputError(f"the header is damaged at '{line[:60]}'")
        matches.append(match)
    return Header(
        path=path,
        rate_hz=float(record["rate"] or 0) or None,
        n_frames=int(record["frames"] or 0),
        start_time=parse_time(record["start"] or "", "%H:%M:%S %d/%m/%Y", "%H:%M:%S.%f %d/%m/%Y"),
        patient=_patient(lines),
        signals=tuple(_signal(path, match) for match in matches if kind == "signals"),
        segments=tuple(_segment(path, match) for match in matches if kind == "segments"),
    )


def _signal(path: Path, line: re.Match[str]) -> Signal:
    return Signal(
        file=path.parent / Path(line["file"]).name,
        storage=int(line["storage"]),
        per_frame=int(line["per_frame"] or 1) or 1,
        skew=int(line["skew"] or 0),
        byte_offset=int(line["offset"] or 0),
        counts_per_unit=float(line["gain"] or 0),
        baseline=int(line["baseline"] or line["zero"] or 0),
        unit=line["unit"] or "mV",
        name=line["name"] or "",
    )


def _segment(path: Path, line: re.Match[str]) -> tuple[Path | None, int]:
    return None if line["name"] == "~" else path.parent / f"{line['name']}.hea", int(line["frames"])


def _patient(lines: list[str]) -> Patient:
    """From comments such as `# age: 42` or `#<sex>: M`."""
    matches = (re.match(r"#\s*<?(\w+)>?:(.*)", line) for line in lines)
    fields = {match[1].lower(): match[2].strip() for match in matches if match}
    return Patient(
        bed=fields.get("bed", ""),
        identifier=fields.get("identifier", ""),
        name=fields.get("name", ""),
        sex=sex_from(fields.get("sex", "")),
        age_years=age_from(fields.get("age", "")),
    )
