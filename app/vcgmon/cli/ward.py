"""`vcgmon ward`: make a ward's keys, run its broker, and add or revoke keys."""

import argparse
import sys
from pathlib import Path

from vcgcore.ward import broker
from vcgcore.ward.folder import WardFolder
from vcgcore.ward.keys import WardError, number_of, role_of

_THIS_COMPUTER = ("localhost", "127.", "::1")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    made = {}
    for name, action, text in (
        ("create", _create, "write the broker's configuration and a key for each bed and station"),
        ("serve", _serve, "run the installed Mosquitto in the foreground"),
        ("add", _add, "write the key of one more bed, or replace a revoked key"),
        ("revoke", _revoke, "shut a lost key out, at once and for good"),
        ("list", _list, "print every key's name and whether it is valid"),
    ):
        made[name] = actions.add_parser(name, help=text, description=text, allow_abbrev=False)
        made[name].add_argument("folder", type=Path, metavar="DIR", help="the ward's folder")
        made[name].set_defaults(action=action)
    create = made["create"].add_argument
    create("--host", required=True, metavar="NAME", help="the broker, as the beds will reach it")
    create("--port", type=int, default=8883, metavar="N", help="default: 8883")
    create("--beds", type=int, required=True, metavar="N")
    create("--name", default="Ward", metavar="TEXT", help="shown at the station")
    whose = made["create"].add_mutually_exclusive_group().add_argument
    whose("--listen", metavar="ADDRESS", help="where the broker listens; default: at --host")
    whose(
        "--broker-ca",
        type=Path,
        metavar="FILE",
        help="use the hospital's own broker, whose certificate this authority (PEM) has signed",
    )
    add = made["add"].add_argument
    add("names", nargs="*", metavar="NAME", help="such as bed-9 or station-2")
    add("--beds", type=int, metavar="N", help="this many more beds; default: 1")
    made["revoke"].add_argument("key", metavar="NAME", help="such as bed-2, or a copy of the key")


def run(args: argparse.Namespace) -> int:
    args.action(args)
    return 0


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _create(args: argparse.Namespace) -> None:
    folder = WardFolder.create(
        args.folder,
        args.host,
        args.port,
        args.beds,
        title=args.name,
        listen=args.listen,
        broker_authority=args.broker_ca,
    )
    for key in folder.keys:
        print(folder.key_path(key.name))
    if args.broker_ca:
        _say(f"Give the broker {broker.AUTHORITY}, {broker.REVOKED} and {broker.RIGHTS}.")
    else:
        _say(f"Start the broker with: vcgmon ward serve {args.folder}")
    _say("Carry each key to its own computer, and keep the rest of the folder private.")


def _serve(args: argparse.Namespace) -> None:
    ward = WardFolder(args.folder).ward
    address, port = broker.listener(args.folder)
    program = broker.find_mosquitto()
    if broker.check_listener(address, port) and not ward.host.startswith(_THIS_COMPUTER):
        _say(
            f"Warning: {address} is a loopback address here, which no other computer can reach. "
            f"Change the 'listener' line of {args.folder / broker.CONFIGURATION}."
        )
    _say(f"Serving {ward.title} on {address} port {port}. Ctrl+C stops it.")
    broker.become_broker(args.folder, program)


def _add(args: argparse.Namespace) -> None:
    if args.names and args.beds is not None:
        raise WardError("give names or --beds, not both")
    folder = WardFolder(args.folder)
    names = args.names or folder.next_names("bed", 1 if args.beds is None else args.beds)
    folder.add(names)
    for name in names:
        print(folder.key_path(name))
    _tell_broker(folder)


def _revoke(args: argparse.Namespace) -> None:
    folder = WardFolder(args.folder)
    name = folder.revoke(args.key)
    _say(f"Revoked {name}. For a new key: vcgmon ward add {args.folder} {name}")
    _tell_broker(folder)


def _list(args: argparse.Namespace) -> None:
    keys = WardFolder(args.folder).keys
    for key in sorted(keys, key=lambda key: (role_of(key.name), number_of(key.name))):
        print(f"{key.name:<12}{'revoked' if key.revoked else 'valid':<9}{key.identity}")


def _tell_broker(folder: WardFolder) -> None:
    if broker.reload(folder.path):
        _say("The running broker has been told.")
    elif (folder.path / broker.CONFIGURATION).exists():
        _say("This takes effect when the broker is next started.")
    else:
        _say(f"This takes effect once the broker has the new {broker.REVOKED} and {broker.RIGHTS}.")
