"""Runs the stateful alarm test on the present logic, and on that of an earlier release."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.alarms.small_ward import SmallWard
from tests.alarms.test_calm_is_earned import CalmIsEarned
from tests.validation.released_ward import N_RUNS, are_kept
from tests.validation.tables import table

RELEASE = "1b12972"
ROOT = Path(__file__).parents[2]


def kept_by_the_release():
    """Whether it keeps each promise. It needs a clone with the history."""
    command = ["git", "archive", RELEASE, "vcgcore", "resources"]
    archive = subprocess.check_output(command, cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder)
        printed = subprocess.check_output(
            [sys.executable, "-m", "tests.validation.released_ward"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
        )
    return json.loads(printed)


def section(data):
    released, words = kept_by_the_release(), {True: "kept", False: "broken"}
    all_kept = are_kept(CalmIsEarned.promises, SmallWard)
    rows = [
        [
            promise.replace("_", " ").capitalize(),
            words[all_kept or are_kept([promise], SmallWard)],
            words[released[promise]],
        ]
        for promise in CalmIsEarned.promises
    ]
    return f"""## The alarms' promises

A stateful property test (`tests/alarms/test_calm_is_earned.py`) drives the real alarm logic of a
bed and a station with random rhythms, faults, acknowledgements, pauses, standbys, restarts and
stops. The engine, the broker and the clock are simulated. Each promise was checked every second
of up to {N_RUNS} runs. The same test on an earlier release shows that each check can fail.

{table(["Promise", "This version", f"Release {RELEASE}"], rows)}
"""
