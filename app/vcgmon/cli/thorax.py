"""`vcgmon thorax`: solve the thorax model again, and compare it with the shipped lead fields."""

import argparse
import sys
from pathlib import Path

from vcgcore.errors import InputError
from vcgcore.thorax.fields import FILE_NAME, shipped_fields
from vcgcore.thorax.regions import ELECTRODES, POSTURES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(FILE_NAME),
        metavar="FILE",
        help=f"the file, or an existing folder, to write to (default: ./{FILE_NAME})",
    )


def _report(share: float) -> None:
    if sys.stderr.isatty():
        print(f"\rsolving: {share:4.0%}", end="\n" * (share == 1), file=sys.stderr, flush=True)
    elif round(share * len(POSTURES) * len(ELECTRODES)) % 6 == 0:
        print(f"solving: {share:4.0%}", file=sys.stderr, flush=True)


def run(args: argparse.Namespace) -> int:
    from vcgcore.thorax.build import build_fields  # scipy and pyamg would slow --help down

    path = args.out / FILE_NAME if args.out.is_dir() else args.out
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    if path.suffix != ".npz":
        raise InputError(f"{path}: the name must end in .npz, or be a folder that exists")
    print(f"Solving {len(ELECTRODES)} electrodes in {len(POSTURES)} postures", file=sys.stderr)
    fields = build_fields(_report)
    fields.save(path)
    print(path)
    same = fields.matches(shipped_fields())
    verdict = "match" if same else "differ from"
    print(f"The new lead fields {verdict} those that the program uses.", file=sys.stderr)
    return 0
