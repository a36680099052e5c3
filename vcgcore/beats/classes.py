"""Sorts an interval's beats by shape, and aligns those of the dominant shape."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints, median
from vcgcore.beats.qrs_band import BAND_STEP
from vcgcore.beats.tape import Tape, windows

_HALF_WIDTH = 24  # band samples: 96 ms
_WIDTH = 2 * _HALF_WIDTH + 1
_MAX_SHIFT = 12
_REACH = _HALF_WIDTH + _MAX_SHIFT

_KINDRED = 0.78  # correlation with the last interval's shape; a turn of 35° still passes
_ALIKE = 0.91  # correlation with this interval's own shape
_EARLY = 0.85  # of the following RR
_NEAR_THE_BEST = 0.05
_SIZE_RANGE = (0.55, 1.7)
_MOST_SEEDS = 24
_MOST_SHAPES = 6
_RARE_SHARE = 0.2
_ENOUGH_SHARE = 0.5  # with this many beats of the last shape, no other is tried
VENTRICULAR_AFTER_S = 90.0  # so that a run of ventricular beats is not averaged


@dataclass(frozen=True, eq=False)
class Likeness:
    """How each candidate compares with the dominant shape."""

    samples: Ints  # on the grid; aligned, where the candidate is alike
    correlation: Floats
    alike: Bools

    def dominant(self, is_beat: Bools) -> Bools:
        """An early beat is likelier to be ectopic, so it must match more closely."""
        dominant = is_beat & self.alike
        if dominant.any():
            usual_flaw = 1 - float(median(self.correlation[dominant]))
            close = self.correlation >= 1 - max(0.03, 2.5 * usual_flaw)
            dominant &= close | ~_early(self.samples, is_beat)
        return dominant


@dataclass(eq=False)
class _Shape:
    template: Floats
    seen_s: float = 0.0  # as the commonest shape
    lasting: bool = False
    number: int = 0


class _Class(NamedTuple):
    shape: _Shape
    members: Bools
    shifts: Floats


class ShapeClassifier:
    """Remembers the shapes that have lasted. In each interval, the commonest of them dominates."""

    def __init__(self) -> None:
        self._shapes: list[_Shape] = []  # the last one seen comes first
        self._impatient = True
        self.dominant_number = self._last_number = 0

    def compare(
        self,
        band: Tape,
        samples: Ints,
        sure: Bools,
        duration_s: float,
        patience_s: Callable[[Likeness], float],
    ) -> Likeness:
        """`patience_s` tells how long the beats of a new shape must last to become dominant."""
        unknown = Likeness(samples, np.zeros(len(samples)), np.zeros(len(samples), dtype=bool))
        if not sure.any():
            return unknown
        candidates = _Candidates(band, samples)
        known = self._lasting_class(candidates, sure)
        if known:
            self._note(known, candidates)
        new, others = None, sure & ~known.members if known else sure
        if not known or (2 * others.sum() > sure.sum() and not self._impatient):
            new = self._new_class(candidates, others)
        if new and (not known or new.members.sum() > known.members.sum()):
            shape = self._note(new, candidates)
            shape.seen_s += duration_s
            wait_s = 0.0 if self._impatient else patience_s(candidates.likeness(shape.template))
            # Ventricular beats are averaged only where there is nothing else.
            shape.lasting = shape.seen_s >= wait_s and not (known and wait_s == VENTRICULAR_AFTER_S)
        dominant = next((shape for shape in self._shapes if shape.lasting), None)
        if dominant is None:
            return unknown
        self._impatient = False
        if not dominant.number:
            dominant.number = self._last_number = self._last_number + 1
        self.dominant_number = dominant.number
        strangers = new.members if new and not (known or new.shape.lasting) else False
        return candidates.likeness(dominant.template, strangers)

    def _note(self, found: _Class, candidates: "_Candidates") -> _Shape:
        shape = found.shape
        shape.template = candidates.template(found.members, found.shifts)
        self._shapes = [shape, *(other for other in self._shapes if other is not shape)]
        if len(self._shapes) > _MOST_SHAPES:
            self._shapes.remove(min(self._shapes[:0:-1], key=lambda each: each.lasting))
        return shape

    def stop_waiting(self) -> None:
        """If no lasting shape is in the next interval, take its commonest one at once."""
        self._impatient = True

    def _lasting_class(self, candidates: "_Candidates", sure: Bools) -> _Class | None:
        classes = []
        for shape in (shape for shape in self._shapes if shape.lasting):
            classes.append(_kindred(shape, candidates, sure))
            if classes[-1].members.sum() >= _ENOUGH_SHARE * sure.sum():
                break
        enough = max(2, _RARE_SHARE * sure.sum())
        classes = [each for each in classes if each.members.sum() >= enough]
        return max(classes, key=lambda each: each.members.sum(), default=None)

    def _new_class(self, candidates: "_Candidates", sure: Bools) -> _Class | None:
        members, shifts = _largest_class(candidates, sure)
        # Noise resembles nothing, not even itself, and must not displace a known shape.
        if self._shapes and members.sum() < max(3, 0.3 * sure.sum()):
            return None
        for shape in (shape for shape in self._shapes if not shape.lasting):
            if (_kindred(shape, candidates, sure).members & members).sum() > members.sum() / 2:
                return _Class(shape, members, shifts)
        return _Class(_Shape(np.empty(0)), members, shifts) if members.any() else None


def _kindred(shape: _Shape, candidates: "_Candidates", sure: Bools) -> _Class:
    correlation, _, shifts = candidates.match(shape.template)
    members = sure & (correlation >= _KINDRED)
    if members.any():
        # Ectopic beats may be kindred too: they come early, and match less well.
        early = _early(candidates.centres, sure)
        if 2 * (members & early).sum() >= members.sum() and (sure & ~members & ~early).sum() > 2:
            return _Class(shape, np.zeros_like(members), shifts)
        good = np.sort(correlation[members])[3 * (members.sum() - 1) // 4]
        members &= correlation >= good - _NEAR_THE_BEST
    return _Class(shape, members, shifts)


def _early(samples: Ints, is_beat: Bools) -> Bools:
    """Which beats come sooner after the one before than the next comes after them."""
    early, beats = np.zeros(len(samples), dtype=bool), np.flatnonzero(is_beat)
    if len(beats) > 3:
        gaps = np.diff(samples[beats])
        early[beats[1:]] = gaps < _EARLY * np.append(gaps[1:], gaps[-2])
    return early


def _sharpness(shape: Floats) -> float:
    return float(np.sqrt(np.square(np.diff(shape)).sum() / (np.square(shape).sum() + 1e-9)))


class _Candidates:
    """The QRS band around each candidate, at every shift."""

    def __init__(self, band: Tape, samples: Ints) -> None:
        self._samples, self.centres = samples, samples // BAND_STEP
        first = int(self.centres[0]) - _REACH
        signal = band.read(first, int(self.centres[-1]) + _REACH + 1)
        pieces = windows(signal, 2 * _REACH + 1)[:, self.centres - _REACH - first]
        pieces = np.ascontiguousarray(pieces.transpose(1, 0, 2))
        self._present = np.isfinite(pieces[..., _MAX_SHIFT:-_MAX_SHIFT].sum(axis=2))
        pieces[np.isnan(pieces) | ~self._present[..., None]] = 0
        # A noisy lead counts for less.
        noise = median(np.nan_to_num(np.abs(signal[:, ::5])), axis=1)
        self._lead_weights = 1 / (noise + 0.02 * np.abs(pieces).max(axis=(1, 2)).mean() + 1) ** 2
        self._pieces = pieces
        self._shifted = np.ascontiguousarray(windows(pieces, _WIDTH).transpose(0, 2, 1, 3)).reshape(
            len(pieces), 2 * _MAX_SHIFT + 1, -1
        )
        self._energy = self._energy_in(self._lead_weights)

    def _energy_in(self, lead_weights: Floats) -> Floats:
        power = np.cumsum(lead_weights @ (self._pieces * self._pieces), axis=1)
        energy: Floats = power[:, _WIDTH - 1 :] + 1e-9
        energy[:, 1:] -= power[:, :-_WIDTH]
        return energy

    def shape(self, index: int) -> Floats:
        return self._pieces[index, :, _MAX_SHIFT:-_MAX_SHIFT]

    def match(self, template: Floats) -> tuple[Floats, Floats, Floats]:
        """Correlation, relative size and shift in band samples, at the best shift."""
        weighted = template * self._lead_weights[:, None]
        products = self._shifted @ weighted.ravel()
        own = self._present @ (weighted * template).sum(axis=1) + 1e-9
        known = template.any(axis=1)  # a lead that was off says nothing
        energy = self._energy if known.all() else self._energy_in(self._lead_weights * known)
        scores = products / np.sqrt(np.abs(energy) * own[:, None] + 1e-9)
        best = scores[:, 1:-1].argmax(axis=1) + 1
        rows = np.arange(len(best))
        before, at, after = scores[rows, best - 1], scores[rows, best], scores[rows, best + 1]
        part = (after - before) / (2 * np.maximum(2 * at - before - after, 1e-6))
        part = np.minimum(np.maximum(part, -0.5), 0.5)
        return (
            at + part * (after - before) / 4,
            products[rows, best] / own,
            best + part - _MAX_SHIFT,
        )

    def likeness(self, template: Floats, strangers: Bools | bool = False) -> Likeness:
        correlation, size, offsets = self.match(template)
        # Where even the better beats match loosely, as behind a pacing spike, less will do.
        flaw = 1 - np.sort(correlation)[3 * (len(correlation) - 1) // 4]
        least = _ALIKE if flaw > 1 - _KINDRED else max(min(_ALIKE, 1 - 2.5 * flaw), _KINDRED)
        alike = (correlation >= least) & (size > _SIZE_RANGE[0]) & (size < _SIZE_RANGE[1])
        alike &= np.logical_not(strangers)
        aligned = np.rint((self.centres + offsets) * BAND_STEP).astype(int)
        return Likeness(np.where(alike, aligned, self._samples), correlation, alike)

    def template(self, members: Bools, shifts: Floats) -> Floats:
        """The members' median, centred on its own energy so that it cannot creep."""
        rows = np.flatnonzero(members)
        columns = np.rint(shifts[rows]).astype(int) + _MAX_SHIFT
        shape = median(self._shifted[rows, columns], axis=0).reshape(-1, _WIDTH)
        power = (shape * shape).sum(axis=0)
        off_centre = round(float(power @ np.arange(_WIDTH) / (power.sum() + 1e-9)) - _HALF_WIDTH)
        padded = np.zeros((len(shape), 3 * _WIDTH))
        padded[:, _WIDTH:-_WIDTH] = shape
        return padded[:, _WIDTH + off_centre : 2 * _WIDTH + off_centre]


def _largest_class(candidates: _Candidates, sure: Bools) -> tuple[Bools, Floats]:
    """The commonest shape, leaning to one that is narrow and comes on time, as in bigeminy."""
    beats = np.flatnonzero(sure)
    pause = np.ones(len(sure))
    if len(beats) > 2:
        gaps = np.diff(candidates.centres[beats])
        pause[beats[1:]] = np.minimum(gaps / gaps.mean(), 1.2)
    best_merit = -1.0
    best: tuple[Bools, Floats] = sure, np.zeros(len(sure))
    for seed in beats[np.linspace(0, len(beats) - 1, min(len(beats), _MOST_SEEDS)).astype(int)]:
        shape = candidates.shape(seed)
        correlation, _, shifts = candidates.match(shape)
        members = sure & (correlation >= _ALIKE)
        merit = float((correlation * pause**2)[members].sum() * _sharpness(shape) ** 1.5)
        if merit > best_merit:
            best_merit, best = merit, (members, shifts)
    return best
