"""`vcgmon analyze`: beats.csv, trends.csv, events.csv and alarms.csv of one input."""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from vcgcore.analysis import analyze_file, require_beats
from vcgcore.engine.second_core import collect_seldom, engine_type_for
from vcgcore.errors import InputError
from vcgcore.formats.export.cells import ANALYSIS_FILES, write_analysis
from vcgcore.recording import Recording
from vcgcore.recording.rerun import analyse_recording
from vcgcore.results import Output
from vcgcore.settings import ChangeSettings, Resume, Settings
from vcgcore.stream import SignalFile
from vcgmon import complain
from vcgmon.cli.analysis_options import add_beat_options, add_trend_options, chosen_settings
from vcgmon.cli.file_options import add_file_options
from vcgmon.cli.input_file import input_file, own_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="any supported file")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder to write in")
    add_trend_options(parser)
    add = parser.add_argument_group("ventricular tachycardia").add_argument
    add("--vt-beats", type=int, metavar="N", help="ventricular beats in a row, 3 to 30 (5)")
    add("--vt-rate", dest="vt_rate_bpm", type=int, metavar="BPM", help="above, 100 to 200 (100)")
    add_beat_options(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    collect_seldom()
    gaps: Counter[str] = Counter()
    with input_file(args.input, args) as file:
        if any((args.out / name).resolve() == args.input.resolve() for name in ANALYSIS_FILES):
            raise InputError("the results would overwrite it; choose another folder for --out")
        duration_s = file.n_samples / file.info.rate_hz
        outputs = require_beats(_outputs(file, args), duration_s)
        write_analysis(_watched(outputs, duration_s, gaps), args.out)
    if gaps[""] < gaps.total() / 2:
        reason = max(filter(None, gaps), key=gaps.__getitem__)
        complain(
            f"warning: {args.input}: {gaps.total() - gaps['']} of {gaps.total()} intervals "
            f"have no ST values. {reason}"
        )
    return 0


def _chosen(args: argparse.Namespace, base: Settings) -> Settings:
    given = {name: getattr(args, name) for name in ("vt_beats", "vt_rate_bpm")}
    return replace(chosen_settings(args, base), **{k: v for k, v in given.items() if v is not None})


def _outputs(file: SignalFile, args: argparse.Namespace) -> Iterator[Output]:
    own = own_settings(file)
    settings = _chosen(args, own)
    engine_type = engine_type_for(file.n_samples / file.info.rate_hz)
    if not isinstance(file, Recording):
        return analyze_file(file, settings, engine_type=engine_type)
    if settings == own:
        return analyse_recording(file, engine_type=engine_type)
    commands = [
        replace(c, settings=_chosen(args, c.settings)) if isinstance(c, ChangeSettings) else c
        for c in file.commands()
        if not isinstance(c, Resume)  # it would bring back a reference made with other settings
    ]
    return analyse_recording(file, settings, commands, engine_type=engine_type)


def _watched(outputs: Iterator[Output], duration_s: float, gaps: Counter[str]) -> Iterator[Output]:
    """Count the reasons for gaps, and show progress on a terminal."""
    shows_progress = sys.stderr.isatty()
    for output in outputs:
        gaps.update(point.gap_reason for point in output.points)
        if shows_progress and output.points:
            print(f"{output.points[-1].end_s / duration_s:4.0%}", end="\r", file=sys.stderr)
        yield output
    if shows_progress:
        print(" " * 4, end="\r", file=sys.stderr)
