"""`vcgmon report`: the PDF report of any input, with its reviewer's edits. It needs no display."""

import argparse
import math
from dataclasses import fields
from pathlib import Path

from vcgcore.errors import VcgError
from vcgcore.folders import reviews_folder
from vcgcore.formats.export.signals import checked_range
from vcgcore.review.edits import ChangeAnalysis
from vcgcore.review.narrowing import narrowed
from vcgcore.review.read_only import reviewed
from vcgcore.review.signature import Signature
from vcgcore.settings import Settings
from vcgmon import complain
from vcgmon.cli.analysis_options import add_beat_options, add_trend_options
from vcgmon.cli.file_options import add_file_options, file_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="any supported file")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.pdf")
    parser.add_argument(
        "--from",
        "--start",
        dest="start",
        type=float,
        default=0.0,
        metavar="S",
        help="from this second",
    )
    parser.add_argument(
        "--to", "--end", dest="end", type=float, metavar="S", help="up to this second"
    )
    parser.add_argument(
        "--full-disclosure", action="store_true", help="add every beat, half an hour to a page"
    )
    parser.add_argument(
        "--unedited",
        action="store_true",
        help="the analysis as shown live, without the reviewer's changes to it",
    )
    add_trend_options(parser)
    add_beat_options(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    given = {field.name: getattr(args, field.name, None) for field in fields(Settings)}
    changes = {name: value for name, value in given.items() if value is not None}
    edits = [ChangeAnalysis(changes, signature=Signature.now())]
    checked_range(args.start, args.end, math.inf)  # before a long analysis
    try:
        from vcgmon.paper.pdf import application_without_display
        from vcgmon.report.pdf import write_report
    except ImportError as error:
        raise VcgError(f"the report needs a system library that is missing: {error}") from error

    with reviewed(
        args.input,
        file_options(args),
        reviews_folder(),
        edited=not args.unedited,
        further_edits=edits,
    ) as whole:
        findings = narrowed(whole, args.start, args.end)
        for warning in findings.info.warnings:
            complain(f"warning: {args.input}: {warning}")
        _application = application_without_display()
        write_report(findings, args.out, full_disclosure=args.full_disclosure)
    return 0
