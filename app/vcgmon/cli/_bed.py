"""The bed's process. Only a window starts it."""

import argparse

from vcgcore.bed.host import serve
from vcgcore.bed.plan import Handover
from vcgcore.errors import SettingsError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> int:
    if (handover := Handover.received()) is None:
        raise SettingsError("this is the window's own command: 'vcgmon record' needs no window")
    serve(handover)
    return 0
