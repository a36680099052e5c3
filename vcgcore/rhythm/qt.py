"""Follows QTc as a steady value over minutes, and reports when it is too long or has risen."""

from dataclasses import dataclass, replace
from math import exp
from statistics import median
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.results import (
    BEAT_CENTRE,
    BEAT_SAMPLES,
    BEAT_STEP_MS,
    WIDE_QRS_MS,
    AverageBeat,
    Event,
    EventKind,
)
from vcgcore.rhythm.summary import RhythmSummary
from vcgcore.settings import Settings

LASTS_S = 300.0  # over a limit before it is an event, as on Philips's monitors

WINDOW_S = 120.0  # of the median
_ENOUGH_S = 60.0  # of trusted averages in the window
_ADAPTATION_S = 40.0  # QT follows a change of rate with about this time constant
RATE_RANGE_BPM = (35, 130)  # faster, the P wave lies on the T wave's end
_SMALLEST_T_UV = 80.0  # a flatter T wave has no clear end
# The end of a biphasic T wave can be put at its second peak. The signal then goes on moving.
_SETTLING = round(80 / BEAT_STEP_MS)
_UNSETTLED_SHARE, _UNSETTLED_UV = 0.15, 100.0  # of the T wave's size; both must be passed
_NEXT_P_MS = 260.0  # before the next QRS, from when its P wave may move the signal
_ROOM_FOR_P_MS = 100.0  # from the T wave's end to the next QRS
_DIP_SHARE, _DIP_UV = 0.3, 40.0  # of the second hump; so deep a dip parts two waves
_FIRST_SHARE = 0.6  # of the second hump; a lower first one is part of the ST segment
_MOST_SCATTER_MS = 20.0  # median distance from the window's median
_UNMEASURED_S = 600.0  # without a steady value, after which an event is no longer claimed
_RELEASE_MS = 10.0  # under the limit, to end an event
_WORSE_MS = 20.0  # a further rise by which the event is given again


class _Measurement(NamedTuple):
    end_s: float
    length_s: float
    qtc_ms: float


@dataclass(frozen=True)
class QtState:
    """All that the monitor knows, so that a restart changes nothing."""

    window: tuple[_Measurement, ...] = ()
    rr_s: float | None = None  # as the QT has adapted to it
    first_s: float | None = None  # when the measurements began
    steady_s: float = 0.0  # when there was last a steady value
    baseline_ms: float | None = None
    over_since_s: float | None = None
    over_s: float = 0.0  # measured time over a limit since then
    event: Event | None = None


class QtMonitor:
    """The median of Fridericia's QTc over two minutes. The first whole window is the baseline."""

    def __init__(self, state: QtState | None = None) -> None:
        self.state = state or QtState()

    def update(
        self,
        span_s: tuple[float, float],
        beat: AverageBeat | None,
        rhythm: RhythmSummary,
        settings: Settings,
    ) -> tuple[dict[str, float], list[Event]]:
        """Take every interval, and give its steady values and the event if that changed."""
        end_s = span_s[1]
        state = self.state = _with_interval(self.state, span_s, beat, rhythm)
        steady_ms = _steady_ms(state.window)
        if steady_ms is None or state.first_s is None:
            lapsed = state.over_since_s is not None and end_s - state.steady_s > _UNMEASURED_S
            return {}, self.close(state.steady_s) if lapsed else []
        baseline_ms = state.baseline_ms
        if baseline_ms is None and end_s - state.first_s > WINDOW_S - 1e-6:
            baseline_ms = steady_ms
        self.state = replace(state, steady_s=end_s, baseline_ms=baseline_ms)
        values = {"qtc_steady_ms": steady_ms}
        if baseline_ms is not None:
            values["qtc_rise_ms"] = steady_ms - baseline_ms
        return values, self._judge(span_s, steady_ms, values.get("qtc_rise_ms", 0.0), settings)

    def close(self, end_s: float) -> list[Event]:
        """End the time over a limit, and its event if it has one."""
        event = self.state.event
        if self.state.over_since_s is not None:
            self.state = replace(self.state, over_since_s=None, over_s=0.0, event=None)
        return [replace(event, end_s=end_s)] if event else []

    def _judge(
        self, span_s: tuple[float, float], qtc_ms: float, rise_ms: float, settings: Settings
    ) -> list[Event]:
        state, (start_s, end_s) = self.state, span_s
        event, since_s, over_s = state.event, state.over_since_s, state.over_s + end_s - start_s
        excess_ms = max(qtc_ms - settings.qtc_limit_ms, rise_ms - settings.qtc_rise_ms)
        if excess_ms <= (-_RELEASE_MS if event else 0.0):
            return self.close(start_s)
        if since_s is None:
            # The median crosses a limit half a window after the QTc does.
            since_s = max(start_s - WINDOW_S / 2, state.first_s or 0.0)
            over_s = end_s - since_s
        self.state = replace(state, over_since_s=since_s, over_s=over_s)
        if over_s < LASTS_S - 1e-6 or (
            event and qtc_ms < float(event.details["qtc_ms"]) + _WORSE_MS
        ):
            return []
        rise = f", {rise_ms:.0f} ms over the baseline" if rise_ms >= _WORSE_MS else ""
        event = Event(
            kind=EventKind.QTC_HIGH,
            start_s=since_s,
            end_s=None,
            detected_s=event.detected_s if event else end_s,
            text=f"QTc {qtc_ms:.0f} ms{rise}",
            details={"qtc_ms": qtc_ms, "rise_ms": rise_ms},
        )
        self.state = replace(self.state, event=event)
        return [event]


