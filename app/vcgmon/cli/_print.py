"""The program's own process that talks to the print system for a window."""

import argparse
import sys

from vcgmon.paper.pdf import application_without_display
from vcgmon.paper.printers import answer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none: the request comes on stdin."""


def run(args: argparse.Namespace) -> int:
    _application = application_without_display()
    sys.stdout.buffer.write(answer(sys.stdin.buffer.read()))
    return 0
