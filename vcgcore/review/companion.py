"""Another program's file is never written to: its results and edits go in a companion recording.

A companion holds no samples. It is named after the file's content, so it survives a rename.
"""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from vcgcore.errors import VcgError
from vcgcore.formats import ImportOptions
from vcgcore.recording import SUFFIX, Recording, RecordingWriter, database
from vcgcore.settings import Settings
from vcgcore.stream import SignalFile

KEPT_WITHOUT_EDITS = 20

_PROBES = 16
_PROBE_BYTES = 4096
_PROBE_SAMPLES = 256


def _file_key(path: Path) -> str:
    """Tells files apart before it is known how to read them."""
    size = path.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for probe in range(_PROBES):
            file.seek(size * probe // _PROBES)
            digest.update(file.read(_PROBE_BYTES))
    return digest.hexdigest()[:16]


def _signal_key(file: SignalFile) -> str:
    """Tells apart two readings of one file, and equal headers over different signals."""
    digest = hashlib.sha256(repr((file.info.rate_hz, file.info.leads, file.n_samples)).encode())
    for probe in range(_PROBES):
        start = file.n_samples * probe // _PROBES
        samples_uv = np.nan_to_num(file.read_uv(start, start + _PROBE_SAMPLES))
        digest.update(np.rint(samples_uv).astype("<i8").tobytes())
    return digest.hexdigest()[:16]


def _newest_first(folder: Path, pattern: str) -> list[Path]:
    return sorted(folder.glob(pattern + SUFFIX), key=lambda path: -path.stat().st_mtime_ns)


def saved_options(path: Path, folder: Path) -> ImportOptions:
    """The details that the user gave when this file was last reviewed."""
    # Closing a plain descriptor of a recording would drop SQLite's locks on it.
    if path.suffix.lower() != SUFFIX and path.is_file():
        with suppress(OSError, VcgError, ValueError, LookupError, TypeError):
            with Recording(_newest_first(folder, f"{_file_key(path)}-*")[0]) as companion:
                saved = json.loads(companion.profile)
            return ImportOptions(**saved | {"leads": saved["leads"] and tuple(saved["leads"])})
    return ImportOptions()


def companion_path(path: Path, file: SignalFile, folder: Path) -> Path:
    return folder / f"{_file_key(path)}-{_signal_key(file)}{SUFFIX}"


def open_companion(path: Path, file: SignalFile, options: ImportOptions, folder: Path) -> Recording:
    """The companion from last time, or a new one."""
    companion = companion_path(path, file, folder)
    if not companion.exists():
        _remove_unedited(folder)
        patient = file.info.patient
        settings = Settings(sex=patient.sex, age_years=patient.age_years)
        profile = json.dumps(asdict(options))
        RecordingWriter.create(companion, file.info, settings, profile=profile).close()
    with suppress(OSError):
        os.utime(companion)
    return Recording(companion)


def _remove_unedited(folder: Path) -> None:
    """Results can be computed again, so only edits are worth their space for ever."""
    for path in _newest_first(folder, "*")[KEPT_WITHOUT_EDITS:]:
        with suppress(VcgError):
            with Recording(path) as companion:
                edited = companion.edits() or companion.edits(undone=True)
            if not edited:
                database.remove(path)
