"""`vcgmon report`: the PDF report of any input, with its reviewer's edits. It needs no display."""

import argparse
import sys
from pathlib import Path

from vcgcore.errors import VcgError
from vcgcore.review.edits import ChangeAnalysis
from vcgcore.review.read_only import reviewed
from vcgmon.cli import complain
from vcgmon.cli.file_options import add_file_options, file_options
from vcgmon.folders import reviews_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="any supported file")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.pdf")
    parser.add_argument(
        "--unedited",
        action="store_true",
        help="the analysis as shown live, without the reviewer's changes to it",
    )
    parser.add_argument("--interval", type=float, metavar="S", help="seconds in each average")
    parser.add_argument(
        "--admitted-with-st-elevation",
        action="store_true",
        help="report ST resolution, and episodes as re-elevation from the lowest level",
    )
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    changes: dict[str, object] = {} if args.interval is None else {"interval_s": args.interval}
    if args.admitted_with_st_elevation:
        changes["admitted_with_st_elevation"] = True
    edits = [ChangeAnalysis(changes)]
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
