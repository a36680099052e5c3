"""The last few seconds of an amplifier's channels, as the checks take them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.devices.profile import Profile
from vcgcore.stream import Block, StreamInfo


@dataclass(frozen=True)
class Window:
    profile: Profile
    channels_uv: Floats  # (samples, wired), polarity and gain corrected; NaN in gaps
    off: Bools

    @classmethod
    def of(cls, profile: Profile, info: StreamInfo, raw: Block) -> Self:
        weights = profile.lead_weights
        uv_per_count = (np.array(info.uv_per_count) * weights).sum(0) / (weights**2).sum(0)
        off = np.zeros(raw.values.shape, np.bool_) if raw.off is None else raw.off
        return cls(profile, raw.values * uv_per_count, off & np.isfinite(raw.values))

    @property
    def rate_hz(self) -> float:
        return self.profile.rate_hz

    @property
    def duration_s(self) -> float:
        return len(self.channels_uv) / self.rate_hz

    @property
    def usable_uv(self) -> Floats:
        return np.where(self.off, np.nan, self.channels_uv)

    def last(self, seconds: float) -> Self:
        n_samples = round(seconds * self.rate_hz)
        return replace(self, channels_uv=self.channels_uv[-n_samples:], off=self.off[-n_samples:])


def bridged(signal_uv: Floats) -> Floats:
    """One channel with straight lines across its missing samples. It must have some others."""
    known = np.flatnonzero(np.isfinite(signal_uv))
    return np.asarray(np.interp(np.arange(len(signal_uv)), known, signal_uv[known]))


def tone_uv(signal_uv: Floats, rate_hz: float, frequency_hz: float, piece_s: float) -> float:
    """The amplitude of a steady tone: the median over pieces, most of which hold no QRS."""
    length = round(piece_s * rate_hz)
    pieces = np.lib.stride_tricks.sliding_window_view(signal_uv, length)[:: max(1, length // 4)]
    phase = 2 * np.pi * frequency_hz * np.arange(length) / rate_hz
    slow_waves = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), 3)
    model = np.column_stack([np.cos(phase), np.sin(phase), slow_waves])
    return float(np.median(np.hypot(*(np.linalg.pinv(model)[:2] @ pieces.T))))
