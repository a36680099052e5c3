"""Shares the sweep's height among its traces, so that none runs into another."""

from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Floats

GAINS_MM_MV = (2.5, 5.0, 7.5, 10.0, 20.0)
STANDARD_GAIN_MM_MV = 10.0
_LEAST_SPAN_UV = 500.0  # a flat lead still gets a lane
_SPARE_FOR_MORE_GAIN = 1.15  # or the picture would flip between two gains
_TOLERATED_PX = 4.0


@dataclass(frozen=True, eq=False)
class Lanes:
    """Where each trace is drawn. The arrays have one entry for each trace, in pixels."""

    gain_mm_mv: float
    px_per_uv: float
    top_px: Floats
    bottom_px: Floats
    zero_px: Floats  # the level of 0 µV

    def ys(self, values_uv: Floats) -> Floats:
        """For (samples, traces). What would leave its lane is cut off level, as on any monitor."""
        ys = self.zero_px - values_uv * self.px_per_uv
        return np.asarray(np.clip(ys, self.top_px + 1, self.bottom_px - 1))

    def is_worth_replacing(self, better: "Lanes", extremes_uv: Floats) -> bool:
        """A new layout redraws the whole sweep, so a slight gain in looks does not earn one."""
        moved_px = np.abs(better.zero_px - self.zero_px).max()
        uncut = self.zero_px - extremes_uv * self.px_per_uv
        is_cut = np.abs(self.ys(extremes_uv) - uncut).max() > _TOLERATED_PX
        allowed_px = _TOLERATED_PX if is_cut else (self.bottom_px - self.top_px).mean() / 4
        return better.gain_mm_mv != self.gain_mm_mv or bool(moved_px > allowed_px)


def fit_lanes(
    extremes_uv: Floats,
    rows: int,
    room_px: tuple[float, float],
    px_per_mm: float,
    fixed_gain: float | None,
    gain_before: float = STANDARD_GAIN_MM_MV,
) -> Lanes:
    """Give each row the height that its tallest trace needs, between the edges of `room_px`.

    `extremes_uv` is the lowest and then the highest value of each trace. Without a fixed gain,
    the gain is the largest up to the standard one at which all of them fit.
    """
    low_uv, high_uv = extremes_uv
    row_of = np.arange(len(low_uv)) % rows
    spans_uv = np.full(rows, _LEAST_SPAN_UV)
    np.maximum.at(spans_uv, row_of, high_uv - low_uv)
    height_px = room_px[1] - room_px[0]
    most = height_px / px_per_mm / (spans_uv.sum() / 1000)
    fitting = [
        gain
        for gain in GAINS_MM_MV
        if gain <= STANDARD_GAIN_MM_MV
        and gain * (_SPARE_FOR_MORE_GAIN if gain > gain_before else 1) <= most
    ]
    gain = fixed_gain or max(fitting, default=GAINS_MM_MV[0])
    px_per_uv = gain * px_per_mm / 1000
    heights_px = spans_uv * px_per_uv * min(most / gain, 1)
    heights_px += (height_px - heights_px.sum()) / rows
    edges_px = room_px[0] + np.r_[0, np.cumsum(heights_px)]
    top_px, bottom_px = edges_px[row_of], edges_px[row_of + 1]
    zero_px = (top_px + bottom_px) / 2 + (low_uv + high_uv) / 2 * px_per_uv
    return Lanes(gain, px_per_uv, top_px, bottom_px, zero_px)
