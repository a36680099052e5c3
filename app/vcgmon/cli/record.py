"""`vcgmon record`: monitor and record an amplifier without a window."""

import argparse
import math
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vcgcore.alarms.types import AlarmLogEntry
from vcgcore.bed import Phase, Session, Snapshot
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.errors import DeviceError, SettingsError
from vcgcore.recording import SUFFIX, Recording, RecordingError
from vcgcore.settings import Settings
from vcgcore.stream import Patient
from vcgmon.cli.amplifier_options import add_amplifier_options, profile_from
from vcgmon.cli.analysis_options import add_beat_options, add_trend_options, chosen_settings

_POLL_S = 0.05
_STOP_SIGNALS = [getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP")]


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
    patient = parser.add_argument_group("patient")
    for option in ("--bed", "--patient-id", "--name"):
        patient.add_argument(option, default="", metavar="TEXT")


def run(args: argparse.Namespace) -> int:
    if args.duration is not None and not 0 < args.duration < math.inf:
        raise SettingsError(f"the duration must be above 0 s, not {args.duration:g}")
    if args.out.suffix.lower() != SUFFIX and not args.out.exists():
        raise SettingsError(f"{args.out}: the name of a recording must end in {SUFFIX}")
    profile = profile_from(args)
    session = Session(
        SerialDevice(profile),
        chosen_settings(args, Settings()),
        Patient(args.bed, args.patient_id, args.name, args.sex or "", args.age_years),
        args.out,
        resume=args.resume,
        profile=profile.to_json(),
        duration_s=args.duration,
    )
    last_entry = _last_log_entry(args.out) if args.resume else None
    with _caught_signals() as caught:
        session.start()
        try:
            _follow(session, caught, last_entry)
        finally:
            session.close()
    return _conclude(session.snapshot())


def _last_log_entry(path: Path) -> AlarmLogEntry | None:
    with Recording(path) as recording:
        return next(reversed(recording.alarm_log()), None)


@contextmanager
def _caught_signals() -> Iterator[list[int]]:
    caught: list[int] = []
    # Under nohup, SIGHUP is ignored and must stay so.
    numbers = [n for n in _STOP_SIGNALS if n and (n.name != "SIGHUP" or not signal.getsignal(n))]
    previous = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in numbers}
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _say(text: str) -> None:
    with suppress(OSError):  # a closed terminal or a full disk must not end the recording
        print(text, file=sys.stderr, flush=True)


def _follow(session: Session, caught: list[int], last_entry: AlarmLogEntry | None) -> None:
    """Report the start, warnings and the alarms after `last_entry`, until the end or a signal."""
    said: set[str] = set()
    while (now := session.snapshot()).phase in (Phase.CONNECTING, Phase.RUNNING):
        if caught or (now.recording.problem and now.recording.path is None):
            return
        if now.info and now.recording.path:
            start = f"Recording {now.info.source} at {now.info.rate_hz:g} Hz. Ctrl+C stops it."
            warnings = [*now.info.warnings, now.link.message if now.link.connected else ""]
            for line in [start, *(f"Warning: {text}" for text in warnings if text)]:
                if (topic := line[:30]) not in said:
                    said.add(topic)
                    _say(line)
            log = now.alarm_log
            seen = next((i + 1 for i in reversed(range(len(log))) if log[i] == last_entry), 0)
            for last_entry in log[seen:]:
                _say(f"{last_entry.time_s:9.1f} s  {last_entry.text}")
        time.sleep(_POLL_S)


def _conclude(last: Snapshot) -> int:
    if last.phase is Phase.FAILED:
        raise DeviceError(last.error)
    if last.recording.problem:
        kept = f"; the first {last.recording.recorded_s:.0f} s are saved"
        raise RecordingError(last.recording.problem + kept * bool(last.recording.path))
    if last.recording.path is None:
        _say("Stopped before the amplifier answered: nothing was recorded.")
        return 0
    with Recording(last.recording.path) as recording:
        lost = sum(gap.n_samples for _, gap in recording.gaps())
        _say(
            f"Recorded {recording.duration_s:.1f} s to {recording.path}: "
            f"{recording.n_samples - lost} samples received, {lost} lost."
        )
    return 0
