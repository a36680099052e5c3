"""A WFDB header. Parsed here: the wfdb package is slow to import and passes over damage."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PureWindowsPath

from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.encoding import detect_encoding
from vcgcore.formats.raw import age_from, parse_time, sex_from
from vcgcore.formats.stated_filter import stated_high_pass_hz
from vcgcore.formats.written_numbers import field_number, readings
from vcgcore.stream import Patient

_MAX_BYTES = 4 * 2**20
_MAX_LINE_CHARS = 500
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
# Writers put folders and blanks in names, write whole numbers as floats, and leave fields out.
_RECORD_LINE = re.compile(
    rf"\S.*?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<rate>{_NUMBER})(?:/\S+| ?Hz)?(?:\s+(?P<frames>{_NUMBER})(?:\s+(?P<start>.*))?)?)?"
)
_SIGNAL_LINE = re.compile(
    r"(?P<file>\S.*?\.\w+|\S+)\s+(?P<storage>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?"
    rf"(?:\+(?P<offset>\d+))?(?:\s+(?P<gain>{_NUMBER})(?: ?\((?P<baseline>{_NUMBER})\))?"
    rf"(?:/(?P<unit>\S*?)(?:\((?P<late_baseline>{_NUMBER})\))?)?"
    rf"(?:\s+(?P<bits>\d+)(?:\s+(?P<zero>{_NUMBER})(?:\s+(?P<first>{_NUMBER}|nan)"
    rf"(?:\s+(?:{_NUMBER}|nan)){{0,2}})?)?)?"
    r"(?:\s+(?![-\d]\S*\s+-?\d+\s)(?P<name>.*))?)?",
    re.IGNORECASE,
)
_SEGMENT_LINE = re.compile(r"(?P<name>\S+)\s+(?P<frames>\d+)")
_START_PATTERNS = [
    pattern
    for clock in ("%H:%M:%S", "%H:%M:%S.%f")
    for pattern in (f"{clock} %d/%m/%Y", f"{clock} %Y-%m-%d", f"%d-%b-%Y {clock}")
]


@dataclass(frozen=True)
class Signal:
    file: Path
    storage: int  # WFDB's format number
    per_frame: int
    skew: int
    byte_offset: int
    counts_per_unit: float  # 0 if not calibrated
    baseline: float
    first_count: float
    converter_bits: int  # 0 if not stated
    converter_zero: float  # the count in the middle of its range
    unit: str
    name: str


@dataclass(frozen=True)
class Header:
    path: Path
    rate_hz: float | None
    n_frames: int  # 0 if not stated
    start_time: datetime | None
    patient: Patient
    is_simulated: bool  # as our own exports say
    high_pass_hz: float  # as a comment states it; else 0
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
    text = content.decode(detect_encoding(content), "replace").rstrip("\x1a\0")
    lines = [line.strip()[:_MAX_LINE_CHARS] for line in text.splitlines()]
    first, *others = [line for line in lines if line and not line.startswith("#")] or [""]
    record = _RECORD_LINE.fullmatch(first.partition(" #")[0].rstrip())
    if not record:
        raise InputError("this is not a WFDB header: its first line does not describe a record")
    limits.check_channels(int(record["signals"]))
    # `name/3` announces segments, but `folder/100` may also be a record.
    segments = re.match(r"\S+/(\d+)\s", first)
    if segments and not (others and "." in others[0].split()[0]):
        kind, pattern, count = "segments", _SEGMENT_LINE, int(segments[1])
    else:
        kind, pattern, count = "signals", _SIGNAL_LINE, int(record["signals"])
    # Remarks without their `#` may follow.
    others[count:] = [line for line in others[count:] if re.match(r"\S+\.\w+\s+\d", line)]
    if len(others) != count:
        raise InputError(
            f"the header is truncated or damaged: it announces {count} {kind} "
            f"and describes {len(others)}"
        )
    matches = []
    for line in others:
        if not (match := pattern.fullmatch(line)):
            raise InputError(f"the header is damaged at '{line[:60]}'")
        matches.append(match)
    if kind == "signals" and (
        len({_signal_file(path, m["file"]) for m in matches}) < len({m["file"] for m in matches})
    ):
        raise InputError("one of its signal files is missing")
    return Header(
        path=path,
        rate_hz=field_number(record["rate"], "sampling rate") or None,
        n_frames=max(0, round(field_number(record["frames"], "length"))),
        start_time=parse_time(record["start"] or "", *_START_PATTERNS),
        patient=_patient(lines),
        is_simulated="# origin: simulated" in lines,
        high_pass_hz=stated_high_pass_hz("\n".join(x for x in lines if x.startswith("#"))),
        signals=tuple(_signal(path, match) for match in matches if kind == "signals"),
        segments=tuple(_segment(path, match) for match in matches if kind == "segments"),
    )


def _signal(path: Path, line: re.Match[str]) -> Signal:
    baseline = line["baseline"] or line["late_baseline"] or line["zero"]
    return Signal(
        file=_signal_file(path, line["file"]),
        storage=int(line["storage"]),
        per_frame=int(line["per_frame"] or 1) or 1,
        skew=int(line["skew"] or 0),
        byte_offset=int(line["offset"] or 0),
        counts_per_unit=field_number(line["gain"], "gain"),
        baseline=field_number(baseline, "baseline"),
        first_count=next(iter(readings(line["first"] or line["zero"] or "")), 0.0),
        converter_bits=int(line["bits"] or 0),
        converter_zero=field_number(line["zero"], "converter's zero"),
        unit=line["unit"] or "mV",
        name=line["name"] or "",
    )


def _signal_file(header: Path, name: str) -> Path:
    """People rename a record's files, and not the lines in its header."""
    file = _beside(header, name)
    renamed = header.with_name(header.stem + file.suffix)
    return renamed if not file.exists() and renamed != header and renamed.is_file() else file


def _segment(path: Path, line: re.Match[str]) -> tuple[Path | None, int]:
    return None if line["name"] == "~" else _beside(path, f"{line['name']}.hea"), int(
        line["frames"]
    )


def _beside(header: Path, name: str) -> Path:
    """In the header's folder whatever folder is named, and in any letter case, as on Windows."""
    file = header.parent / PureWindowsPath(name).name
    if file.exists() or name == "~":
        return file
    alike = (one for one in header.parent.iterdir() if one.name.lower() == file.name.lower())
    return next(alike, file)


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
