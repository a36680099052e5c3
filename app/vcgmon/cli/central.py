"""`vcgmon central`: the central station, as a window or as JSON lines.

The window and the sentinel, which has the link and the sound, are two processes under a keeper.
Each replaces the other when it fails.
"""

import argparse
import os
import subprocess
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from vcgcore.bed.error_log import BED_LOG, WINDOW_LOG, ErrorLog
from vcgcore.errors import SettingsError
from vcgcore.messages.local_socket import Address
from vcgcore.processes.launch import Membership, keep, launch
from vcgcore.processes.stopping import StopRequest, stop_signals
from vcgcore.ward.keys import Key, read_key
from vcgcore.ward.log import keep_log
from vcgmon.central.notes import ADDRESS
from vcgmon.cli.ward_options import checked_key

_FIRST_WINDOW, _WINDOW, _SENTINEL = _PARTS = "first-window", "window", "sentinel"
_STOP_POLL_MS = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--ward", type=Path, metavar="KEY", help="the station's key file")
    source.add_argument("--demo", action="store_true", help="show eight simulated patients")
    form = parser.add_mutually_exclusive_group()
    form.add_argument(
        "--json", action="store_true", help="no window or sound: print each bed once a second"
    )
    form.add_argument("--full-screen", action="store_true", help="fill the screen")
    parser.add_argument("--part", choices=_PARTS, help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> int:
    if not (args.ward or args.demo):
        raise SettingsError("give the station's key with --ward KEY, or try --demo")
    if args.part:
        return _run_part(args)
    with ExitStack() as stack:
        stop = stack.enter_context(stop_signals())
        if args.demo:
            from vcgmon.central.demo import demo_ward

            args.ward = stack.enter_context(demo_ward())
        key = checked_key(args.ward, "station")
        if args.json:
            from vcgmon.central.json_lines import print_ward

            keep_log(key.name)
            print_ward(key, stop)
        elif not stop.made:
            address = Address.new()
            stack.callback(address.remove)
            os.environ[ADDRESS] = address.text
            return keep(_command(args, _FIRST_WINDOW))
    return 0


def _command(args: argparse.Namespace, part: str) -> list[str]:
    return ["central", f"--ward={args.ward}", "--part", part, *["--full-screen"] * args.full_screen]


def _launch(args: argparse.Namespace, part: str) -> subprocess.Popen[bytes]:
    return launch(_command(args, part), {})


def _run_part(args: argparse.Namespace) -> int:
    if ADDRESS not in os.environ:
        raise SettingsError("--part is for the station's own use")
    key, address = read_key(args.ward, "station"), Address.from_text(os.environ[ADDRESS])
    with stop_signals(with_console=False) as stop:
        membership = Membership(stop.make)
        if args.part == _SENTINEL:
            from vcgmon.central.sentinel import Sentinel

            keep_log(key.name)
            with closing(ErrorLog(BED_LOG)):
                Sentinel(key, address, partial(_launch, args, _WINDOW), stop).run()
            return 0
        return _run_window(args, key, address, stop, membership)


def _run_window(
    args: argparse.Namespace, key: Key, address: Address, stop: StopRequest, member: Membership
) -> int:
    from vcgmon.shell.application import qt_application

    application = qt_application()

    from PySide6.QtCore import QTimer

    from vcgmon.central.feed import Feed

    with closing(Feed(key, address, partial(_launch, args, _SENTINEL))) as feed:
        from vcgmon.bedside.keep_awake import KeepAwake
        from vcgmon.central.window import StationWindow, warm_up

        warm_up(opengl=args.part == _FIRST_WINDOW)  # the graphics driver may be what crashed
        keep_log(f"{key.name}-window")
        awake, window = KeepAwake(), StationWindow(feed)
        errors = ErrorLog(WINDOW_LOG, window.show_error)
        window.setGeometry(window.screen().availableGeometry())  # there may be no window manager
        (window.showFullScreen if args.full_screen else window.showMaximized)()

        def stop_if_asked() -> None:
            # A station that is killed is not silent: its beds alarm.
            if stop.made or feed.told_to_stop or member.keeper_died:
                application.exit(0)

        poll = QTimer(interval=_STOP_POLL_MS)
        poll.timeout.connect(stop_if_asked)
        poll.start()
        status = application.exec()
        window.shut_down()
        awake.release()
        errors.close()
    return status
