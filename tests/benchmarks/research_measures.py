"""Processor time of the measures of BRAVEHEART, Cruces and Goussev."""

import statistics
import time

import numpy as np

from tests.measures.shapes import FAMILIES, lifelike_uv, make_beat
from vcgcore.leads.names import EIGHT_LEADS
from vcgcore.leads.transforms import DOWER
from vcgcore.measures.batch import Batch


def _ms_per_beat(beats, reference):
    batch, start = Batch(beats, reference), time.process_time()
    with np.errstate(all="ignore"):
        for family in FAMILIES:
            for measure in family.MEASURES:
                measure.function(batch)
    return 1000 * (time.process_time() - start) / len(beats)


def run() -> list[tuple[str, str, str]]:
    beats = [make_beat(lifelike_uv(seed) @ DOWER.T, EIGHT_LEADS) for seed in range(30)]
    reference = Batch(beats[:1])
    return [
        (
            f"Research measures, processor time per average beat, {how}",
            f"{statistics.median(_ms_per_beat(beats[:size], reference) for _ in range(21)):.2f} ms",
            target,
        )
        for how, size, target in (("in a file", 30, "0.7 ms"), ("live", 1, "15 ms"))
    ]
