"""The options that send a bed's results to the hospital record, for the window and `record`."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from vcgcore.errors import SettingsError
from vcgcore.hospital.receiver import Receiver, saved_options


def add_hl7_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "hospital record (values need a patient identifier)"
    ).add_argument
    add(
        "--hl7",
        metavar="HOST:PORT",
        help="send observations and alerts to this MLLP receiver, or off (default: as in Setup)",
    )
    add("--hl7-every", type=float, metavar="S", help="time between observations (default 60)")
    add("--hl7-tls", action="store_true", default=None, help="encrypt, and verify the receiver")
    add("--hl7-ca", metavar="FILE", help="TLS: trust this certificate, not the system's")
    add("--hl7-cert", metavar="FILE", help="TLS: the bed's own certificate")
    add("--hl7-key", metavar="FILE", help="TLS: its key, if that is in a file of its own")
    add("--hl7-authority", metavar="NAME", help="who assigns the patient identifiers (PID-3.4)")
    add("--hl7-unit", metavar="NAME", help="the care unit (PV1-3.1)")


def hl7_options(args: argparse.Namespace) -> dict[str, Any] | None:
    """For the bed's outlet: as given, or else as the setup screen saved them."""
    if args.hl7 in (None, "off"):
        for name, value in vars(args).items():
            if name.startswith("hl7_") and value is not None:
                raise SettingsError(f"--{name.replace('_', '-')} needs --hl7 HOST:PORT")
        return None if args.hl7 else saved_options()
    files = [args.hl7_ca, args.hl7_cert, args.hl7_key]
    ca_file, certificate_file, key_file = (str(Path(f).absolute()) if f else "" for f in files)
    receiver = Receiver(
        address=args.hl7,
        every_s=Receiver.every_s if args.hl7_every is None else args.hl7_every,
        tls=bool(args.hl7_tls) or any(file is not None for file in files),
        ca_file=ca_file,
        certificate_file=certificate_file,
        key_file=key_file,
        authority=args.hl7_authority or "",
        care_unit=args.hl7_unit or "",
    )
    receiver.tls_context()  # a bad file is refused now, not when the first alarm is due
    return asdict(receiver)
