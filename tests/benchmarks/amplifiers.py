"""The slowest of the four emulated amplifiers, through pyserial."""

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
        test.read_for(600)
        return 600 / (time.perf_counter() - start_s)


def run() -> list[tuple[str, str, str]]:
    boards = amplifier_types().items()
    profiles = [Profile(name) for name, board in boards if not board.through_brainflow]
    delay, speed = max(map(delay_ms, profiles)), min(map(times_real_time, profiles))
    return [
        ("Serial byte to sample, 95th centile", f"{delay:.0f} ms", "under 50 ms"),
        ("Emulator and driver", f"{speed:.0f} × real time", "at least 100 ×"),
    ]
