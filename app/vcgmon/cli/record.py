"""`vcgmon record`: monitor and record an amplifier without a window."""

import argparse
import math
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

from vcgcore.alarms.sounder import Sounder
from vcgcore.alarms.types import AlarmLogEntry
from vcgcore.bed.bed import Bed
from vcgcore.bed.host import Host
from vcgcore.bed.launch import StopRequest, stop_signals
from vcgcore.bed.opening import make_outlet
from vcgcore.bed.plan import profile_title
from vcgcore.bed.session import Session
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.errors import DeviceError, SettingsError
from vcgcore.messages.local_socket import Address
from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.recording import SUFFIX, Recording, RecordingError
from vcgcore.settings import Settings
from vcgmon.cli.amplifier_options import add_amplifier_options, profile_from
from vcgmon.cli.analysis_options import add_beat_options, add_trend_options, chosen_settings
from vcgmon.cli.bed_options import add_bed_options, outlets_from, patient_from

_POLL_S = 0.05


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
    session = Session(
        SerialDevice(profile),
        chosen_settings(args, Settings()),
        patient_from(args),
        args.out,
        title=profile_title(profile),
        resume=args.resume,
        profile=profile.to_json(),
        duration_s=args.duration,
    )
    last_entry = _last_log_entry(args.out) if args.resume else None
    bed = Bed(session, outlets, Sounder() if args.sound else None)
    with stop_signals() as stop, closing(Host(bed, Address.new())):
        bed.start()
        try:
            _follow(bed, stop, last_entry)
        finally:
            bed.close()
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
