"""`vcgmon report`: the PDF report of any input, with its reviewer's edits. It needs no display."""

import argparse
import sys
from dataclasses import fields
from pathlib import Path

from vcgcore.errors import VcgError
from vcgcore.folders import reviews_folder
from vcgcore.review.edits import ChangeAnalysis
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
    try:
        from PySide6.QtGui import QGuiApplication

        from vcgmon.report.pdf import write_report
    except ImportError as error:
        raise VcgError(f"the report needs a system library that is missing: {error}") from error

    with reviewed(
        args.input,
        file_options(args),
        reviews_folder(),
        edited=not args.unedited,
        further_edits=edits,
    ) as findings:
        for warning in findings.info.warnings:
            complain(f"warning: {args.input}: {warning}")
        # Only X11 and Wayland need a display; elsewhere the native platform brings the fonts.
        platform = ["-platform", "offscreen"] if sys.platform == "linux" else []
        _application = QGuiApplication.instance() or QGuiApplication(["vcgmon", *platform])
        write_report(findings, args.out)
    return 0
