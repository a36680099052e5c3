"""How fast the heart vector moves and turns along the beat (Cruces and Arini 2017)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from vcgcore.arrays import Floats, frozen, magnitude
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.waves import cross, cycle, dot, only, peak_index, shape, windows
from vcgcore.results import BEAT_RATE_HZ, BEAT_STEP_MS, BEAT_TIME_MS, AverageBeat, Wave

HALF_WINDOW_MS = {Wave.QRS: 60, Wave.T: 120}
LOW_PASS_HZ = {Wave.QRS: 40, Wave.T: 20}
FILTER_ORDER = 4  # the paper does not give it

_RATE_HZ = 1000  # equation 4 depends on the rate, and this is the paper's: one sample a millisecond
_UPSAMPLING = _RATE_HZ // BEAT_RATE_HZ
_KERNEL_PERIODS = 4  # of the cut-off, either side: the response is under 1/10 000 by then
_MRAD_PER_RAD = 1000.0


@dataclass(frozen=True, eq=False)
class Motion:
    """A wave's window, one sample a millisecond; the first axis is the beat. NaN where missing."""

    time_ms: Floats  # (beats, samples), on the average beat's own axis
    linear_uv_ms: Floats  # (beats, 3, samples): equation 5
    angular_mrad_ms: Floats  # (beats, 3, samples): equation 4
    turning_mrad_ms: Floats  # (beats, samples): the plain angle swept per millisecond


@cache
def _kernel(cutoff_hz: int) -> Floats:
    """The impulse response at 1 kHz of a Butterworth low-pass run both ways."""
    size = 4096
    warped = np.tan(np.pi * np.arange(size // 2) / size) / np.tan(np.pi * cutoff_hz / _RATE_HZ)
    response = np.fft.irfft(1 / (1 + warped ** (2 * FILTER_ORDER)), size)
    reach = _KERNEL_PERIODS * _RATE_HZ // cutoff_hz
    return frozen(response[np.arange(-reach, reach + 1)])


@cache
def _window_filter(wave: Wave) -> Floats:
    """(samples around the peak, milliseconds): filters and resamples in one product."""
    kernel = _kernel(LOW_PASS_HZ[wave])
    reach, half = len(kernel) // 2, HALF_WINDOW_MS[wave]
    input_ms = np.arange(-half - reach, half + reach + 1, _UPSAMPLING)
    lag = input_ms[:, None] - np.arange(-half, half + 1)
    matrix: Floats = np.interp(lag, np.arange(-reach, reach + 1), kernel, left=0, right=0)
    matrix /= matrix.sum(axis=0)
    return frozen(matrix)


def _filtered_window_uv(batch: Batch, wave: Wave) -> Floats:
    matrix = _window_filter(wave)
    rows = peak_index(batch, wave)[:, None] + np.arange(len(matrix)) - len(matrix) // 2
    if wave is Wave.T:
        # At fast rates the fixed window would take in the QRS or the next beat, which move faster.
        next_beat = np.fmin(batch.p_onset, batch.qrs_onset) + batch.rr_s * BEAT_RATE_HZ
        last = np.fmax(batch.t_end, next_beat)
        rows = np.fmax(np.fmin(rows, last[:, None]), batch.j_point[:, None]).astype(int)
    return only(shape(batch, wave).found, windows(batch, rows) @ matrix)


def rotation_rates(xyz: Floats) -> tuple[Floats, Floats]:
    """Equation 4 and the plain angle, in radians per sample, of (beats, 3, samples) vectors.

    Both are two samples shorter than the input.
    """
    size = np.sqrt(dot(xyz, xyz))
    unit = xyz / np.where(size > 0, size, np.nan)[:, None]
    before, after = unit[..., :-1], unit[..., 1:]
    scalar, vector = dot(before, after)[:, None], cross(before, after)  # equation 1
    s0, s1, v0, v1 = scalar[..., :-1], scalar[..., 1:], vector[..., :-1], vector[..., 1:]
    # The vector part of (q1 - q0) times the conjugate of q0, whose norm is one.
    return s0 * v1 - s1 * v0 + cross(v0, v1), np.arctan2(np.sqrt(dot(v0, v0)), s0[:, 0])


@shared
def motion(batch: Batch, wave: Wave) -> Motion:
    xyz = _filtered_window_uv(batch, wave)
    # The paper's 0.5 Hz high-pass leaves a repeating beat as it is, but for its mean.
    beat = cycle(batch)
    origin = only(shape(batch, wave).has_plane, beat.level_uv + beat.mean(beat.xyz_uv))
    angular, turning = rotation_rates(xyz - origin[:, :, None])
    half = HALF_WINDOW_MS[wave]
    return Motion(
        BEAT_TIME_MS[peak_index(batch, wave), None] + np.arange(-half, half - 1),
        np.diff(xyz[..., :-1]),
        angular * _MRAD_PER_RAD,
        turning * _MRAD_PER_RAD,
    )


@dataclass(frozen=True, eq=False)
class VelocityCurves:
    """The sizes of one wave's velocities through its window; their maxima are the measures."""

    time_ms: Floats
    linear_uv_ms: Floats
    angular_mrad_ms: Floats  # NaN for a loop that is only a line


def velocity_curves(beat: AverageBeat, wave: Wave) -> VelocityCurves | None:
    """The QRS or T wave's velocities, or None if the wave is not measurable."""
    moving = motion(Batch([beat]), wave)
    linear = magnitude(moving.linear_uv_ms[0].T)
    if np.isnan(linear).any():
        return None
    return VelocityCurves(moving.time_ms[0], linear, magnitude(moving.angular_mrad_ms[0].T))


def speed_uv_ms(beat: AverageBeat) -> Floats:
    """(BEAT_SAMPLES,): linear speed, low-passed at 40 Hz up to the J point and at 20 Hz after."""
    j_point = beat.boundaries.j_point
    early = _smooth_speed(beat.xyz_uv, LOW_PASS_HZ[Wave.QRS])
    late = _smooth_speed(beat.xyz_uv[j_point:], LOW_PASS_HZ[Wave.T])
    return np.concatenate([early[: j_point + 1], late[1:]])


def _smooth_speed(xyz_uv: Floats, cutoff_hz: int) -> Floats:
    kernel = _kernel(cutoff_hz)[::_UPSAMPLING]
    held = np.pad(xyz_uv, ((len(kernel) // 2,), (0,)), mode="edge")
    smooth = np.array([np.convolve(axis, kernel / kernel.sum(), "valid") for axis in held.T])
    return magnitude(np.gradient(smooth.T, BEAT_STEP_MS, axis=0))
