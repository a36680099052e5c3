"""A column of times or sample numbers: the rate that it gives, and the gaps that it shows."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.gaps import Gaps, gap_warnings
from vcgcore.formats.raw import ReadCounts

_NEIGHBOURS = 16  # rows on each side that must agree that time has slipped
_UNITS_S = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_RATE_TOLERANCE = 0.01
_DAY_S = 86_400
_HOST_DELAY_S = 1.5  # a computer's timestamps may be this late with no sample lost


class Timing(NamedTuple):
    rate_hz: float | None
    n_samples: int  # with those in gaps
    read_counts: ReadCounts
    warnings: list[str]


class Clock:
    """Takes the column in pieces; the first piece sets what a usual step is.

    Times may be rounded, jittered or stamped in bursts. A counter gives no rate and may wrap.
    """

    def __init__(
        self, unit_s: float | None, stated_hz: float | None, is_counter: bool = False
    ) -> None:
        self._unit_s, self._stated_hz, self._is_counter = unit_s, stated_hz, is_counter
        self._n_rows = 0
        self._last: float | None = None
        self._last_host_s = math.nan
        self._span = 0.0
        self._steps = np.empty(0)  # those not yet judged, after some that are
        self._n_judged = 0
        self._usual = self._burst = self._jitter = self._modulus = 0.0
        self._gaps: list[tuple[int, float]] = []  # the row after each, and the step to it

    def push(self, times: Floats, host_s: Floats | None = None) -> None:
        if not len(times):
            return
        before = times[:-1] if self._last is None else np.concatenate([[self._last], times[:-1]])
        steps = self._unwrapped(times[len(times) - len(before) :] - before, before)
        if host_s is not None and self._stated_hz and len(steps):
            pauses_s = np.diff(host_s, prepend=self._last_host_s)[-len(steps) :]
            skipped = np.rint(pauses_s * self._stated_hz) * np.median(steps)
            steps = np.where(pauses_s > _HOST_DELAY_S, skipped, steps)
            self._last_host_s = host_s[-1]
        self._n_rows += len(times)
        self._last = float(times[-1])
        self._span += float(steps.sum())
        if not self._usual and steps.any():
            self._learn(steps)
        self._steps = np.concatenate([self._steps, steps])
        self._find_gaps(len(self._steps) - _NEIGHBOURS)

    def finish(self, stored: ReadCounts) -> Timing:
        self._find_gaps(len(self._steps))
        rows, jumps = np.array(self._gaps).reshape(-1, 2).T
        span = self._span - jumps.sum()
        if span <= 0:
            return Timing(self._stated_hz, self._n_rows, stored, [])
        step = span / (self._n_rows - 1 - len(jumps))
        doubt = self._jitter * math.sqrt(1 + len(jumps)) / span
        rate_hz, warnings = self._rate_hz(step, doubt)
        lengths = np.maximum(1, np.rint((jumps - (self._burst or step)) / step))
        # Until the rate is known, the fastest one keeps the limit on gaps from refusing wrongly.
        gaps_s = gap_warnings(lengths / (rate_hz or limits.MAX_RATE_HZ))
        if gaps_s and not rate_hz:
            gaps_s = [f"the file skips {lengths.sum():.0f} samples, read as missing signal"]
        gaps = Gaps(rows.astype(int), lengths.astype(int), self._n_rows)
        return Timing(rate_hz, gaps.n_samples, partial(gaps.read, stored), warnings + gaps_s)

    def _unwrapped(self, steps: Floats, before: Floats) -> Floats:
        back = steps < 0
        if not back.any():
            return steps
        if self._is_counter:
            if not self._modulus:
                top = max(float(before.max() + np.median(steps)), 1.0)
                binary = 2.0 ** math.ceil(math.log2(top))
                # The last few numbers before the wrap may themselves be lost.
                self._modulus = binary if top > 0.9 * binary else top - (before + steps).min()
            steps = np.where(back, steps + self._modulus, steps)
        elif self._unit_s == 1:
            past_midnight = (before < _DAY_S) & (steps < -_DAY_S / 2)
            steps = np.where(past_midnight, steps + _DAY_S, steps)
        if (steps < 0).any():
            row = self._n_rows + int(np.argmax(steps < 0)) + 1 + (self._last is None)
            raise InputError(f"the time column goes backwards at sample {row}")
        return steps

    def _learn(self, steps: Floats) -> None:
        times = np.concatenate([[0], steps.cumsum()])
        lag = max(1, min(64, len(steps) // 4))
        self._usual = float(np.median(times[lag:] - times[:-lag])) / lag
        if self._usual and np.mean(steps < self._usual / 4) < 0.25:
            self._jitter = float(np.ptp(np.quantile(steps, [0.05, 0.95])))
        else:
            self._usual = self._usual or float(steps.mean())
            self._burst = self._jitter = float(np.median(steps[steps > self._usual]))

    def _find_gaps(self, stop: int) -> None:
        steps, first_row = self._steps, self._n_rows - len(self._steps)
        longest = 2.5 * self._burst or 1.5 * self._usual
        late = self._n_judged + np.flatnonzero(steps[self._n_judged : max(0, stop)] > longest)
        for index in late.tolist():
            # A late stamp is made up for by its neighbours; a gap is not.
            lateness = steps[max(0, index - _NEIGHBOURS) : index + _NEIGHBOURS] - self._usual
            lateness = np.concatenate([[0], lateness.cumsum()])
            split = min(index, _NEIGHBOURS) + 1
            if self._burst or lateness[split:].min() - lateness[:split].max() > self._usual / 2:
                self._gaps.append((first_row + index, steps[index]))
        if stop > self._n_judged:
            self._n_judged = min(stop, _NEIGHBOURS)
            self._steps = steps[stop - self._n_judged :]

    def _rate_hz(self, step: float, doubt: float) -> tuple[float | None, list[str]]:
        stated_hz, unit_s, warnings = self._stated_hz, self._unit_s, []
        # Unnamed steps of 1 may as well be sample numbers as milliseconds.
        if self._is_counter or doubt > _RATE_TOLERANCE or (not unit_s and abs(step - 1) < 1e-6):
            return stated_hz, []
        if not unit_s:
            # The accepted rates span less than a factor of 1000, so at most one unit fits.
            for name, size_s in _UNITS_S.items():
                if limits.MIN_RATE_HZ <= 1 / (step * size_s) <= limits.MAX_RATE_HZ:
                    unit_s = size_s
                    warnings = [f"the time column has no unit and is read as {name}"] * (size_s < 1)
        if not unit_s:
            return stated_hz, []
        rate_hz = float(1 / (step * unit_s))
        if stated_hz and math.isclose(rate_hz, stated_hz, rel_tol=_RATE_TOLERANCE):
            return stated_hz, []
        if stated_hz:
            warnings.append(
                f"read at its time column's {rate_hz:.6g} Hz, not the stated {stated_hz:g}"
            )
        # The roundest rate that the times allow.
        rounded = (size * round(rate_hz / size) for size in (50.0, 10.0, 1.0))
        allowed = (hz for hz in rounded if math.isclose(hz, rate_hz, rel_tol=max(doubt, 1e-5)))
        return next(allowed, round(rate_hz, 4)), warnings
