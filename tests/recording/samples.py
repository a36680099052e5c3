"""Small made-up contents for recordings."""

from datetime import datetime

import numpy as np

from vcgcore.recording import RecordingWriter
from vcgcore.results import BEAT_SAMPLES, AverageBeat, Boundaries, TrendPoint
from vcgcore.settings import Settings
from vcgcore.stream import Block, DeviceKind, Patient, StreamInfo

INFO = StreamInfo(
    rate_hz=250.0,
    leads=("X", "Y", "Z"),
    channels=("a", "b", "c", "d"),
    uv_per_count=((0.5, 0.0, 0.0, -0.5), (0.0, 0.25, 0.0, 0.0), (0.0, 0.0, 2.0, 0.0)),
    source="a test board",
    start_time=datetime.fromisoformat("2026-03-29T01:30:00+01:00"),
    patient=Patient(bed="=1+1", name='O\'Brien "<b>"; DROP TABLE meta; 心'),
    warnings=("unfit for ST",),
)


def counts(n_samples, seed=0):
    steps = np.random.default_rng(seed).integers(-40, 41, (n_samples, len(INFO.channels)))
    return Block(4e6 + np.cumsum(steps, axis=0))


def average(start_s):
    leads_uv = np.random.default_rng(int(start_s)).normal(0, 20, (BEAT_SAMPLES, 4)).cumsum(axis=0)
    leads_uv[:, 3] = np.nan
    return AverageBeat(
        start_s=start_s,
        end_s=start_s + 10,
        leads=("X", "Y", "Z", "V1"),
        leads_uv=leads_uv.astype(np.float32),
        boundaries=Boundaries(np.int64(180), 225, t_end=390),
        rr_s=0.9,
        n_beats=11,
    )


def point(start_s, reference=None, **values):
    return TrendPoint(
        start_s=start_s,
        end_s=start_s + 10,
        values=values,
        beat=average(start_s) if values else None,
        reference=reference,
        gap_reason="" if values else "Too noisy",
        memory={"rise.start_s": start_s},
    )


def new_writer(path, kind=DeviceKind.LIVE):
    return RecordingWriter.create(path, INFO, Settings(), kind=kind, durable=False)
