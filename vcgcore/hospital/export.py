"""Write findings as a file of HL7 messages or a FHIR bundle."""

import json
from collections.abc import Callable
from pathlib import Path

from vcgcore.formats.export.destination import staged
from vcgcore.hospital.extract import Choices, Extract
from vcgcore.hospital.fhir import MOST_MOMENTS, check_authority, fhir_bundle, needs_escapes
from vcgcore.hospital.hl7_file import hl7_messages
from vcgcore.review.findings import Findings
from vcgcore.review.reanalysis import Progress

HOSPITAL_FORMATS = {"hl7": ".hl7", "fhir": ".json"}

ReportWriter = Callable[[Findings, Path, Progress], object]


def extract_for(file_format: str, findings: Findings, choices: Choices) -> Extract:
    if file_format == "hl7":
        return Extract(findings, choices)
    check_authority(choices.authority)
    extract = Extract(findings, choices, MOST_MOMENTS)
    if choices.authority and needs_escapes(choices.authority + extract.patient.identifier):
        extract.warnings["authority"] = (
            "the identifier holds one of | , $ \\ and cannot safely be searched for, so the first "
            "post adds a Patient, which the hospital must link to its own"
        )
    return extract


def export_hl7(extract: Extract, path: Path, progress: Progress = lambda _: None) -> list[Path]:
    """One message after another, in UTF-8, with a carriage return after each segment."""
    length_s = extract.end_s - extract.start_s
    with staged([path], extract.whole.path) as scratch, (scratch / path.name).open("wb") as file:
        for time_s, message in hl7_messages(extract):
            progress(min(max(time_s - extract.start_s, 0.0) / length_s, 1.0))
            file.write(message.encode())
    return [path]


def export_fhir(
    extract: Extract,
    path: Path,
    write_report: ReportWriter,
    conclusion: str,
    progress: Progress = lambda _: None,
) -> list[Path]:
    with staged([path], extract.whole.path) as scratch:
        report = scratch / f"{path.name}.pdf"
        write_report(extract.findings, report, progress)
        bundle = fhir_bundle(extract, report.read_bytes(), conclusion)
        (scratch / path.name).write_text(json.dumps(bundle, separators=(",", ":")) + "\n")
    return [path]
