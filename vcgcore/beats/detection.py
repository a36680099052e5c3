"""Decides which peaks of the QRS curve are beats."""

from collections import deque
from typing import NamedTuple

from vcgcore.beats.qrs_band import Peak
from vcgcore.results import BEAT_RATE_HZ

_REFRACTORY = round(0.21 * BEAT_RATE_HZ)
_T_WAVE_REACH = round(0.40 * BEAT_RATE_HZ)
LOOK_AHEAD = round(0.30 * BEAT_RATE_HZ)
_FIRST_LOOK = round(1.5 * BEAT_RATE_HZ)

_BEAT_SHARE = 0.36  # of the usual height
_DOUBTFUL_SHARE = 0.15
_ABOVE_FLOOR = 2.2
_SMALLEST_BEAT_UV = 20.0
# Without beats the usual height sinks, so that a lasting drop in amplitude is followed,
# but never so far that P waves would hide a ventricular standstill.
_SINK_AFTER = 2 * BEAT_RATE_HZ
_SINK_LIMIT = 0.45


class Detection(NamedTuple):
    sample: int
    share: float  # height, as a share of the usual beat's
    clearance: float  # height over the noise floor
    sure: bool  # if not, it counts only where its shape and timing fit


class BeatDetector:
    def __init__(self) -> None:
        self._waiting: deque[Peak] = deque()
        self._heights: deque[float] = deque(maxlen=9)
        self._recent: deque[Peak] = deque(maxlen=40)
        self._last: Peak | None = None
        self.decided_until = 0

    def push(self, peaks: list[Peak], known_until: int) -> list[Detection]:
        self._waiting.extend(peaks)
        detections = []
        while self._waiting:
            reach = LOOK_AHEAD if self._last else _FIRST_LOOK
            # A peak's mark may lie a little before the place where it was found.
            if self._waiting[0].sample + reach + _REFRACTORY // 2 > known_until:
                break
            peak = self._waiting.popleft()
            if detection := self._judge(peak, reach):
                detections.append(detection)
        self.decided_until = known_until - _REFRACTORY // 2
        if self._waiting:
            self.decided_until = min(self.decided_until, self._waiting[0].sample)
        return detections

    def _judge(self, peak: Peak, reach: int) -> Detection | None:
        self._recent.append(peak)
        ahead = []
        for later in self._waiting:
            if later.sample - peak.sample > reach:
                break
            ahead.append(later)
        if peak.height_uv < _SMALLEST_BEAT_UV / 2:
            return None
        since = peak.sample - self._last.sample if self._last else _T_WAVE_REACH
        share = peak.height_uv / self._usual_height(peak, ahead, since)
        if share < _DOUBTFUL_SHARE or since < _REFRACTORY:
            return None
        clearance = peak.height_uv / (peak.floor_uv + 1e-9)
        sure = (
            share >= _BEAT_SHARE
            and peak.height_uv >= _SMALLEST_BEAT_UV
            and (clearance >= _ABOVE_FLOOR or (share > 0.7 and peak.height_uv > 60))
            and not any(_overshadows(later, peak) for later in ahead)
            and not (self._last and since < _T_WAVE_REACH and self._is_t_wave(peak, share))
        )
        if sure:
            self._last = peak
            self._heights.append(peak.height_uv)
        return Detection(peak.sample, share, clearance, sure)

    def _is_t_wave(self, peak: Peak, share: float) -> bool:
        assert self._last is not None
        return peak.height_uv < 0.6 * self._last.height_uv and share < 0.7

    def _usual_height(self, peak: Peak, ahead: list[Peak], since: int) -> float:
        if not self._heights:
            return max(other.height_uv for other in (peak, *ahead))
        # A low quantile, because ectopic beats are often the taller ones.
        usual = sorted(self._heights)[len(self._heights) // 3]
        if since > _SINK_AFTER:
            return usual * max(_SINK_LIMIT, _SINK_AFTER / since)
        return usual


def _overshadows(later: Peak, peak: Peak) -> bool:
    """Whether `peak` is a P wave or noise just before the real complex."""
    apart = later.sample - peak.sample
    if apart < _REFRACTORY:
        return later.height_uv > peak.height_uv
    return apart <= LOOK_AHEAD and later.height_uv > 1.8 * peak.height_uv
