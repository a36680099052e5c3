"""Follows QTc as a steady value over minutes, and reports when it is too long or has risen."""

from collections import deque
from dataclasses import dataclass, replace
from math import exp
from statistics import median
from typing import NamedTuple

import numpy as np

from vcgcore.results import BEAT_STEP_MS, WIDE_QRS_MS, AverageBeat, Event, EventKind
from vcgcore.rhythm.summary import RhythmSummary
from vcgcore.settings import Settings

LASTS_S = 300.0  # over a limit before it is an event, as on Philips's monitors

_WINDOW_S = 120.0  # of the median
_ENOUGH_S = 60.0  # of trusted averages in the window
_ADAPTATION_S = 40.0  # QT follows a change of rate with about this time constant
_RR_RANGE_S = (60 / 130, 60 / 35)  # faster, the P wave lies on the T wave's end
_SMALLEST_T_UV = 80.0  # a flatter T wave has no clear end
_MOST_SCATTER_MS = 20.0  # median distance from the window's median
_RELEASE_MS = 10.0  # under the limit, to end an event
_WORSE_MS = 20.0  # a further rise by which the event is given again


class _Measurement(NamedTuple):
    end_s: float
    length_s: float
    qtc_ms: float


@dataclass(frozen=True)
class QtState:
    """What a restart needs in order to go on."""

    baseline_ms: float | None = None
    over_s: float = 0.0  # measured time over a limit
    announced_ms: float | None = None  # by an event that has not ended


class QtMonitor:
    """The median of Fridericia's QTc over two minutes. The first whole window is the baseline."""

    def __init__(self, state: QtState | None = None) -> None:
        state = state or QtState()
        self._baseline_ms, self._over_s = state.baseline_ms, state.over_s
        self._announced_ms = state.announced_ms
        self._window: deque[_Measurement] = deque()
        self._first_s: float | None = None
        self._rr_s: float | None = None
        self._over_since_s: float | None = None
        self._event: Event | None = None

    @property
    def state(self) -> QtState:
        return QtState(self._baseline_ms, self._over_s, self._announced_ms)

    def update(
        self,
        span_s: tuple[float, float],
        beat: AverageBeat | None,
        rhythm: RhythmSummary,
        settings: Settings,
    ) -> tuple[dict[str, float], list[Event]]:
        """Take every interval, and give its steady values and the event if that changed."""
        start_s, end_s = span_s
        qtc_ms = self._qtc_ms(beat, end_s - start_s) if beat else None
        if qtc_ms and not rhythm.tachyarrhythmia:
            self._window.append(_Measurement(end_s, end_s - start_s, qtc_ms))
            self._first_s = start_s if self._first_s is None else self._first_s
        while self._window and self._window[0].end_s < end_s - _WINDOW_S + 1e-6:
            self._window.popleft()
        steady_ms = self._steady_ms()
        if steady_ms is None or self._first_s is None:
            return {}, []
        if self._baseline_ms is None and end_s - self._first_s > _WINDOW_S - 1e-6:
            self._baseline_ms = steady_ms
        values = {"qtc_steady_ms": steady_ms}
        if self._baseline_ms is not None:
            values["qtc_rise_ms"] = steady_ms - self._baseline_ms
        return values, self._judge(span_s, steady_ms, values.get("qtc_rise_ms", 0.0), settings)

    def close(self, end_s: float) -> list[Event]:
        event, self._event = self._event, None
        return [replace(event, end_s=end_s)] if event else []

    def _qtc_ms(self, beat: AverageBeat, length_s: float) -> float | None:
        """Of one average, less what its QRS is wider than 120 ms. None if it cannot be trusted."""
        lagging_s = self._rr_s or beat.rr_s
        self._rr_s = beat.rr_s + (lagging_s - beat.rr_s) * exp(-length_s / _ADAPTATION_S)
        marks = beat.boundaries
        if marks.t_end is None or not _RR_RANGE_S[0] <= beat.rr_s <= _RR_RANGE_S[1]:
            return None
        t_wave_uv = beat.leads_uv[(marks.j_point + marks.t_end) // 2 : marks.t_end + 1, beat.live]
        if np.ptp(t_wave_uv, axis=0).max() < _SMALLEST_T_UV:
            return None
        qt_ms = (marks.t_end - marks.qrs_onset) * BEAT_STEP_MS
        return float((qt_ms - max(0.0, beat.qrs_ms - WIDE_QRS_MS)) / self._rr_s ** (1 / 3))

    def _steady_ms(self) -> float | None:
        if sum(each.length_s for each in self._window) < _ENOUGH_S - 1e-6:
            return None
        middle_ms = median(each.qtc_ms for each in self._window)
        scatter_ms = median(abs(each.qtc_ms - middle_ms) for each in self._window)
        return middle_ms if scatter_ms <= _MOST_SCATTER_MS else None

    def _judge(
        self, span_s: tuple[float, float], qtc_ms: float, rise_ms: float, settings: Settings
    ) -> list[Event]:
        start_s, end_s = span_s
        excess_ms = max(qtc_ms - settings.qtc_limit_ms, rise_ms - settings.qtc_rise_ms)
        if excess_ms <= (-_RELEASE_MS if self._announced_ms else 0.0):
            self._over_s, self._over_since_s, self._announced_ms = 0.0, None, None
            return self.close(start_s)
        if self._over_since_s is None:
            # The median crosses a limit half a window after the QTc does.
            lag_s = 0.0 if self._over_s else min(_WINDOW_S / 2, start_s - (self._first_s or 0.0))
            self._over_since_s = start_s - lag_s
            self._over_s += lag_s
        self._over_s += end_s - start_s
        worse = self._announced_ms is None or qtc_ms >= self._announced_ms + _WORSE_MS
        if self._over_s < LASTS_S - 1e-6 or (self._event and not worse):
            return []
        if worse:
            self._announced_ms = qtc_ms
        self._event = Event(
            kind=EventKind.QTC_HIGH,
            start_s=self._over_since_s,
            end_s=None,
            detected_s=self._event.detected_s if self._event else end_s,
            text=f"QTc {qtc_ms:.0f} ms"
            + (f", {rise_ms:.0f} ms over the baseline" if rise_ms >= _WORSE_MS else ""),
            details={"qtc_ms": qtc_ms, "rise_ms": rise_ms},
        )
        return [self._event]
