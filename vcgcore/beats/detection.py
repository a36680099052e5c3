"""Decides which peaks of the QRS curve are beats."""

from collections import deque
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from vcgcore.beats.qrs_band import Peak
from vcgcore.results import BEAT_RATE_HZ

_REFRACTORY = round(0.21 * BEAT_RATE_HZ)
_R_ON_T = round(0.28 * BEAT_RATE_HZ)
_T_WAVE_REACH = round(0.40 * BEAT_RATE_HZ)
_MARK_SLACK = round(0.11 * BEAT_RATE_HZ)  # a peak's mark may lie before where it was found
_LOOK_AHEAD = round(0.30 * BEAT_RATE_HZ)
_FIRST_LOOK = round(1.5 * BEAT_RATE_HZ)

_BEAT_SHARE = 0.36  # of the usual height
_SHARE_IN_QUIET, _QUIET = 0.27, 9.0  # a wide ectopic beat has little of its energy in the band
_T_SHARE = 0.4
_P_RATIO = 1.8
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
        self._t_waves: deque[float] = deque([_T_SHARE] * 3, maxlen=7)  # over their own QRS
        self._t_wave = 0.0
        self._last: Peak | None = None
        self.decided_until = 0

    def push(self, peaks: list[Peak], known_until: int) -> list[Detection]:
        """Take the peaks that lie before `known_until`; give those that can now be judged."""
        self._waiting.extend(peaks)
        self.decided_until = known_until - _MARK_SLACK
        detections = []
        while self._waiting:
            reach = _LOOK_AHEAD if self._last else _FIRST_LOOK
            if self._waiting[0].sample + reach > self.decided_until:
                self.decided_until = min(self.decided_until, self._waiting[0].sample)
                break
            peak = self._waiting.popleft()
            ahead = list(takewhile(partial(_is_before, peak.sample + reach), self._waiting))
            if detection := self._judge(peak, ahead):
                detections.append(detection)
        return detections

    def _judge(self, peak: Peak, ahead: list[Peak]) -> Detection | None:
        since = peak.sample - self._last.sample if self._last else _T_WAVE_REACH
        share = peak.height_uv / self._usual_height(peak, ahead, since)
        clearance = peak.height_uv / (peak.floor_uv + 1e-9)
        over_last = peak.height_uv / self._last.height_uv if self._last else 1.0
        stands_out = clearance >= _QUIET and since >= _T_WAVE_REACH
        sure = (
            share >= (_SHARE_IN_QUIET if stands_out else _BEAT_SHARE)
            and since >= _REFRACTORY
            and peak.height_uv >= _SMALLEST_BEAT_UV
            and (clearance >= _ABOVE_FLOOR or (share > 0.7 and peak.height_uv > 60))
            and not any(_overshadows(later, peak) for later in ahead)
            and not (since < _T_WAVE_REACH and self._is_t_wave(since, over_last, share))
        )
        if sure:
            self._last = peak
            # After a drop in amplitude, one beat found is enough to learn the new height.
            self._heights.extend([peak.height_uv] * (4 if since > _SINK_AFTER else 1))
            self._t_waves.append(self._t_wave)
            self._t_wave = 0.0
        elif _REFRACTORY <= since < _T_WAVE_REACH:
            self._t_wave = max(self._t_wave, over_last)
        return Detection(peak.sample, share, clearance, sure) if share >= _DOUBTFUL_SHARE else None

    def _is_t_wave(self, since: int, over_last: float, share: float) -> bool:
        """An early beat must be clearly taller than this patient's T waves are."""
        if since < _R_ON_T and over_last < 0.75 and share < 0.65:
            return True
        usual = sorted(self._t_waves)[len(self._t_waves) // 2]
        limit = min(max(_T_SHARE, 1.6 * usual), 0.75)
        return over_last < limit and (share < 1.2 * limit or over_last < 0.3)

    def _usual_height(self, peak: Peak, ahead: list[Peak], since: int) -> float:
        if not self._heights:
            return max(other.height_uv for other in (peak, *ahead))
        # A low quantile, because ectopic beats are often the taller ones.
        usual = sorted(self._heights)[len(self._heights) // 3]
        if since > _SINK_AFTER:
            return usual * max(_SINK_LIMIT, _SINK_AFTER / since)
        return usual


def _is_before(sample: int, peak: Peak) -> bool:
    return peak.sample <= sample


def _overshadows(later: Peak, peak: Peak) -> bool:
    """Whether `peak` is a P wave or noise just before the real complex."""
    apart = later.sample - peak.sample
    if apart < _REFRACTORY:
        return later.height_uv > peak.height_uv
    return apart <= _LOOK_AHEAD and later.height_uv > _P_RATIO * peak.height_uv
