"""The options that choose an amplifier and say how it is wired."""

import argparse
from dataclasses import replace
from typing import Any

from vcgcore.devices.amplifiers import amplifier_types
from vcgcore.devices.profile import POLARITIES, Profile
from vcgcore.errors import SettingsError
from vcgcore.leads.montage import MONTAGES
from vcgmon.setup.profiles import load_profile

_BOARD_OPTIONS = ("baud", "rate_hz", "uv_per_count", "counter_modulus", "polarity")
_WIRING_OPTIONS = ("montage", "channels", "inverted", "gains")


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip().upper() for name in text.split(","))


def _gains(text: str) -> dict[str, float]:
    try:
        return {name: float(gain) for name, gain in (item.split("=") for item in _names(text))}
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like X=1.02,Y=0.98") from None


def add_amplifier_options(
    parser: argparse.ArgumentParser, required: bool, *, port: bool = True
) -> None:
    group = parser.add_argument_group("amplifier")
    which = group.add_mutually_exclusive_group(required=required)
    names = list(amplifier_types())
    which.add_argument(
        "--amplifier", choices=names, type=str.lower, metavar="NAME", help=", ".join(names)
    )
    which.add_argument("--profile", metavar="NAME", help="a profile saved on the setup screen")
    if port:
        group.add_argument("--port", metavar="DEV", help="serial port; see 'vcgmon ports'")
    group.add_argument("--montage", choices=list(MONTAGES), type=str.lower, help="default: frank")
    group.add_argument(
        "--channels",
        type=_names,
        metavar="A,C,...",
        help="the electrode on each channel, in order; the one left out is the reference",
    )
    group.add_argument(
        "--invert", dest="inverted", type=_names, metavar="X,...", help="inputs wired in reverse"
    )
    group.add_argument(
        "--polarity", choices=POLARITIES, type=str.lower, help="of the whole board, once checked"
    )
    group.add_argument("--gains", type=_gains, metavar="X=1.02,...", help="factors for inputs")
    group.add_argument("--baud", type=int, help="default: the amplifier's usual rate")
    group.add_argument("--sample-rate", dest="rate_hz", type=float, metavar="HZ")
    group.add_argument(
        "--uv-per-count", type=float, metavar="UV", help="the scale of an olimex or generic board"
    )
    group.add_argument(
        "--counter",
        dest="counter_modulus",
        type=int,
        metavar="N",
        help="a generic board's first column counts samples, modulo N",
    )


def profile_from(args: argparse.Namespace) -> Profile:
    """The profile that the options describe; they override a saved profile's values."""
    given: dict[str, Any] = {
        key: value
        for key in ("port", *_WIRING_OPTIONS, *_BOARD_OPTIONS)
        if (value := getattr(args, key, None)) is not None
    }
    if args.profile is not None:
        saved = load_profile(args.profile)
        if given.get("montage", saved.montage) != saved.montage:
            given = {"channels": (), "inverted": (), "gains": {}} | given
        return replace(saved, **given)
    if args.amplifier is None:
        raise SettingsError("name the amplifier with --amplifier or --profile")
    if "port" in args and not (args.port or amplifier_types()[args.amplifier].usual_port):
        raise SettingsError("--amplifier needs --port: 'vcgmon ports' lists the ports")
    return Profile(args.amplifier, **given)
