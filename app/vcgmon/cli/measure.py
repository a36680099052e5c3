"""`vcgmon measure`: one line of JSON for each input's average beat."""

import argparse
import json
from pathlib import Path

from vcgcore.analysis import named_values, whole_point
from vcgcore.errors import VcgError
from vcgcore.formats.export.cells import derived_leads
from vcgcore.stream import blocks_uv
from vcgmon import BAD_INPUT, complain
from vcgmon.cli.analysis_options import add_beat_options, chosen_settings
from vcgmon.cli.file_options import add_file_options
from vcgmon.cli.input_file import input_file, own_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", type=Path, nargs="+", metavar="INPUT", help="any supported file")
    add_beat_options(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    """Go on past a bad file, and say so in the exit status."""
    status = 0
    for path in args.inputs:
        try:
            line = _line(path, args)
        except VcgError as error:
            complain(error)
            status = BAD_INPUT
        else:
            print(line, flush=True)
    return status


def _line(path: Path, args: argparse.Namespace) -> str:
    with input_file(path, args) as file:
        settings = chosen_settings(args, own_settings(file))
        info = file.info
        point = whole_point(blocks_uv(file), file.n_samples, info.rate_hz, info.leads, settings)
        values = {
            key: float(f"{value:.6g}") if isinstance(value, float) else value
            for key, value in named_values(point).items()
        }
        about = {"derived_leads": derived_leads(point) or None, "warnings": file.info.warnings}
        return json.dumps({"file": str(path), **values, **about}, allow_nan=False)
