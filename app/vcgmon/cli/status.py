"""`vcgmon status`: one JSON object a line for each of this user's running beds."""

import argparse
import json

from vcgcore.bed.registry import running_beds
from vcgmon import complain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> int:
    for pid, status in running_beds().items():
        if status is None:
            complain(f"warning: the bed in process {pid} does not answer")
        else:
            status.pop("handover", None)
            print(json.dumps(status))
    return 0
