"""`--ward KEY`, for the window, `record` and `central`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from vcgcore.ward.joining import joined, outlet_options
from vcgcore.ward.keys import Key, Role, read_key


def add_ward_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ward",
        type=Path,
        metavar="KEY",
        help="show this bed at a central station; default: the key chosen on the setup screen",
    )


def ward_options(args: argparse.Namespace) -> dict[str, Any] | None:
    return outlet_options(checked_key(args.ward, "bed").path) if args.ward else joined()


def checked_key(path: Path, role: Role) -> Key:
    key = read_key(path, role)
    if key.exposed:
        print(f"Warning: other users can read {path}. Mend it with chmod 600.", file=sys.stderr)
    return key
