"""`vcgmon` without a command: the window."""

import argparse
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from vcgcore.bed.plan import Handover, require_ecg
from vcgcore.bed.registry import running_beds
from vcgcore.devices.profile import Profile
from vcgcore.devices.replay import checked_speed
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.errors import InputError, SettingsError
from vcgcore.formats import ImportOptions, MissingDetails, open_signal
from vcgcore.processes.stopping import StopRequest, stop_signals
from vcgcore.recording import SUFFIX
from vcgcore.settings import Settings
from vcgmon import PRODUCT_NAME
from vcgmon.cli.amplifier_options import add_amplifier_options, profile_from
from vcgmon.cli.analysis_options import add_beat_options, add_trend_options, chosen_settings
from vcgmon.cli.bed_options import add_bed_options, outlets_from, patient_from
from vcgmon.cli.file_options import add_file_options, file_options
from vcgmon.setup.profiles import last_profile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="review this file")
    parser.add_argument("--demo", action="store_true", help="monitor the simulated patient")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="monitor a file as if live")
    parser.add_argument("--speed", type=float, metavar="N", help="of the demo or the replay")
    parser.add_argument(
        "--full-screen",
        action="store_true",
        help="fill the screen; with no other source, connect the last profile and keep trying",
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    add_trend_options(parser)
    add_beat_options(parser)
    add_amplifier_options(parser, required=False)
    add_file_options(parser)
    add_bed_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.version:
        from importlib.metadata import version

        print(PRODUCT_NAME, version("vcg-monitor"))
        return 0
    with stop_signals(with_console=False) as stop:
        if handover := Handover.received() or _bed_without_window(args):
            return _take_over(handover, stop)
        return _open(args, stop)


def _bed_without_window(args: argparse.Namespace) -> Handover | None:
    """One whose windows kept failing. The same command that started it gives it another."""
    if args.file or args.demo or args.replay:
        return None
    for status in running_beds().values():
        if status and "handover" in status:
            return Handover.from_text(status["handover"])
    return None


def _take_over(handover: Handover, stop: StopRequest) -> int:
    from vcgmon.shell.application import Application
    from vcgmon.shell.main_window import MainWindow

    plan = handover.plan
    make_window = partial(MainWindow, plan.default_settings, outlets=plan.outlets)
    with closing(Application(make_window, stop, full_screen=plan.full_screen)) as application:
        return application.run(lambda: application.window.join(handover))


def _open(args: argparse.Namespace, stop: StopRequest) -> int:
    _check_combination(args)
    settings = chosen_settings(args, Settings())
    options = file_options(args)
    outlets = outlets_from(args)
    if path := args.file or args.replay:
        _check_file(path, options, replaying=args.replay is not None)
    profile = _profile(args)

    from vcgmon.shell.application import Application
    from vcgmon.shell.main_window import MainWindow

    make_window = partial(MainWindow, settings, patient_from(args), outlets)
    with closing(Application(make_window, stop, full_screen=args.full_screen)) as application:
        window = application.window
        if args.demo:
            return application.run(lambda: window.start_demo(args.speed))
        if args.replay:
            return application.run(lambda: window.replay(args.replay, options, args.speed or 1.0))
        if args.file:
            return application.run(lambda: window.review_with_settings(args.file, options))
        if profile:
            return application.run(lambda: window.connect_to(profile, persist=args.full_screen))
        return application.run()


def _check_combination(args: argparse.Namespace) -> None:
    amplifier = args.amplifier or args.profile
    if sum(map(bool, (args.file, args.demo, args.replay, amplifier))) > 1:
        raise SettingsError("give only one of FILE, --demo, --replay and --amplifier")
    if args.port and not amplifier:
        raise SettingsError("--port needs --amplifier")
    if file_options(args) != ImportOptions() and not (args.file or args.replay):
        raise SettingsError("--rate, --unit and --leads describe a file: give FILE or --replay")
    if args.speed is not None:
        if not (args.demo or args.replay):
            raise SettingsError("--speed needs --demo or --replay")
        checked_speed(args.speed)


def _check_file(path: Path, options: ImportOptions, replaying: bool) -> None:
    # The window asks for missing details.
    with suppress(MissingDetails), closing(open_signal(path, options)) as file:
        try:
            require_ecg(file)
        except InputError as error:
            # A recording of a lead that was off still has a log to review.
            if replaying or path.suffix.lower() != SUFFIX:
                raise InputError(f"{path}: {error}") from error


def _profile(args: argparse.Namespace) -> Profile | None:
    if not (args.amplifier or args.profile):
        by_itself = args.full_screen and not (args.file or args.demo or args.replay)
        return last_profile() if by_itself else None
    profile = profile_from(args)
    port = Path(profile.port)
    if port.is_absolute() and not args.full_screen and not port.exists():
        with closing(SerialDevice(profile)) as device:
            device.open()  # raises, in the device's own words
    return profile
