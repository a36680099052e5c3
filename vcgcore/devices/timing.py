"""The host's clock against the board's samples: the true rate, and loss that no counter shows."""

import sys
import time
from collections import deque

import numpy as np

from vcgcore.devices.amplifier import Packets

_RATE_WINDOW_S = 30
_RATE_LEAST_S = 5
_RATE_TOLERANCE = 0.01
_JITTER_S = 0.12
_SUSPECT_S = 0.4  # less lateness than this is never called loss
_SETTLE_S = 0.3
_DRIFT_PER_POLL_S = 0.001
_USUAL_RATES_HZ = (100, 125, 128, 200, 250, 256, 300, 360, 400, 500, 512, 800, 1000, 1024, 2000)
_SLEEP_S = 0.5
_LONGEST_STALL_S = 30.0  # no port holds so much
_BURST_PAUSE_S = 0.2
_BURSTS = 5
_BURSTS_WITHIN_S = 10.0


def elapsed_s() -> float:
    """A monotonic clock that runs on while the computer sleeps. Python's does only on Windows."""
    name = "CLOCK_MONOTONIC_RAW" if sys.platform == "darwin" else "CLOCK_BOOTTIME"
    return time.clock_gettime(getattr(time, name)) if hasattr(time, name) else time.monotonic()


class SleepWatch:
    """A board may sleep with the computer, and then its counter shows no loss."""

    def __init__(self) -> None:
        self._last_s: tuple[float, float] | None = None

    def slept(self) -> bool:
        """Since the last call. Where the two clocks are one, a long stall is taken for sleep."""
        before, self._last_s = self._last_s, (elapsed_s(), time.monotonic())
        passed_s, awake_s = np.subtract(self._last_s, before or self._last_s)
        return bool(passed_s - awake_s > _SLEEP_S or passed_s > _LONGEST_STALL_S)


class BurstWatch:
    """Samples that keep coming late and all together, with none lost."""

    def __init__(self) -> None:
        self._bursts_s: deque[float] = deque(maxlen=_BURSTS)

    def add(self, packets: Packets, paused_s: float, now_s: float) -> None:
        if paused_s >= _BURST_PAUSE_S and not packets.lost_before[0]:
            self._bursts_s.append(now_s)

    def bursting(self, now_s: float) -> bool:
        return len(self._bursts_s) == _BURSTS and now_s - self._bursts_s[0] < _BURSTS_WITHIN_S


def rounded_rate_hz(measured_hz: float) -> float:
    """The usual rate that a measured one stands for, or else three digits of it."""
    usual_hz = min(_USUAL_RATES_HZ, key=lambda rate_hz: abs(rate_hz - measured_hz))
    return float(usual_hz if abs(measured_hz / usual_hz - 1) < 0.004 else f"{measured_hz:.3g}")


class RateMeter:
    """Samples are often late but never early, so it fits the earliest arrival of each second."""

    def __init__(self, nominal_hz: float) -> None:
        self.rate_hz: float | None = None
        self.mismatch = False
        self._nominal_hz = nominal_hz
        self._points: deque[tuple[float, int]] = deque(maxlen=_RATE_WINDOW_S)
        self._second = 0
        self._count = 0

    def restart(self) -> None:
        """The count was broken; the last result stands until there is a new one."""
        self._points.clear()

    def add(self, now_s: float, n_samples: int) -> None:
        self._count += n_samples
        if not self._points or int(now_s) != self._second:
            self._fit()
            self._second = int(now_s)
            self._points.append((now_s, self._count))
        elif self._count - self._points[-1][1] > (now_s - self._points[-1][0]) * self._nominal_hz:
            self._points[-1] = (now_s, self._count)

    def _fit(self) -> None:
        if len(self._points) < _RATE_LEAST_S:
            return
        times_s, counts = np.array(self._points).T
        first, second = np.triu_indices(len(times_s), k=2)
        slopes = (counts[second] - counts[first]) / (times_s[second] - times_s[first])
        self.rate_hz = float(np.median(slopes))
        # Three quarters of the slopes must agree, so that a backlog being read is no mismatch.
        low, high = np.percentile(slopes / self._nominal_hz - 1, [25, 75])
        tolerance = max(_RATE_TOLERANCE, _JITTER_S / (times_s[-1] - times_s[0]))
        self.mismatch = bool(low > tolerance or high < -tolerance)


class LossClock:
    """Adds to the board's count of lost samples what only the host's clock can tell.

    Late samples are not lost samples. When the stream resumes well behind the clock, it is held
    back until it has either caught up (nothing was lost) or settled at a steady lag (the loss).
    """

    def __init__(self, nominal_hz: float) -> None:
        self.meter = RateMeter(nominal_hz)
        self._nominal_hz = nominal_hz
        self._last_s: float | None = None
        self._behind = 0.0  # samples that were due by `_last_s` and are not accounted for
        self._held: list[Packets] = []
        self._first_behind = self._least_behind = 0.0
        self._steady_s = 0.0

    def add(self, packets: Packets, now_s: float, modulus: int) -> list[Packets]:
        """Take packets that have just arrived, and return those whose place in time is settled."""
        waited_s = 0.0 if self._last_s is None else now_s - self._last_s
        n_samples = len(packets) + int(packets.lost_before.sum())
        self._last_s = now_s
        self.meter.add(now_s, n_samples)
        # Forgetting a little on each poll keeps the drift between two crystals from adding up.
        due = (waited_s - (0.0 if self._held else _DRIFT_PER_POLL_S)) * self._pace_hz
        self._behind = max(0.0, self._behind + due - n_samples)
        late = self._behind > _SUSPECT_S * self._nominal_hz
        interrupted = waited_s > _SUSPECT_S or bool(packets.lost_before.any())
        if not (modulus and late and (interrupted or self._held)):
            return [*self.release(), packets]
        catching_up = self._behind < self._first_behind - _JITTER_S * self._nominal_hz
        if not self._held or catching_up:
            self._steady_s, self._first_behind = 0.0, self._behind
            self._least_behind = self._behind
        self._least_behind = min(self._least_behind, self._behind)
        self._steady_s += min(waited_s, _JITTER_S / 2)  # another stall proves nothing
        self._held.append(packets)
        if self._steady_s < _SETTLE_S:
            return []
        self._book_loss(modulus)
        return self.release()

    def release(self) -> list[Packets]:
        held, self._held = self._held, []
        return held

    def take_overdue(self, now_s: float) -> int:
        """While there is no stream: the samples that fell due since the last call."""
        if self._last_s is not None:
            self._behind += (now_s - self._last_s) * self._nominal_hz
        self._last_s = now_s
        overdue = int(self._behind)
        self._behind -= overdue
        self.meter.restart()
        return overdue

    @property
    def _pace_hz(self) -> float:
        if self.meter.mismatch and self.meter.rate_hz:
            return min(self.meter.rate_hz, 1.05 * self._nominal_hz)
        return self._nominal_hz

    def _book_loss(self, modulus: int) -> None:
        """Put the settled lag where the counter jumped furthest, or before all that is held."""
        broken = max(self._held, key=lambda packets: int(packets.lost_before.max()))
        jumped = bool(broken.lost_before.any())
        lost = round(self._least_behind / modulus) * modulus
        if abs(self._least_behind - lost) > _JITTER_S * self._nominal_hz * (1 if jumped else 0.5):
            # No whole number of wraps fits: the counter restarted, or the samples are just late.
            lost = round(self._least_behind) if jumped else 0
        broken.lost_before[broken.lost_before.argmax()] += lost
        self._behind = 0.0
        self.meter.restart()
