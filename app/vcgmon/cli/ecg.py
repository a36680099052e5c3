"""`vcgmon ecg`: one page with the ECG of a moment in any input. It needs no display."""

import argparse
import math
from pathlib import Path

from vcgcore.errors import InputError, SettingsError, VcgError
from vcgcore.folders import reviews_folder
from vcgcore.review.ecg_page import page_of
from vcgcore.review.read_only import reviewed
from vcgmon import complain
from vcgmon.cli.file_options import add_file_options, file_options

_FORESIGHT_S = 900.0  # an episode that has begun at the moment is known by so much later


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="any supported file")
    parser.add_argument(
        "--at",
        type=float,
        default=0.0,
        metavar="S",
        help="the moment, in seconds from the start (default: the start)",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.pdf")
    parser.add_argument(
        "--paper",
        type=str.lower,
        choices=("a4", "letter"),
        default="a4",
        help="the paper's size (default: a4)",
    )
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.at < math.inf:
        raise SettingsError(f"--at must be 0 or more seconds from the start, not {args.at:g}")
    try:
        from vcgmon.paper.ecg_sheet import ecg_sheet
        from vcgmon.paper.pdf import PaperSize, application_without_display, write_pdf
    except ImportError as error:
        raise VcgError(f"the ECG page needs a system library that is missing: {error}") from error

    until_s = args.at + _FORESIGHT_S
    with reviewed(args.input, file_options(args), reviews_folder(), until_s=until_s) as findings:
        if args.at > findings.duration_s:
            raise InputError(
                f"{args.input}: --at {args.at:g} is after its end, at {findings.duration_s:g} s"
            )
        sheet = ecg_sheet(page_of(findings, args.at))
    _application = application_without_display()
    paper = PaperSize[args.paper.upper()]
    write_pdf(args.out, sheet.title, [sheet], source=args.input, paper=paper)
    for warning in findings.info.warnings:
        complain(f"warning: {args.input}: {warning}")
    return 0
