"""The P wave of an average beat."""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.boundaries import first_below, length, samples, velocity

_PEAK_RANGE = (samples(300), samples(40))  # before the QRS onset
_HALF_WIDTH = samples(50)
_SMALLEST_UV = 25.0
_BODY_SHARE = 0.4  # of the peak's height
_EDGE_SHARE = 0.15  # of the way from the quiet speed up to the wave's
_DURATION = (samples(50), samples(196))


def find_p(signals_uv: Floats, qrs_onset: int, earliest: int) -> tuple[int, int] | None:
    """Onset and end, from `earliest` on. `signals_uv` is (leads, samples), zero before the QRS."""
    first = max(qrs_onset - _PEAK_RANGE[0], earliest + samples(30), _HALF_WIDTH + samples(10))
    last = qrs_onset - _PEAK_RANGE[1]
    if last - first < samples(20):
        return None
    # A bump against its two flanks, so that the tail of the T wave before does not count.
    atrial = signals_uv[:, : qrs_onset + _HALF_WIDTH].copy()
    atrial[:, qrs_onset:] = 0
    flanks = (atrial[:, first + shift : last + shift] for shift in (-_HALF_WIDTH, _HALF_WIDTH))
    left, right = (atrial[:, first:last] - flank for flank in flanks)
    bump = np.einsum("ln,ln->n", left, right)
    peak = first + int(bump.argmax())
    if bump[peak - first] < _SMALLEST_UV**2:
        return None

    start = max(peak - samples(110), earliest, samples(10))
    stop = min(peak + samples(130), qrs_onset)
    wave = atrial[:, start:stop]
    height = length(wave - wave[:, :1] - (wave[:, -1:] - wave[:, :1]) * _ramp(stop - start))
    body = np.flatnonzero(height >= _BODY_SHARE * height.max())
    speed = length(velocity(atrial, 10))[start:stop]
    top = float(speed[body[0] : body[-1] + 1].max())
    onset = start + int(body[0]) - _edge(speed[body[0] :: -1], top)
    end = start + int(body[-1]) + _edge(speed[body[-1] :], top)
    return (onset, end) if _DURATION[0] <= end - onset <= _DURATION[1] else None


def _ramp(n_samples: int) -> Floats:
    return np.arange(n_samples) / (n_samples - 1)


def _edge(outwards: Floats, top: float) -> int:
    near = outwards[: samples(60)]
    quiet = float(near.min())
    return first_below(near, quiet + _EDGE_SHARE * (top - quiet))
