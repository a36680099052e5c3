"""The options of every command that reads an ECG file."""

import argparse
import re

from vcgcore.formats import ImportOptions
from vcgcore.leads.names import CABRERA_LEADS, EIGHT_LEADS, TWELVE_LEADS, XYZ

_LEAD_SETS = {"xyz": XYZ, "8": EIGHT_LEADS, "12": TWELVE_LEADS, "cabrera": CABRERA_LEADS}


def add_file_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("details that a file lacks or gets wrong")
    group.add_argument("--rate", type=float, metavar="HZ", help="samples a second")
    group.add_argument(
        "--unit",
        help="of the values: uV, mV, V or a multiple such as 4.88uV; "
        "uV/count reads the stored integers as microvolts, whatever gain the file gives",
    )
    group.add_argument(
        "--leads",
        metavar="NAMES",
        help="one name a channel, such as X,Y,Z, with - for a channel to leave out "
        "and -Z for an inverted Z; "
        "12 stands for I,II,III,aVR,aVL,aVF,V1,...,V6 and 8 for I,II,V1,...,V6",
    )


def file_options(args: argparse.Namespace) -> ImportOptions:
    leads = None
    if args.leads is not None:
        names = (
            re.split("[,;]", args.leads) if re.search("[,;]", args.leads) else args.leads.split()
        )
        leads = tuple(
            lead for name in names for lead in _LEAD_SETS.get(name.strip().lower(), (name.strip(),))
        )
    return ImportOptions(rate_hz=args.rate, unit=args.unit, leads=leads)
