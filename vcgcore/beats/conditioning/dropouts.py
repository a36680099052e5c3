"""Finds samples that look like signal but were never measured.

A recorder may fill a dropout with the last value or a straight line, and an amplifier may rest on
its rail. Either leaves a stretch without any noise. A quiet asystole in coarse steps can be as
still, so a stretch counts only if the signal was plainly noisy just before it.
"""

import numpy as np

from vcgcore.arrays import Bools, Floats

_FRAME_S, _SHORTEST_FRAME = 0.04, 6  # a dropout must fill two frames
_WITNESS_FRAMES = 6  # before a still stretch, in which noise is looked for
_LEAST_ZIGZAGS = 6  # a noiseless QRS has up to four
_LEAST_NOISE_UV, _NOISY_SHARE = 1.0, 0.25  # a bend of the trace; the samples of each frame with one
_FINE_UV = 2.0  # in smaller steps than this, no real signal stands still
_FAINT_SHARE = 0.18  # of the samples, zigzagging by such steps; rounding alone gives fewer
_ROUNDING_UV = 0.05  # of a straight line in floating point
_LEAST_RAIL_UV = 1000.0


class FilledDropouts:
    """Blanks a lead that rests on a rail, and every lead where all are level or straight."""

    def __init__(self, rate_hz: float, n_leads: int) -> None:
        self._frame = max(round(_FRAME_S * rate_hz), _SHORTEST_FRAME)
        self._n_past = _WITNESS_FRAMES * self._frame
        self._samples: Floats = np.full((n_leads, self._n_past), np.nan)
        # Of the last frame given back. There is a row for each lead, and one for all together.
        self._was_still = np.zeros(n_leads + 1, dtype=bool)
        self._was_filled = np.zeros(n_leads + 1, dtype=bool)
        self._rails_uv = np.full(n_leads, np.nan)

    def push(self, block: Floats) -> Floats:
        """Give back whole frames. One that may begin a dropout waits for the next."""
        size, past = self._frame, self._n_past
        joined = np.concatenate([self._samples, block], axis=1)
        count = (joined.shape[1] - past) // size
        still = np.c_[self._was_still, _still_frames(joined[:, past - 1 :], count, size)]
        begins = still[:, 1:] & ~still[:, :-1]
        count -= bool(count and begins[:, -1].any())
        self._samples = joined[:, count * size :].copy()
        given = joined[:, past : past + count * size]
        filled = np.zeros((len(still), count + 1), dtype=bool)
        filled[:, 0] = self._was_filled
        starts = np.c_[self._was_filled, begins[:, :-1] & still[:, 2:]][:, : count + 1]
        for row, frame in np.argwhere(starts).tolist():
            if not frame or self._is_filled(row, joined[:, (frame - 1) * size :]):
                run = still[row, frame : count + 1]
                filled[row, frame : frame + (len(run) if run.all() else run.argmin())] = True
        self._was_still, self._was_filled = still[:, count], filled[:, count]
        if not filled.any():
            return given
        blank = filled[:, 1:] | filled[:, :-1]  # the frame after holds the jump back
        return np.where(np.repeat(blank[:-1] | blank[-1], size, axis=1), np.nan, given)

    def _is_filled(self, row: int, samples_uv: Floats) -> bool:
        """Judge a still stretch that begins after the first `_n_past` of these samples."""
        # The stretch began somewhere in the last frame before it.
        before_uv = samples_uv[:, : self._n_past - self._frame]
        if row == len(samples_uv):
            return any(map(_is_noisy, before_uv))
        level_uv, lead_uv = samples_uv[row, self._n_past], before_uv[row]
        outside = abs(level_uv) > _LEAST_RAIL_UV and not lead_uv.min() < level_uv < lead_uv.max()
        if outside and _is_noisy(lead_uv):  # remembered, as between two beats all may be railed
            self._rails_uv[row] = level_uv
        return bool(level_uv == self._rails_uv[row])


def filled_dropouts(samples_uv: Floats, rate_hz: float) -> Bools:
    """Which of these (leads, samples) the engine will take for filled in or railed."""
    padded = np.pad(samples_uv, [(0, 0), (0, round(rate_hz))], constant_values=np.nan)
    blanked = FilledDropouts(rate_hz, len(padded)).push(padded)[:, : samples_uv.shape[1]]
    return np.asarray(np.isnan(blanked) & ~np.isnan(samples_uv))


def _still_frames(samples_uv: Floats, count: int, size: int) -> Bools:
    """(leads + 1, frames): where each lead is constant, and where all are straight."""
    steps = np.diff(samples_uv[:, : count * size + 1]).reshape(len(samples_uv), count, size)
    still = np.zeros((len(steps) + 1, count), dtype=bool)
    # The rounded steps of a line take two values at most. Three steps rule most frames out.
    a, b, c = steps[..., 0], steps[..., 1], steps[..., 2]
    unlike = np.minimum(np.minimum(np.abs(a - b), np.abs(b - c)), np.abs(a - c)) > _ROUNDING_UV
    at = np.nonzero(~unlike)
    if at[0].size:
        rest = steps[at]
        low, high = rest.min(axis=1, keepdims=True), rest.max(axis=1, keepdims=True)
        still[at] = ((low == 0) & (high == 0))[:, 0]
        unlike[at] = (np.minimum(rest - low, high - rest) > _ROUNDING_UV).any(axis=1)
        still[-1] = ~unlike.any(axis=0) & np.isfinite(steps[..., 0] + steps[..., -1]).any(axis=0)
    return still


def _is_noisy(lead_uv: Floats) -> bool:
    """Whether it zigzags by more than a step of the converter; if that is coarse, throughout."""
    bends = np.diff(lead_uv, 2)
    sizes = np.abs(bends)
    step_uv = sizes[sizes > _ROUNDING_UV].min(initial=np.inf)
    large = sizes > max(1.5 * step_uv, _LEAST_NOISE_UV)
    turns = bends[1:] * bends[:-1] < 0
    if step_uv < _FINE_UV:  # noise of a step or two will do, unlike the far larger bends of a QRS
        faint = large & (sizes < 5 * _FINE_UV)
        zigzags = np.count_nonzero(turns & (faint[1:] | faint[:-1]))
        if zigzags >= max(_LEAST_ZIGZAGS, _FAINT_SHARE * len(bends)):
            return True
    shares = (part.mean() for part in np.array_split(large, _WITNESS_FRAMES - 1))
    zigzags = np.count_nonzero(np.diff(bends[large] > 0))
    return bool(zigzags >= _LEAST_ZIGZAGS and min(shares) >= _NOISY_SHARE)
