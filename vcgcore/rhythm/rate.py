"""The present heart rate, which is right or absent."""

from collections import deque

# Commercial meters average 12 intervals, and only the latest 4 once they exceed 1.2 s (Philips).
_MOST_INTERVALS = 12
_COUNTS = (2, 4, 6)  # where the mean may stop short, so that bigeminy and trigeminy read steady
_SLOW_RR_S = 1.2
_SPAN_S = 4 * _SLOW_RR_S
_FEWEST_INTERVALS = 2
_REACH_S = 12.0
_STALE_S = 4.0
_OBSCURED_S = 1.5  # so long, and the last rate is no longer the present one


class HeartRate:
    """The mean of the latest RR intervals in which no beat could hide.

    It takes fewer of slow ones, so it answers as soon at 20 bpm as at 150.
    """

    def __init__(self) -> None:
        self._intervals: deque[tuple[float, float]] = deque(maxlen=_MOST_INTERVALS)  # end, length
        self._last_s: float | None = None
        self._obscured_s = 0.0
        self._bpm: float | None = None  # until the intervals change

    def add_beat(self, time_s: float) -> float | None:
        """Take a beat, and give the time since the last if no other could hide between them."""
        rr_s = None if self._last_s is None else time_s - self._last_s
        if rr_s and rr_s < _STALE_S:
            self._intervals.append((time_s, rr_s))
            self._obscured_s, self._bpm = 0.0, None
        self._last_s = time_s
        return rr_s

    def interrupt(self, length_s: float = 0.0) -> None:
        """Something may have hidden a beat, for so long."""
        self._last_s = None
        self._obscured_s += length_s
        if self._obscured_s >= _OBSCURED_S:
            self.forget()

    def forget(self) -> None:
        self._intervals.clear()

    def bpm(self, now_s: float) -> float | None:
        intervals = self._intervals
        while intervals and now_s - intervals[0][0] > _REACH_S:
            intervals.popleft()
            self._bpm = None
        if len(intervals) < _FEWEST_INTERVALS or now_s - intervals[-1][0] >= _STALE_S:
            return None
        self._bpm = self._bpm or self._mean_bpm()
        return self._bpm

    def _mean_bpm(self) -> float:
        count, n_slow, span_s = 0, 0, 0.0
        for _, length_s in reversed(self._intervals):
            count, span_s = count + 1, span_s + length_s
            n_slow += length_s > _SLOW_RR_S
            if span_s >= _SPAN_S and count in _COUNTS and n_slow > 1:  # one pause is no slow rate
                break
        return 60 * count / span_s