def _with_interval(
    state: QtState, span_s: tuple[float, float], beat: AverageBeat | None, rhythm: RhythmSummary
) -> QtState:
    start_s, end_s = span_s
    window = tuple(each for each in state.window if each.end_s > end_s - WINDOW_S + 1e-6)
    rr_s, first_s = state.rr_s, state.first_s
    if beat:
        lag_s = (rr_s or beat.rr_s) - beat.rr_s
        rr_s = beat.rr_s + lag_s * exp((start_s - end_s) / _ADAPTATION_S)
        qt_ms = _trusted_qt_ms(beat, state.baseline_ms is not None)
        if qt_ms and not rhythm.tachyarrhythmia:
            window += (_Measurement(end_s, end_s - start_s, qt_ms / rr_s ** (1 / 3)),)
            first_s = start_s if first_s is None else first_s
    return replace(state, window=window, rr_s=rr_s, first_s=first_s)


def _trusted_qt_ms(beat: AverageBeat, has_baseline: bool) -> float | None:
    """The QT of an average, less what its QRS is wider than 120 ms."""
    marks = beat.boundaries
    if marks.t_end is None or not RATE_RANGE_BPM[0] <= 60 / beat.rr_s <= RATE_RANGE_BPM[1]:
        return None
    leads_uv = np.ascontiguousarray(beat.leads_uv[marks.j_point :].T[beat.live])  # from J on
    last = marks.t_end - marks.j_point
    t_wave_uv = leads_uv[:, last // 2 : last + 1]
    size_uv = (t_wave_uv.max(axis=1) - t_wave_uv.min(axis=1)).max()
    if size_uv < _SMALLEST_T_UV:
        return None
    later = marks.t_end + _SETTLING
    if later < min(BEAT_SAMPLES, BEAT_CENTRE + (1000 * beat.rr_s - _NEXT_P_MS) / BEAT_STEP_MS):
        still_to_go_uv = np.abs(leads_uv[:, last + _SETTLING] - leads_uv[:, last]).max()
        if still_to_go_uv > max(_UNSETTLED_SHARE * size_uv, _UNSETTLED_UV):
            return None
    t_end = marks.j_point + _first_wave(leads_uv[:, : last + 1].T)
    qt_ms = (t_end - marks.qrs_onset) * BEAT_STEP_MS
    # A T wave that ends just before the next QRS has swallowed the P wave. That is believed only
    # of a T wave that was seen to end sooner.
    if not has_baseline and marks.p_onset is None and 1000 * beat.rr_s - qt_ms < _ROOM_FOR_P_MS:
        return None
    return qt_ms - max(0.0, beat.qrs_ms - WIDE_QRS_MS)


def _first_wave(leads_uv: Floats) -> int:
    """The last index of (samples, leads), or the nadir before a separate U or P wave."""
    late_uv = leads_uv[len(leads_uv) // 2 :]
    peak_uv = late_uv[np.square(late_uv).sum(axis=1).argmax()]
    wave_uv = leads_uv @ peak_uv / (np.sqrt(peak_uv.dot(peak_uv)) + 1e-9)
    before, after = np.maximum.accumulate(wave_uv), np.maximum.accumulate(wave_uv[::-1])[::-1]
    dips_uv = np.minimum(before, after) - wave_uv
    at = int(dips_uv.argmax())
    separate = dips_uv[at] > max(_DIP_SHARE * after[at], _DIP_UV)
    is_a_wave = before[at] > max(_FIRST_SHARE * after[at], wave_uv[0] + _DIP_UV / 2)
    return at if separate and is_a_wave else len(leads_uv) - 1


def _steady_ms(window: tuple[_Measurement, ...]) -> float | None:
    if sum(each.length_s for each in window) < _ENOUGH_S - 1e-6:
        return None
    middle_ms = median(each.qtc_ms for each in window)
    scatter_ms = median(abs(each.qtc_ms - middle_ms) for each in window)
    return float(middle_ms) if scatter_ms <= _MOST_SCATTER_MS else None
