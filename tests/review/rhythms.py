"""A recording whose beats and findings are laid down by hand, so that every total is known.

It has a beat each second for ten minutes. Those at multiples of 20 s and in the run are wide.
"""

from datetime import UTC, datetime

import numpy as np

from vcgcore.recording import RecordingWriter
from vcgcore.results import Beat, BeatLabel, BeatOrigin, Event, EventKind, Output, TrendPoint
from vcgcore.review.edits import JudgeFindings, Verdict
from vcgcore.rhythm.summary import Rhythm
from vcgcore.settings import Settings
from vcgcore.stream import Block, DeviceKind, Patient, StreamInfo

K = EventKind
RATE_HZ, LENGTH_S = 200, 600
BEATS_S = np.arange(1.0, LENGTH_S)
RUN_S = (103.0, 104.0, 105.0, 106.0)
WIDE_S = sorted((*range(20, LENGTH_S, 20), *RUN_S))
MISSED_S = (500, 520, 540)  # wide beats that the engine took for normal ones
AF_S = (300.0, 420.0)
PAUSES_S = tuple(range(130, 290, 10))


def _event(kind, start_s, end_s, **details):
    times = {"start_s": float(start_s), "end_s": float(end_s), "detected_s": float(start_s + 1)}
    return Event(kind=kind, text=f"Found {kind}", details=details, **times)


EVENTS = (
    _event(K.ISCHAEMIA, 30, 90, peak_uv=200.0, peak_s=55.0, burden_uv_min=200.0),
    _event(K.VENTRICULAR_FIBRILLATION, 52, 58),  # within the episode, and over its peak
    _event(K.VENTRICULAR_RUN, RUN_S[0], RUN_S[-1], beats=4, rate_bpm=60.0),
    *(_event(K.PAUSE, at_s, at_s + 3, length_s=3.0) for at_s in PAUSES_S),
    _event(K.ATRIAL_FIBRILLATION, *AF_S),
)


def _is_ventricular(time_s):
    return time_s in WIDE_S and time_s not in MISSED_S


def _point(start_s):
    in_af, st_uv = AF_S[0] <= start_s < AF_S[1], 200.0 if 30 <= start_s < 90 else 10.0
    values = {
        "heart_rate_bpm": 60.0,
        "st_change_uv": st_uv,
        "st_change_raw_uv": st_uv,
        "rhythm": list(Rhythm).index(Rhythm.ATRIAL_FIBRILLATION if in_af else Rhythm.SINUS),
        "af_burden_pct": 100.0 * in_af,
        "pvc_per_min": sum(map(_is_ventricular, range(start_s - 50, start_s + 10))),
        "qtc_steady_ms": 420.0,
    }
    return TrendPoint(start_s=float(start_s), end_s=start_s + 10.0, values=values)


def write_rhythms(path, high_pass_hz=0.0):
    time_s = np.arange(RATE_HZ * LENGTH_S) / RATE_HZ
    nearest_s = np.rint(time_s)
    narrow_uv, wide_uv = (np.exp(-(((time_s - nearest_s) / width) ** 2)) for width in (0.015, 0.05))
    lead_uv = np.where(np.isin(nearest_s, WIDE_S), -1500 * wide_uv, 1000 * narrow_uv)
    beats = [
        Beat(at_s, BeatLabel.OTHER, BeatOrigin.VENTRICULAR)
        if _is_ventricular(at_s)
        else Beat(at_s, BeatLabel.DOMINANT)
        for at_s in BEATS_S.tolist()
    ]
    info = StreamInfo(
        RATE_HZ,
        ("II", "V1"),
        start_time=datetime(2026, 3, 4, 10, 0, tzinfo=UTC),
        patient=Patient("4", "77", "Bo Berg"),
        high_pass_hz=high_pass_hz,
    )
    points = tuple(map(_point, range(0, LENGTH_S, 10)))
    with RecordingWriter.create(path, info, Settings(), kind=DeviceKind.LIVE, durable=False) as out:
        out.add(Block(np.rint(np.c_[lead_uv, -lead_uv / 2])))
        out.add(Output(tuple(beats), points, EVENTS))
    return path


def judge(review, kind, verdict=Verdict.CONFIRMED, renamed=None):
    """Give every finding of a kind one verdict, and return the findings after it."""
    targets = tuple(finding.found for finding in review.findings().of_kind(kind))
    review.edit(JudgeFindings(targets, verdict, renamed), "Dr Holm")
    return review.findings()
