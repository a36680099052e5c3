"""Long recordings made of real beats, with known changes and recorded noise added."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import wfdb
from scipy.interpolate import CubicSpline
from scipy.signal import resample_poly
from scipy.spatial.transform import Rotation

from tests.running import run
from vcgcore.analysis import average_beat
from vcgcore.results import BEAT_TIME_MS

RATE_HZ = 500
SOURCE_S = 30  # every record is sound for this long; one loses its X lead after it
_KNOT_MS = 14  # before the QRS onset, where a source's level is zero


@dataclass(frozen=True)
class Source:
    """Whole beats that can be repeated without a seam."""

    xyz_uv: np.ndarray
    beats: np.ndarray
    onset_ms: float
    j_ms: float
    t_end_ms: float

    def repeated(self, duration_s):
        """The signal, and for each sample the milliseconds since its beat's centre."""
        n_samples = round(duration_s * RATE_HZ)
        rounds = n_samples // len(self.xyz_uv) + 1
        beats = (self.beats + len(self.xyz_uv) * np.arange(rounds)[:, None]).ravel()
        index = np.arange(n_samples)
        own = beats[np.maximum(np.searchsorted(beats, index + 0.12 * RATE_HZ) - 1, 0)]
        return np.tile(self.xyz_uv, (rounds, 1))[:n_samples], (index - own) * 1000 / RATE_HZ

    def widened(self, duration_s, widening_ms):
        """As `repeated`, with the last 70 ms of each QRS stretched by so much, sample by sample.

        ST and T come that much later, and the pause after them is the shorter.
        """
        xyz_uv, time_ms = self.repeated(duration_s)
        begun = np.clip((time_ms - self.j_ms + 70) / (70 + widening_ms), 0, 1)
        late_ms = widening_ms * begun * np.clip((self.t_end_ms + 200 - time_ms) / 120, 0, 1)
        index = np.arange(len(xyz_uv))
        leads = [np.interp(index - late_ms * RATE_HZ / 1000, index, lead) for lead in xyz_uv.T]
        return np.transpose(leads), time_ms - late_ms

    def shuffled(self, duration_s, rng):
        """Its beats drawn at random, so that no two averages hold the same ones."""
        lead_in = -round((self.onset_ms - _KNOT_MS) * RATE_HZ / 1000)
        pieces = np.split(self.xyz_uv, self.beats - lead_in)[1:-1]
        count = round(duration_s * RATE_HZ) // min(map(len, pieces)) + 1
        drawn = [pieces[index] for index in rng.integers(len(pieces), size=count)]
        starts = np.cumsum([0, *map(len, drawn[:-1])])
        return replace(self, xyz_uv=np.concatenate(drawn), beats=starts + lead_in)

    def st_shape(self, time_ms, ramp_ms=(-20, 10)):
        """One over the ST segment, rising around the J point and fading with the T wave."""
        corners = [self.j_ms + ramp_ms[0], self.j_ms + ramp_ms[1], self.j_ms + 100, self.t_end_ms]
        return np.interp(time_ms, np.maximum.accumulate(corners), [0, 1, 1, 0])


def ptb_names(data):
    return [header.stem for header in sorted((data / "ptb").glob("*.hea"))]


@cache
def source(data, name):
    record = wfdb.rdrecord(
        str(data / "ptb" / name), channel_names=["vx", "vy", "vz"], sampto=SOURCE_S * 1000
    )
    return source_of(resample_poly(record.p_signal * 1000, 1, 2, padtype="line"))


def source_of(xyz_uv, leads="XYZ"):
    marks = average_beat(xyz_uv, RATE_HZ, leads).boundaries
    onset_ms, j_ms, t_end_ms = BEAT_TIME_MS[[marks.qrs_onset, marks.j_point, marks.t_end]]
    beats = np.array([round(beat.time_s * RATE_HZ) for beat in run(xyz_uv, leads=leads).beats])[
        1:-1
    ]
    knots = beats + round((onset_ms - _KNOT_MS) * RATE_HZ / 1000)
    levels = np.array([xyz_uv[knot - 5 : knot + 5].mean(axis=0) for knot in knots])
    kept = np.arange(knots[0], knots[-1])
    levelled = xyz_uv[kept] - CubicSpline(knots, levels)(kept)
    start = round(0.3 * RATE_HZ)  # begin before a P wave
    return Source(
        np.roll(levelled, start, axis=0), beats[:-1] - knots[0] + start, onset_ms, j_ms, t_end_ms
    )


@cache
def _recorded_noise(data, kind):
    record = wfdb.rdrecord(str(data / "nstdb" / kind))
    return resample_poly(record.p_signal, RATE_HZ, int(record.fs), padtype="line")


def noise(data, kind, n_samples, rms_uv, rng, n_leads=3):
    """Unrelated stretches of `bw`, `ma` or `em` from the Noise Stress Test Database."""
    recorded = _recorded_noise(data, kind)
    starts = rng.integers(len(recorded) - n_samples, size=n_leads)
    leads = np.array([recorded[at : at + n_samples, i % 2] for i, at in enumerate(starts)]).T
    return (leads - leads.mean(axis=0)) / leads.std(axis=0) * rms_uv


def ward_noise(data, n_samples, rng, n_leads=3):
    wander_uv = noise(data, "bw", n_samples, 150, rng, n_leads)
    return wander_uv + noise(data, "ma", n_samples, 20, rng, n_leads)


def direction(rng):
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def turn_matrix(rng, size, gain_spread=0.0):
    rotation = Rotation.from_rotvec(direction(rng) * rng.uniform(15, 25), degrees=True)
    return size * (1 + rng.uniform(-gain_spread, gain_spread, (3, 1))) * rotation.as_matrix()


def ramp(n_samples, start_s, length_s):
    return np.clip((np.arange(n_samples) / RATE_HZ - start_s) / length_s, 0, 1)[:, None]


def turned(xyz_uv, matrix, share):
    return xyz_uv + share * (xyz_uv @ (matrix - np.eye(3)).T)
