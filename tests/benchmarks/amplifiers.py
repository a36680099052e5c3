"""How soon, and how fast, samples get from an emulated amplifier through pyserial."""

import math
import time

import numpy as np

from tests.devices.rig import rig
from vcgcore.devices.amplifiers import amplifier_types
from vcgcore.devices.profile import Profile


def delay_ms(profile):
    """The 95th centile of the age of a read's oldest sample: the samples sent since, as time."""
    with rig(profile, speed=1.0) as test:
        test.read_for(0.5)
        waiting = []
        while len(waiting) < 150:
            before = test.device.status.received_samples
            if test.device.read():
                waiting.append(test.emulator.accounts.sent - before)
    return 1000 * np.percentile(waiting, 95) / profile.rate_hz


def times_real_time(profile):
    with rig(profile, speed=math.inf) as test:
        start_s = time.perf_counter()
        test.read_for(1200)
        return 1200 / (time.perf_counter() - start_s)


def run() -> list[tuple[str, str, str]]:
    rows = []
    for name, board in amplifier_types().items():
        if board.through_brainflow:
            continue
        delay, speed = delay_ms(Profile(name)), times_real_time(Profile(name))
        rows.append(
            (f"{name}: serial byte to sample, 95th centile", f"{delay:.0f} ms", "under 50 ms")
        )
        rows.append((f"{name}: emulator and driver", f"{speed:.0f} × real time", "at least 100 ×"))
    return rows
