"""Cruces and Arini's table 1 beside ours, and how the index and the patterns behave at rest."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.spatial.transform import Rotation

from tests.validation.ptb_records import RATE_HZ, healthy, records
from tests.validation.tables import table
from vcgcore.analysis import average_beat
from vcgcore.leads.names import XYZ
from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import evaluate
from vcgcore.measures.motion import rotation_rates
from vcgcore.measures.velocity import (
    COUNTS_PER_UV,
    INDEX_CUT_OFF,
    artery_pattern,
)

# The test group's healthy subjects, who are PTB's: the mean and its 95 % interval.
PUBLISHED = {
    "t_angular_velocity_mrad_ms": ("T angular velocity, mrad/ms", 30.3, 25.7, 35.0),
    "t_linear_velocity_uv_ms": ("T linear velocity, counts/ms", 24.6, 22.0, 27.5),
    "qrs_linear_velocity_uv_ms": ("QRS linear velocity, counts/ms", 270.1, 252.0, 287.7),
    "ischaemia_index": ("Ischaemia index", 644.5, 595.6, 701.4),
}
_TO_PAPERS_UNITS = np.array([1, COUNTS_PER_UV, COUNTS_PER_UV, 1])
_FIRST_BEAT = 5


def _ten_beat_average(xyz_uv, beats):
    """The engine leaves out beats at the ends of its input, so grow it until it averages ten."""
    for last in range(_FIRST_BEAT + 9, _FIRST_BEAT + 16):
        for tail in (300, 600, 900):
            excerpt = xyz_uv[beats[_FIRST_BEAT] - 500 : beats[last] + tail]
            if (beat := average_beat(excerpt, RATE_HZ, XYZ)).n_beats == 10:
                return beat
    raise AssertionError("no excerpt holds ten clean beats")


def _by_the_papers_steps(xyz_uv, beats):
    """Filter the whole record at 1 kHz and average ten beats, with nothing of our engine's."""

    def filtered(samples, cutoff_hz, kind):
        return signal.sosfiltfilt(
            signal.butter(4, cutoff_hz, kind, fs=RATE_HZ, output="sos"), samples, axis=0
        )

    steady = filtered(xyz_uv, 0.5, "highpass")
    peaks = []
    for cutoff_hz, first, last, half in ((20, 150, 450, 120), (40, -60, 60, 60)):
        smooth = filtered(steady, cutoff_hz, "lowpass")
        beat = np.mean([smooth[at - 200 : at + 600] for at in beats[_FIRST_BEAT:][:10]], axis=0)
        peak = 200 + first + np.linalg.norm(beat[200 + first : 200 + last], axis=1).argmax()
        loop = beat[peak - half : peak + half + 1]
        angular = 1000 * np.linalg.norm(rotation_rates(loop.T[None])[0][0], axis=0).max()
        peaks.append((angular, np.linalg.norm(np.diff(loop, axis=0), axis=1).max() * COUNTS_PER_UV))
    (t_angular, t_linear), (_, qrs_linear) = peaks
    return t_angular, t_linear, qrs_linear, 4 * t_angular + 10 * t_linear + qrs_linear


@cache
def ten_beat_values(data: Path):
    """(records, PUBLISHED) twice: ours, and by the paper's steps."""
    ours, literal = [], []
    for record in healthy(data):
        samples_uv, leads = record.signal()
        xyz_uv = samples_uv[:, [leads.index(axis) for axis in XYZ]]
        values = evaluate(Batch([_ten_beat_average(xyz_uv, record.beat_samples)]))[0]
        ours.append(_TO_PAPERS_UNITS * [values[key] for key in PUBLISHED])
        literal.append(_by_the_papers_steps(xyz_uv, record.beat_samples))
    return np.array(ours), np.array(literal)


def resting_points(data):
    """Every interval after a record's reference that has an artery pattern, none included."""
    points = [point for record in records(data) for point in record.points]
    return [p for p in points if "artery_pattern" in p.values and p.start_s > p.reference.start_s]


def _suggestions(points, turn_deg):
    """How many points name an artery after a simulated turn."""
    turn = Rotation.from_euler("y", turn_deg, degrees=True).as_matrix()
    turned = (replace(p.beat, leads=XYZ, leads_uv=p.beat.xyz_uv @ turn.T) for p in points)
    return sum(
        artery_pattern(Batch([beat], Batch([point.reference])))[0] > 0
        for beat, point in zip(turned, points, strict=True)
    )


def section(data: Path) -> str:
    ours, literal = ten_beat_values(data)
    rows = [
        (
            name,
            f"{mean} ({low} to {high})",
            f"{ours[:, n].mean():.1f}",
            f"{np.median(ours[:, n]):.1f}",
            f"{literal[:, n].mean():.1f}",
        )
        for n, (name, mean, low, high) in enumerate(PUBLISHED.values())
    ]
    header = ("Peak", "Paper's mean (95 %)", "Our mean", "Our median", "Mean by the paper's steps")
    points = resting_points(data)
    still, turned = _suggestions(points, 0), _suggestions(points, 25)
    return f"""\
**Cruces and Arini.** Ten beats of the {len(ours)} healthy PTB records, beside the paper's 52. Most
of our means lie outside its intervals, also by its own steps on the raw signal. The angular
velocity has a long tail. A count is 0.5 µV.

{table(header, rows)}

{(ours[:, 3] < INDEX_CUT_OFF).sum()} of these records has an index under the paper's cut-off. At
rest, an artery is suggested in {still} of {len(points)} intervals, and in {turned} after a
simulated 25° turn. The sensitivity of the index and of its artery patterns is untested: we have no
waveform of an occlusion.
"""
