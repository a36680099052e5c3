"""Export a signal, whole or in part."""

import math
from collections.abc import Callable
from pathlib import Path

from vcgcore.errors import InputError
from vcgcore.formats.export import edf_writer, wfdb_writer
from vcgcore.formats.export.annotations import Annotations, one_line
from vcgcore.formats.export.destination import staged
from vcgcore.formats.export.excerpt import Excerpt
from vcgcore.recording import Recording, clock_time
from vcgcore.stream import DeviceKind, Patient, SignalFile

SIGNAL_FORMATS = {"wfdb": ".hea", "edf": ".edf"}
_OLDEST_YEARS = 90  # a greater age is rare enough to tell who it is


def export_signal(
    file: SignalFile,
    path: Path,
    file_format: str,
    *,
    start_s: float = 0.0,
    end_s: float | None = None,
    deidentify: bool = False,
    annotations: Annotations | None = None,
    source: Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> list[Path]:
    """Write `wfdb` or `edf` and return the files, the one to open first.

    `path` gains the format's suffix if it lacks it. `source`, the input, is never overwritten.
    `progress` is told the share done, and may raise to cancel: nothing is then left behind.
    """
    if file_format not in SIGNAL_FORMATS:
        raise InputError(f"the format must be wfdb or edf, not {file_format!r}")
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    if path.suffix.lower() != SIGNAL_FORMATS[file_format]:
        path = path.with_name(path.name + SIGNAL_FORMATS[file_format])
    info, n_samples = file.info, file.n_samples  # once: a running recording grows
    start_s, end_s = checked_range(start_s, end_s, n_samples / info.rate_hz)
    start, stop = round(start_s * info.rate_hz), round(end_s * info.rate_hz)
    if stop == start:
        raise InputError("the range holds no samples")
    start_s, end_s = start / info.rate_hz, stop / info.rate_hz
    annotations = (annotations or Annotations()).within(start_s, end_s, deidentify)
    simulated = isinstance(file, Recording) and file.kind is DeviceKind.SIMULATED
    started = None if deidentify else info.start_time
    excerpt = Excerpt(
        file=file,
        start=start,
        n_samples=stop - start,
        rate_hz=info.rate_hz,
        leads=tuple(map(one_line, info.leads)),
        start_time=started and clock_time(started, start_s),
        patient=anonymous(info.patient) if deidentify else info.patient,
        origin="simulated" if simulated or "simulated" in info.source.lower() else "",
        is_edited=annotations.is_edited,
        beats=[beat._replace(time_s=beat.time_s - start_s) for beat in annotations.beats],
        remarks=sorted(annotations.remarks(start_s, end_s), key=lambda remark: remark.start_s),
        progress=progress or (lambda _: None),
    )
    writer = wfdb_writer if file_format == "wfdb" else edf_writer
    targets: list[Path] = writer.files(path)
    with staged(targets, source) as scratch:
        writer.write(excerpt, scratch / path.name)
    return targets


def checked_range(start_s: float, end_s: float | None, duration_s: float) -> tuple[float, float]:
    """The range, cut to the end of the input."""
    end_s = math.inf if end_s is None else end_s
    if not 0 <= start_s < end_s:
        raise InputError("the range must start at 0 s or later, and end after its start")
    if start_s >= duration_s:
        raise InputError(f"the range starts at {start_s:g} s, but the input lasts {duration_s:g} s")
    return start_s, min(end_s, duration_s)


def anonymous(patient: Patient) -> Patient:
    """Sex and age stay: they set the 12-lead ST limits."""
    age_years = patient.age_years and min(patient.age_years, _OLDEST_YEARS)
    return Patient(sex=patient.sex, age_years=age_years)
