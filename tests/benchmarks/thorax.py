"""The cost of the thorax model, and of the simulated patient."""

import time

from vcgcore.simulation import demo_patient
from vcgcore.stream import blocks_uv
from vcgcore.thorax.build import build_fields

HOUR_S = 3600


def _cpu_s(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def run():
    patient = demo_patient(duration_s=HOUR_S)
    speed = HOUR_S / _cpu_s(lambda: sum(map(len, blocks_uv(patient))))
    return [
        ("Rebuild the lead fields", f"{_cpu_s(build_fields):.0f} s of CPU", "under 300 s"),
        ("Simulate 11 leads at 500 Hz", f"{speed:.0f} × real time", "over 1000 ×"),
    ]
