"""`vcgmon emulate`: an amplifier on a pseudo-terminal, until it is interrupted."""

import argparse
import contextlib
import signal
import sys
import threading
from functools import partial
from pathlib import Path

from vcgcore.devices.emulation.cyton import CytonFirmware
from vcgcore.devices.emulation.faults import Fault, FaultKind
from vcgcore.errors import SettingsError
from vcgcore.stream import SignalFile
from vcgmon.cli.amplifier_options import add_amplifier_options, profile_from
from vcgmon.cli.file_options import add_file_options, file_options

_FAULT_FORM = "KIND:AT[:SECONDS[:ELECTRODE]]"


def _fault(text: str) -> Fault:
    kind, *fields = text.split(":")
    try:
        if len(fields) > 3:
            raise ValueError(text)
        times_s = dict(zip(("at_s", "duration_s"), map(float, fields[:2]), strict=False))
        return Fault(FaultKind(kind.lower()), **times_s, electrode="".join(fields[2:]).upper())
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not {_FAULT_FORM} with a KIND of {', '.join(FaultKind)}"
        ) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--replay", type=Path, metavar="FILE", help="played in a loop; default: the demo patient"
    )
    parser.add_argument(
        "--speed", type=float, default=1.0, metavar="N", help="'inf': as fast as the port is read"
    )
    parser.add_argument(
        "--fault",
        type=_fault,
        action="append",
        default=[],
        metavar=_FAULT_FORM,
        help=f"{', '.join(FaultKind)}; AT is in seconds from the first sample; may be repeated",
    )
    parser.add_argument("--daisy", action="store_true", help="fit the Cyton with a Daisy module")
    parser.add_argument("--firmware", type=int, choices=(2, 3), help="the Cyton's; default: 3")
    add_amplifier_options(parser, required=True, port=False)
    add_file_options(parser)
    parser.epilog = "With --baud, a host that opens the port at another rate reads rubbish."


def _signal(args: argparse.Namespace) -> SignalFile:
    if args.replay is None:
        from vcgcore.simulation import demo_patient

        return demo_patient()
    from vcgcore.formats import open_signal

    return open_signal(args.replay, file_options(args))


def run(args: argparse.Namespace) -> int:
    profile = profile_from(args)
    cyton = profile.amplifier.endswith("cyton")
    if (args.daisy or args.firmware) and not cyton:
        raise SettingsError("only the Cyton takes --daisy and --firmware")
    firmware = partial(CytonFirmware, daisy=args.daisy, version=args.firmware or 3)
    from vcgcore.devices.emulation.emulator import Emulator

    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with (
        contextlib.closing(_signal(args)) as file,
        Emulator(
            profile,
            file,
            speed=args.speed,
            faults=args.fault,
            firmware=firmware if cyton else None,
            strict_baud=args.baud is not None,
        ) as emulator,
    ):
        print(emulator.profile.port, flush=True)
        print(f"Emulating {profile.description}. Ctrl+C stops it.", file=sys.stderr)
        while not stop.is_set() and not emulator.wait(0.1):
            pass
    accounts = emulator.accounts
    print(f"{accounts.sent} samples sent, {accounts.missed} missed.", file=sys.stderr)
    return 0
