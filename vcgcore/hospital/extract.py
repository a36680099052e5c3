"""What an export to the hospital record holds, whatever its format."""

import hashlib
import math
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from vcgcore.errors import InputError, SettingsError
from vcgcore.formats.export.signals import anonymous, checked_range
from vcgcore.hospital import codes
from vcgcore.hospital.er7 import in_whole_minutes_offset
from vcgcore.recording import Note, Recording
from vcgcore.review.companion import companion_path
from vcgcore.review.edits import Verdict
from vcgcore.review.findings import Findings
from vcgcore.review.kinds import CLINICAL
from vcgcore.review.narrowing import deidentified, narrowed
from vcgcore.review.verdicts import Finding
from vcgcore.stream import DeviceKind, Patient

USUAL_EVERY_S = 60.0
_YEARS = (1900, 2999)


@dataclass(frozen=True, kw_only=True)
class Choices:
    start_s: float = 0.0
    end_s: float | None = None
    deidentify: bool = False
    every_s: float | None = None
    patient_id: str = ""  # in place of the input's own
    start_time: datetime | None = None  # likewise
    authority: str = ""  # that assigns the patient identifiers

    def __post_init__(self) -> None:
        if self.every_s is not None and not 1 <= self.every_s < math.inf:
            raise SettingsError(f"observations must be 1 s or more apart, not {self.every_s:g}")
        if self.start_time and not _YEARS[0] <= self.start_time.year <= _YEARS[1]:
            raise SettingsError(f"the start time cannot be in the year {self.start_time.year}")


def parse_start_time(text: str) -> datetime:
    try:
        if len(text.strip()) <= len("2025-03-01"):
            raise ValueError("a date alone would be given a midnight that nobody stated")
        return datetime.fromisoformat(text.strip())
    except ValueError:
        raise SettingsError(
            f"the start time must be like 2025-03-01 14:30 or 2025-03-01T14:30+01:00, not {text!r}"
        ) from None


def verdict_text(finding: Finding) -> str:
    """Empty for a finding that nobody has judged."""
    if finding.verdict is Verdict.UNREVIEWED:
        return ""
    return f"Verdict: {finding.status}" + f" by {finding.signature}" * bool(finding.signature)


class Extract:
    """`warnings` say what was assumed or left out, by the choice that mends it. Show them."""

    def __init__(
        self, findings: Findings, choices: Choices, most_moments: float = math.inf
    ) -> None:
        if not len(findings.table):
            raise InputError(f"{findings.path}: there are no results to export yet")
        self.whole, self.choices = findings, choices
        self.start_s, self.end_s = checked_range(
            choices.start_s, choices.end_s, findings.duration_s
        )
        self.warnings: dict[str, str] = {}
        minutes = max(1, math.ceil((self.end_s - self.start_s) / USUAL_EVERY_S / most_moments))
        self.every_s = choices.every_s or minutes * USUAL_EVERY_S
        if minutes > 1 and not choices.every_s:
            self.warnings["every"] = f"to keep the file small, observations are {minutes} min apart"
        file = findings.file
        is_played = isinstance(file, Recording) and file.kind is not DeviceKind.LIVE
        self.production = not is_played and "simulated" not in findings.info.source.lower()
        if isinstance(file, Recording):
            source = file.identifier
        else:
            source = companion_path(findings.path, file, Path()).stem
        # Nothing in a de-identified export may match its twin that names the patient.
        self._key = _digest(source, choices.deidentify)
        self.equipment = uuid.UUID(self._key[:32], version=4)
        self.patient, self.is_pseudonym = self._patient()
        self.start_time = self._start_time()
        info = replace(findings.info, patient=self.patient, start_time=self.start_time)
        part = narrowed(findings, self.start_s, self.end_s)
        self.findings = replace(deidentified(part) if choices.deidentify else part, info=info)

    def identifier(self, *what: object) -> str:
        """The same in every export of this thing for this patient, whatever the range."""
        return _digest(self._key, self.patient.identifier, self.choices.authority, *what)[:32]

    def clock(self, time_s: float) -> datetime | None:
        if self.start_time is None:
            return None
        return (self.start_time + timedelta(seconds=time_s)).replace(microsecond=0)

    @property
    def notes(self) -> list[Note]:
        return [note for note in self.findings.notes if note.text.strip()]

    @property
    def clinical_findings(self) -> list[Finding]:
        """Each with its whole extent. One that is no longer about the heart must be withdrawn."""
        judged = self.findings.judged
        return [f for f in judged if f.kind in CLINICAL or f.found.kind in CLINICAL]

    @property
    def closing_note(self) -> str:
        """What holds for the range as a whole; empty if there is nothing to say."""
        findings, totals = self.findings, self.findings.totals
        parts = [findings.info.st_caution and f"{findings.info.st_caution}."]
        if totals.af_burden_pct:
            parts.append(f"Atrial fibrillation burden {totals.af_burden_pct:.1f} %.")
        if findings.conclusion:
            parts.append(f"Conclusion: {findings.conclusion.text}")
        if findings.conclusion or findings.sign_off.signings:
            parts.append(findings.sign_off.text)
        return "\n".join(filter(None, parts))

    def observations(self) -> Iterator[tuple[float, list[codes.Reading]]]:
        """Of each `every_s`, the last of the intervals that have the most values, and its end."""
        table = self.findings.table
        values = np.array([table.column(key) for key in codes.SENT_KEYS]).T
        counts = np.isfinite(values).sum(axis=1)
        slots = np.ceil(table.end_s / self.every_s - 1e-6)
        for rows in np.split(np.arange(len(table)), np.flatnonzero(np.diff(slots)) + 1):
            row = rows[::-1][counts[rows][::-1].argmax()]
            named = dict(zip(codes.SENT_KEYS, values[row].tolist(), strict=True))
            if readings := codes.readings(named, self.whole.system):
                yield float(table.end_s[row]), readings

    def _patient(self) -> tuple[Patient, bool]:
        patient, given = self.whole.info.patient, self.choices.patient_id.strip()
        own = patient.identifier.strip()
        if self.choices.deidentify:
            patient, own = anonymous(patient), ""
        elif given and own and given != own:
            self.warnings["patient-id"] = f"the input is of patient {own!r}, not of {given!r}"
        if given or own:
            return replace(patient, identifier=given or own), False
        pseudonym = f"VCG-{_digest(self._key, 'patient')[:12].upper()}"
        if not self.choices.deidentify:
            self.warnings["patient-id"] = (
                f"the input has no patient identifier, so the export has the stand-in {pseudonym}, "
                "which no hospital knows"
            )
        return replace(patient, identifier=pseudonym), True

    def _start_time(self) -> datetime | None:
        own = None if self.choices.deidentify else self.whole.info.start_time
        start = self.choices.start_time or own
        if start is None or not _YEARS[0] <= start.year <= _YEARS[1]:
            if not self.choices.deidentify:
                self.warnings["start-time"] = (
                    "the input has no start time, so the export has no clock times, only seconds "
                    "from the start"
                )
            return None
        if start.tzinfo is None:
            try:
                start = start.astimezone()
            except OSError:  # Windows knows no zone before 1970
                raise InputError("give the start time with its offset from UTC") from None
            self.warnings["start-time"] = (
                f"the start time has no zone, so this computer's is assumed: {start.isoformat()}"
            )
        return in_whole_minutes_offset(start)


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()
