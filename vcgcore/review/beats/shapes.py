"""Groups beats by the shape of their QRS, from the signal itself, so any recording will do.

The method is leader clustering: a beat joins the template that it resembles most, or starts one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats, Ints
from vcgcore.review.beats.table import CLASSES, BeatClass, BeatTable
from vcgcore.review.strip import rhythm_leads_uv
from vcgcore.stream import SignalFile

_STEP_S = 0.008
_SMOOTH_S = 0.02  # the mean over one mains cycle
_BEFORE, _AFTER = 12, 18  # steps around a beat's mark: a wide QRS, and none of the T wave
_SHIFTS = 8  # half steps either way, since the mark moves within a wide QRS
_ALIKE = 0.9  # see `_likeness`; chosen on MIT-BIH records 119, 200, 203 and 208
_SAME = 0.95  # templates that have drifted so close are one shape
_BLOCK_S = 120.0
_MOST_TEMPLATES = 160
_MOST_NEW = 20  # in a block: noise would otherwise make a template of every beat
_FEWEST_BEATS = 3
_MOST_GROUPS = 24  # of one class
_UNMATCHED = -1

_WIDTH = _BEFORE + _AFTER + 1
_LINE = np.linalg.qr(np.c_[np.ones(_WIDTH), np.arange(_WIDTH)])[0]
_DETREND = (np.eye(_WIDTH) - _LINE @ _LINE.T).astype(np.float32)


class BeatGroup(NamedTuple):
    """Beats of one shape to which the engine gave one class. Relabelling leaves it as it is."""

    found_as: BeatClass
    rows: Ints  # in the table of beats
    is_mixed: bool  # it gathers the class's rare shapes, which are not alike


class ShapeSorter:
    """Sorts the beats of one analysis. One thread at a time may use it."""

    def __init__(self, file: SignalFile) -> None:
        self._file = file
        self._shapes = np.empty(0, np.int32)  # for each beat so far, the number of its template
        self._sums: dict[int, Floats] = {}  # by template: its beats, aligned, as (leads, steps)
        self._counts: dict[int, int] = {}
        self._next_number = 0

    def groups(self, beats: BeatTable, progress: Callable[[float], None]) -> list[BeatGroup]:
        """By class, the largest first. Only beats that are new since the last call are read."""
        done = len(self._shapes)
        while (first := len(self._shapes)) < len(beats):
            progress((first - done) / (len(beats) - done))
            stop = beats.rows(0, beats.time_s[first] + _BLOCK_S).stop
            self._shapes = np.r_[self._shapes, self._sort(self._windows(beats.time_s[first:stop]))]
        shapes, found = self._merged()[self._shapes[: len(beats)]], beats.found_classes
        groups = []
        for beat_class in CLASSES:
            rows = np.flatnonzero(found == beat_class.code)
            numbers, counts = np.unique(shapes[rows], return_counts=True)
            counts[numbers == _UNMATCHED] = 0
            largest = np.argsort(-counts, kind="stable")[:_MOST_GROUPS]
            common = numbers[largest[counts[largest] >= _FEWEST_BEATS]]
            groups += [BeatGroup(beat_class, rows[shapes[rows] == n], False) for n in common]
            if len(rare := rows[~np.isin(shapes[rows], common)]):
                groups.append(BeatGroup(beat_class, rare, True))
        return groups

    def _windows(self, times_s: Floats) -> Floats:
        """(beats, shifts, leads, steps). A lead that is missing anywhere in a beat is zero."""
        rate_hz = self._file.info.rate_hz
        steps_s = np.arange(-2 * _BEFORE - _SHIFTS, 2 * _AFTER + _SHIFTS + 1) * _STEP_S / 2
        first = max(int((times_s[0] + steps_s[0] - _SMOOTH_S) * rate_hz), 0)
        stop = int((times_s[-1] + steps_s[-1] + _SMOOTH_S) * rate_hz) + 2
        leads_uv = rhythm_leads_uv(self._file, first, stop)
        # Differences of a running sum smooth and resample at once, at any sample rate.
        at = (times_s[:, None] + steps_s) * rate_hz - first + 0.5
        half, places = _SMOOTH_S * rate_hz / 2, np.arange(len(leads_uv) + 1)

        def mean(values: Floats) -> Floats:
            total = np.r_[0, np.cumsum(values)]
            rise = np.interp(at + half, places, total) - np.interp(at - half, places, total)
            return np.asarray(rise / (2 * half))

        waves = np.zeros((len(times_s), leads_uv.shape[1], len(steps_s)), np.float32)
        for lead, lead_uv in enumerate(leads_uv.T):
            known = np.isfinite(lead_uv)
            wave_uv = mean(np.where(known, lead_uv, 0.0))
            whole = (mean(known.astype(float)) > 0.999).all(axis=1)
            waves[whole, lead] = (wave_uv - wave_uv[:, :1])[whole]
        shifted = np.lib.stride_tricks.sliding_window_view(waves, 2 * _WIDTH - 1, axis=2)
        windows = np.ascontiguousarray(shifted[..., ::2].transpose(0, 2, 1, 3))
        return np.asarray(windows.reshape(-1, _WIDTH) @ _DETREND).reshape(windows.shape)

    def _sort(self, windows: Floats) -> Ints:
        shapes = np.full(len(windows), _UNMATCHED, np.int32)
        if self._sums:
            self._join(windows, shapes, list(self._sums))
        has_signal = windows.any(axis=(1, 2, 3))
        for _ in range(_MOST_NEW):
            if not len(left := np.flatnonzero((shapes == _UNMATCHED) & has_signal)):
                break
            number, self._next_number = self._next_number, self._next_number + 1
            shapes[left[0]] = number
            self._sums[number], self._counts[number] = windows[left[0], _SHIFTS].astype(float), 1
            self._join(windows, shapes, [number])
        if len(self._sums) > _MOST_TEMPLATES:  # the rarest give way, the oldest of them first
            for number in sorted(self._sums, key=self._counts.__getitem__)[: _MOST_TEMPLATES // 4]:
                del self._sums[number], self._counts[number]
        return shapes

    def _templates(self, numbers: list[int]) -> Floats:
        return np.array([self._sums[n] / self._counts[n] for n in numbers], np.float32)

    def _join(self, windows: Floats, shapes: Ints, numbers: list[int]) -> None:
        """Give each unmatched beat the one of these templates that it resembles, if any."""
        rows = np.flatnonzero(shapes == _UNMATCHED)
        if not len(rows):
            return
        likeness = _likeness(windows[rows], self._templates(numbers)).reshape(len(rows), -1)
        shifts, best = np.divmod(likeness.argmax(axis=1), len(numbers))
        alike = likeness.max(axis=1) >= _ALIKE
        for place in np.unique(best[alike]).tolist():
            own, number = alike & (best == place), numbers[place]
            shapes[rows[own]] = number
            self._sums[number] += windows[rows[own], shifts[own]].sum(axis=0)
            self._counts[number] += int(own.sum())

    def _merged(self) -> Ints:
        """For each template's number, that of the commonest one of the same shape."""
        merged = np.append(np.arange(self._next_number), _UNMATCHED)
        if numbers := sorted(self._sums, key=lambda number: -self._counts[number]):
            templates = self._templates(numbers)
            whole = np.stack([np.roll(templates, by, axis=2) for by in (-2, -1, 0, 1, 2)], 1)
            shifted = np.concatenate([whole, (whole[:, 1:] + whole[:, :-1]) / 2], 1)
            same = _likeness(shifted, templates).max(axis=1) >= _SAME
            kept: list[int] = []
            for place, number in enumerate(numbers):
                if twins := [other for other in kept if same[place, other]]:
                    merged[number] = numbers[twins[0]]
                else:
                    kept.append(place)
        return merged


def _likeness(windows: Floats, templates: Floats) -> Floats:
    """(beats, shifts, templates) of 2ab / (a² + b²): a correlation that also falls with size."""
    own, others = windows.reshape(-1, templates[0].size), templates.reshape(len(templates), -1)
    sizes = np.einsum("ij,ij->i", own, own)[:, None] + np.einsum("ij,ij->i", others, others)
    return np.asarray(2 * (own @ others.T) / (sizes + 1e-6)).reshape(*windows.shape[:2], -1)
