"""`vcgmon export`: any input as WFDB or EDF+, or its results as CSV, HL7 or FHIR."""

import argparse
import math
import os
from contextlib import ExitStack, closing
from pathlib import Path

from vcgcore.errors import InputError, VcgError
from vcgcore.folders import reviews_folder
from vcgcore.formats import open_signal
from vcgcore.formats.export import (
    SIGNAL_FORMATS,
    export_beats,
    export_events,
    export_signal,
    export_trends,
)
from vcgcore.formats.export.signals import checked_range
from vcgcore.hospital.export import HOSPITAL_FORMATS, export_fhir, export_hl7, extract_for
from vcgcore.hospital.extract import Choices, parse_start_time
from vcgcore.review.findings import Findings
from vcgcore.review.read_only import reviewed
from vcgcore.stream import SignalFile
from vcgmon import complain
from vcgmon.cli.file_options import add_file_options, file_options

_TABLES = ("trends", "events", "beats")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="any supported file")
    parser.add_argument("--out", required=True, help="a file, or a folder to write in")
    parser.add_argument(
        "--format",
        type=lambda name: name.lower().removesuffix("+"),
        choices=(*SIGNAL_FORMATS, *_TABLES, "csv", *HOSPITAL_FORMATS),
        help="csv writes both trends.csv and events.csv in the folder --out; "
        "not needed if --out ends in .hea, .edf, .csv, .hl7 or .json (fhir)",
    )
    parser.add_argument(
        "--start", "--from", type=float, default=0.0, metavar="S", help="from this second"
    )
    parser.add_argument("--end", "--to", type=float, metavar="S", help="up to this second")
    parser.add_argument(
        "--deidentify",
        "--de-identify",
        action="store_true",
        help="leave out name, identifier, bed, date and notes",
    )
    parser.add_argument(
        "--unedited",
        action="store_true",
        help="the analysis as shown live, without the reviewer's changes to it",
    )
    parser.add_argument(
        "--no-annotations", action="store_true", help="the signal alone, which needs no analysis"
    )
    add = parser.add_argument_group("for hl7 and fhir").add_argument
    add("--patient-id", metavar="TEXT", help="in place of the input's own")
    add("--authority", help="who assigns that identifier: a name for hl7, a URI for fhir")
    add("--start-time", metavar="TIME", help="of the first sample, such as 2025-03-01T14:30+01:00")
    add("--every", type=float, metavar="S", help="time between observations (default 60)")
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    out, file_format = _target(args)
    choices = _hospital_choices(args, file_format)
    with ExitStack() as stack:
        file, findings = _open(args, stack, signal_is_enough=file_format in SIGNAL_FORMATS)
        for warning in file.info.warnings:
            complain(f"warning: {args.input}: {warning}")
        checked_range(args.start, args.end, file.n_samples / file.info.rate_hz)
        if findings and file_format in HOSPITAL_FORMATS:
            written = _export_for_hospital(findings, out, file_format, choices)
        elif findings and file_format not in SIGNAL_FORMATS:
            written = _export_tables(findings, out, file_format, args)
        else:
            written = export_signal(
                file,
                out,
                file_format,
                start_s=args.start,
                end_s=args.end,
                deidentify=args.deidentify,
                annotations=findings.annotations() if findings else None,
                source=args.input,
            )
    print(*written, sep="\n")
    return 0


def _target(args: argparse.Namespace) -> tuple[Path, str]:
    """The file to write and its format; for `csv`, the folder."""
    out = Path(args.out)
    is_folder = out.is_dir() or args.out.endswith(("/", os.sep))
    table = "events" if "event" in out.stem.lower() else "trends"
    table = "beats" if out.stem.lower() == "beats" else table
    suffixes = SIGNAL_FORMATS | HOSPITAL_FORMATS
    by_suffix = {suffix: name for name, suffix in suffixes.items()} | {".csv": table}
    implied = None if is_folder else by_suffix.get(out.suffix.lower())
    file_format = args.format or implied
    if not file_format:
        raise InputError(
            "say what to write with --format: wfdb, edf, trends, events, beats, csv, hl7 or fhir"
        )
    if implied in _TABLES and file_format == "csv":
        return out, table
    if implied and implied != file_format and not {implied, file_format} <= set(_TABLES):
        raise InputError(f"--format {file_format} does not write a {out.suffix} file")
    if is_folder and file_format in _TABLES:
        out /= f"{file_format}.csv"
    elif is_folder and file_format in suffixes:
        stem = "ecg" if args.deidentify else args.input.stem  # which often names the patient
        out /= stem + HOSPITAL_FORMATS.get(file_format, "")
    return out, file_format


def _hospital_choices(args: argparse.Namespace, file_format: str) -> Choices:
    for name in ("patient_id", "authority", "start_time", "every"):
        if getattr(args, name) is not None and file_format not in HOSPITAL_FORMATS:
            raise InputError(f"--{name.replace('_', '-')} is only for --format hl7 and fhir")
    return Choices(
        start_s=args.start,
        end_s=args.end,
        deidentify=args.deidentify,
        every_s=args.every,
        patient_id=args.patient_id or "",
        start_time=None if args.start_time is None else parse_start_time(args.start_time),
        authority=args.authority or "",
    )


def _open(
    args: argparse.Namespace, stack: ExitStack, signal_is_enough: bool
) -> tuple[SignalFile, Findings | None]:
    options, failure = file_options(args), None
    if not (signal_is_enough and args.no_annotations):
        try:
            findings = stack.enter_context(
                reviewed(args.input, options, reviews_folder(), edited=not args.unedited)
            )
            return findings.file, findings
        except InputError as error:
            if not signal_is_enough:
                raise
            failure = error
    # A signal that cannot be analysed, such as one sampled too slowly, can still be converted.
    file = stack.enter_context(closing(open_signal(args.input, options)))
    if failure:
        complain(f"warning: exported without annotations: {failure}")
    return file, None


def _export_for_hospital(
    findings: Findings, out: Path, file_format: str, choices: Choices
) -> list[Path]:
    extract = extract_for(file_format, findings, choices)
    for option, warning in extract.warnings.items():
        complain(f"warning: {warning} (see --{option})")
    if file_format == "hl7":
        return export_hl7(extract, out)
    try:
        from vcgmon.paper.pdf import application_without_display
        from vcgmon.report.answers import in_plain_text
        from vcgmon.report.pdf import write_report
    except ImportError as error:
        raise VcgError(f"the report needs a system library that is missing: {error}") from error
    _application = application_without_display()
    return export_fhir(extract, out, write_report, in_plain_text(extract.findings))


def _export_tables(
    findings: Findings, out: Path, file_format: str, args: argparse.Namespace
) -> list[Path]:
    if file_format == "beats":
        beats = findings.beats(args.start, math.inf if args.end is None else args.end)
        return export_beats(beats, out, source=args.input)
    paths = {name: out / f"{name}.csv" if file_format == "csv" else out for name in _TABLES}
    common = {"start_s": args.start, "end_s": args.end, "source": args.input}
    written = []
    if file_format != "events":
        written += export_trends(findings.points(), paths["trends"], **common)
    if file_format != "trends":
        written += export_events(
            findings.annotations(), paths["events"], deidentify=args.deidentify, **common
        )
    return written
