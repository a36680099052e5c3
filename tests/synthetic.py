"""A patient made of bell curves, whose every wave and beat time is known."""

import numpy as np
from scipy.spatial.transform import Rotation

RATE_HZ = 500
RESTING_ST_UV = np.array([40.0, 30.0, -110.0])


def _bell(time_ms, centre_ms, width_ms, vector_uv):
    return np.exp(-0.5 * ((time_ms - centre_ms) / width_ms) ** 2)[:, None] * vector_uv


def beat(time_ms, rr_s=1.0, st_uv=RESTING_ST_UV, p_wave=True, stretch=1.0, late_uv=(0, 0, 0)):
    """A sinus beat around time zero. Its QRS ends near 45 ms; `late_uv` adds a slow end."""
    pace = min(rr_s, 1.2) ** 0.6
    qrs_ms, after_ms = time_ms / stretch, time_ms - 45 * stretch
    plateau = np.interp(after_ms, [-20, 5, 170 * pace, 280 * pace], [0, 1, 1, 0])
    return (
        _bell(time_ms, -60 - 85 * pace, 20 * pace, np.array([70, 110, -20]) * p_wave)
        + _bell(qrs_ms, -22, 7, [-120, -40, -260])
        + _bell(qrs_ms, 0, 10, [1200, 700, 250])
        + _bell(qrs_ms, 19, 8, [-250, -100, 520])
        + _bell(qrs_ms, 55, 15, late_uv)
        + plateau[:, None] * st_uv
        + _bell(after_ms, 210 * pace, 36 * pace, [330, 200, -170])
    )


def ventricular(time_ms, rr_s=1.0):
    return (
        _bell(time_ms, -10, 24, [-900, -1100, 1300])
        + _bell(time_ms, 35, 20, [500, -400, 500])
        + _bell(time_ms, 250, 55, [300, 450, -600])
    )


def regular(duration_s, rate_bpm=70):
    return np.arange(0.6, duration_s, 60 / rate_bpm)


def signal(duration_s, times_s=None, shape=None, rate_hz=RATE_HZ, noise_uv=5.0, seed=0):
    """(samples, 3). `shape(beat_time_s)` gives keywords for `beat`, or another beat function."""
    times_s = regular(duration_s) if times_s is None else times_s
    rr_s = float(np.median(np.diff(times_s)))
    n_samples = round(duration_s * rate_hz)
    xyz_uv = np.random.default_rng(seed).normal(0, noise_uv, (n_samples, 3))
    for time_s in times_s:
        first = max(0, round((time_s - 0.35) * rate_hz))
        index = np.arange(first, min(n_samples, first + round(1.0 * rate_hz)))
        time_ms, chosen = (index / rate_hz - time_s) * 1000, shape(time_s) if shape else {}
        xyz_uv[index] += chosen(time_ms) if callable(chosen) else beat(time_ms, rr_s, **chosen)
    return xyz_uv


def st_course(corners_s, shares, vector_uv):
    """A `shape` that adds a share of an ST vector, in straight lines between corners."""
    vector_uv = np.asarray(vector_uv, dtype=float)
    return lambda at_s: {"st_uv": RESTING_ST_UV + np.interp(at_s, corners_s, shares) * vector_uv}


def turn(xyz_uv, at_s, degrees=(5, -12, 15), size=1.25, rate_hz=RATE_HZ):
    matrix = size * Rotation.from_rotvec(degrees, degrees=True).as_matrix()
    share = np.clip((np.arange(len(xyz_uv)) / rate_hz - at_s) / 4, 0, 1)[:, None]
    return xyz_uv + share * (xyz_uv @ (matrix - np.eye(3)).T)
