"""`vcgmon record`: monitor and record an amplifier without a window."""

import argparse
import math
import os
import sys
import threading
import time
from contextlib import closing, suppress
from pathlib import Path

from vcgcore.alarms.sounder import Sounder
from vcgcore.alarms.types import AlarmLogEntry
from vcgcore.bed.bed import Bed
from vcgcore.bed.error_log import BED_LOG, ErrorLog
from vcgcore.bed.host import Host
from vcgcore.bed.opening import make_outlet
from vcgcore.bed.plan import profile_title
from vcgcore.bed.session import Session
from vcgcore.bed.ward_defaults import load_defaults
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.errors import DeviceError, SettingsError
from vcgcore.messages.commands import CommandError
from vcgcore.messages.local_socket import Address
from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.processes.stopping import StopRequest, stop_signals
from vcgcore.recording import SUFFIX, Recording, RecordingError
from vcgmon.cli.amplifier_options import add_amplifier_options, profile_from
from vcgmon.cli.analysis_options import add_beat_options, add_trend_options, chosen_settings
from vcgmon.cli.bed_options import add_bed_options, outlets_from, patient_from

_POLL_S = 0.05
_LISTENER = "answer"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_amplifier_options(parser, required=True)
    parser.add_argument(
        "--out", required=True, type=Path, metavar=f"FILE{SUFFIX}", help="never overwritten"
    )
    parser.add_argument("--duration", type=float, metavar="S", help="default: until Ctrl+C")
    add_trend_options(parser)
    add_beat_options(parser)
    parser.add_argument(
        "--resume",
        action="store_true",
        help="go on with the interrupted recording at --out, with its patient and settings",
    )
    parser.add_argument("--sound", action="store_true", help="sound the alarms")
    add_bed_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.duration is not None and not 0 < args.duration < math.inf:
        raise SettingsError(f"the duration must be above 0 s, not {args.duration:g}")
    if args.out.suffix.lower() != SUFFIX and not args.out.exists():
        raise SettingsError(f"{args.out}: the name of a recording must end in {SUFFIX}")
    if args.resume and args.patient_id:
        with Recording(args.out) as recording:
            if (own := recording.patient.identifier) != args.patient_id:
                raise SettingsError(f"{args.out} is of patient {own!r}, not {args.patient_id!r}")
    profile = profile_from(args)
    outlets = [make_outlet(name, options) for name, options in outlets_from(args).items()]
    ward, warning = load_defaults()
    if warning:
        _say(f"Warning: {warning}")
    session = Session(
        SerialDevice(profile),
        chosen_settings(args, ward.settings),
        patient_from(args),
        args.out,
        title=profile_title(profile),
        resume=args.resume,
        limits=ward.limits,
        profile=profile.to_json(),
        duration_s=args.duration,
    )
    last_entry = _last_log_entry(args.out) if args.resume else None
    bed = Bed(session, outlets, Sounder() if args.sound else None, ward.volume)
    with stop_signals() as stop, closing(ErrorLog(BED_LOG)), closing(Host(bed, Address.new())):
        bed.start()
        try:
            _follow(bed, stop, last_entry)
        finally:
            # Only a person ends the watch. After a shutdown the station alarms, and --resume works.
            bed.close(discharged=stop.by_keyboard or bed.snapshot.phase is Phase.ENDED)
    return _conclude(session.snapshot())


def _last_log_entry(path: Path) -> AlarmLogEntry | None:
    with Recording(path) as recording:
        return next(reversed(recording.alarm_log()), None)


def _say(text: str) -> None:
    with suppress(OSError):  # a closed terminal or a full disk must not end the recording
        print(text, file=sys.stderr, flush=True)


def _follow(bed: Bed, stop: StopRequest, last_entry: AlarmLogEntry | None) -> None:
    """Report the start, warnings and the alarms after `last_entry`, until the end or a signal."""
    said: set[str] = set()
    asked = ""
    links: dict[str, tuple[str, bool]] = {}
    while (now := bed.snapshot).phase in (Phase.CONNECTING, Phase.RUNNING):
        if stop.made or (now.recording.problem and now.recording.path is None):
            return
        if now.info and now.recording.path:
            start = f"Recording {now.info.source} at {now.info.rate_hz:g} Hz. Ctrl+C stops it."
            warnings = [*now.info.warnings, now.link.message if now.link.connected else ""]
            warnings += [f"{now.sound_problem}: alarms cannot be heard"] * bool(now.sound_problem)
            for line in [start, *(f"Warning: {text}" for text in warnings if text)]:
                if (topic := line[:30]) not in said:
                    said.add(topic)
                    _say(line)
            for outlet in now.outlets:
                if outlet.line and links.get(outlet.name) != (outlet.explanation, outlet.well):
                    links[outlet.name] = outlet.explanation, outlet.well
                    _say(f"{outlet.line}. {outlet.explanation}".strip())
            if now.amplifier_question and now.amplifier_question != asked:
                _ask_about_amplifier(bed, now.amplifier_question)
            asked = now.amplifier_question
            log = now.alarm_log
            seen = next((i + 1 for i in reversed(range(len(log))) if log[i] == last_entry), 0)
            for last_entry in log[seen:]:
                _say(f"{last_entry.time_s:9.1f} s  {last_entry.text}")
        time.sleep(_POLL_S)


def _ask_about_amplifier(bed: Bed, question: str) -> None:
    """Put the question on the terminal, and wait for the answer on a thread of its own."""
    if not (sys.stdin and sys.stdin.isatty()):
        _say(f"{question} Nobody can answer here: end this by SIGTERM, and --resume on its port.")
        return

    def listen() -> None:
        with suppress(OSError, CommandError):
            while line := os.read(sys.stdin.fileno(), 200):  # input() would hold a lock at exit
                if (answer := line.strip().lower()) in (b"y", b"yes", b"n", b"no"):
                    bed.session.confirm_amplifier(answer.startswith(b"y"))
                    return

    _say(f"{question} Type yes or no.")
    if not any(thread.name == _LISTENER for thread in threading.enumerate()):
        threading.Thread(target=listen, name=_LISTENER, daemon=True).start()


def _conclude(last: Snapshot) -> int:
    if last.phase is Phase.FAILED:
        raise DeviceError(last.error)
    if last.recording.problem:
        raise RecordingError(last.recording.parting_problem or last.recording.problem)
    if last.recording.path is None:
        _say("Stopped before the amplifier answered: nothing was recorded.")
        return 0
    with Recording(last.recording.path) as recording:
        lost = sum(gap.n_samples for _, gap in recording.gaps())
        _say(
            f"Recorded {recording.duration_s:.1f} s to {recording.path}: "
            f"{recording.n_samples - lost} samples received, {lost} lost."
        )
    if not last.discharged:
        _say("The patient was not discharged: --resume goes on with this recording.")
    return 0
