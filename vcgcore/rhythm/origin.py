"""Tells ventricular and paced beats from the rest.

A beat that has one of the patient's own shapes is not ventricular, however wide it is. For any
other beat, a logistic regression weighs the network's sign against its shape and timing.
"""

from bisect import bisect_left
from math import exp, log
from operator import mul
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.detection import Detection
from vcgcore.beats.shapes import Comparison, Shape, ShapeMemory
from vcgcore.beats.tape import windows
from vcgcore.results import BEAT_RATE_HZ, BeatOrigin

_EARLY = 0.85  # of the RR interval before
_ON_TIME = 0.1  # the log of the RR interval over the usual one, either way
_LONGEST_RR = 3 * BEAT_RATE_HZ
_FIRST_RR = 60 / 130 * BEAT_RATE_HZ  # a faster first rhythm is not presumed to be the usual one
# Values of the network's ventricular sign, and then of its sign of tachycardia.
_HARMLESS, _NARROW, _PROBABLY_NARROW = 0.01, 0.05, 0.3
_ALERT, _IN_A_RUN = 0.1, 0.3
_RARE = 0.3  # of the share of beats that the commonest of the own shapes has
_STANDS_OUT = 2.0  # log odds by which an early beat's sign exceeds that of its shape
_PROVING_BEATS = 3
_OUTVOTING = 0.8  # share of a shape's beats that overrules the network on whether one is paced
_P_WAVE_FOUND = 0.7  # see _p_wave_match
_P_WAVE, _P_WAVE_SEARCH = slice(6, 26), slice(0, 32)  # points: 272 to 120 ms before the mark
_RELIABLE_MISMATCH = 0.08
_SPIKE_LEAD_S = (0.02, 0.14)  # from a ventricular pacing spike to the beat's mark
_SPIKE_JITTER_S = 0.016


class Verdict(NamedTuple):
    sample: int
    origin: BeatOrigin
    suspect: bool  # ventricular, or at least not of the patient's own shape, as a fusion is
    early: bool


class Features(NamedTuple):
    """What the regression knows of a beat."""

    sign: float  # log odds of the network's ventricular sign
    shape_sign: float  # the mean of that over the beats of its shape
    mismatch: float  # log, with the nearest of the patient's own shapes
    typical_mismatch: float  # log, of the patient's own beats: large in a small or noisy ECG
    own_shape: float  # 1 if it has one of the patient's own shapes
    repeats: float  # log of the number of beats of its shape; an artefact has no like
    prematurity: float  # log of the usual RR interval over its own; 0 if it is not early
    belief: float  # the network's, that it is a beat at all
    constant: float = 1.0


# `packaging/train origin` fits these to MIT-BIH and to the svdb patients who are not set aside.
WEIGHTS = Features(0.11, 0.5, 1.6, -0.62, 2.22, 0.2, 0.52, 4.36, -4.65)


def is_ventricular(features: Features, beat: Detection) -> bool:
    """The regression's decision. The training puts its own in here, to collect the features."""
    return bool(sum(map(mul, WEIGHTS, features)) > 0)


class Origins:
    """Judges each beat in turn, and teaches the memory which shapes are the patient's own."""

    def __init__(self, memory: ShapeMemory) -> None:
        self.spikes_s: list[float] = []  # of a pacemaker, from the first sample
        self._memory = memory
        self._last = self._last_rr = 0
        self._usual_rr = 0.0  # between two beats of the patient's own shapes
        self._last_shape: Shape | None = None
        self._spike_lead_s = 0.0

    @property
    def _shapes_are_reliable(self) -> bool:
        """In a small, noisy ECG no beat resembles another, so an odd shape says nothing."""
        memory = self._memory
        known = any(shape.evidence.own for shape in memory.shapes)
        return known and memory.typical_mismatch < _RELIABLE_MISMATCH

    def judge(self, beat: Detection, tachycardia: float, in_arrest: bool) -> Verdict:
        """Take every beat, in order, with the network's sign of tachycardia around it."""
        memory, rr = self._memory, max(beat.sample - self._last, 1)
        early = rr <= _EARLY * self._last_rr
        timing = min(max(log(rr / self._usual_rr), -1.0), 1.0) if self._usual_rr else 0.0
        sign = log((beat.ventricular + 1e-4) / (1 - beat.ventricular + 1e-4))
        found = memory.compare(beat.qrs)
        own = [index for index, shape in enumerate(memory.shapes) if shape.evidence.own]
        was_own = found.match in own
        if tachycardia > _IN_A_RUN and (in_arrest or timing < -2 * _ON_TIME):
            own = self._common(own)
        if own and not (early or in_arrest or beat.cut):
            self._note_mismatch(found, own, sign)

        # An early or ectopic beat that happens to fit must not bend the patient's own shape.
        protected = was_own and (early or in_arrest)
        spoilt = beat.obscured or beat.cut
        shape = memory.learn(beat.sample, beat.qrs, found, spoilt, protected, in_arrest)
        shape_sign, repeats, is_own, paced = sign, 1, False, beat.paced
        if shape:
            evidence = shape.evidence
            evidence.ventricular = shape_sign = evidence.mean_with(evidence.ventricular, sign)
            evidence.paced = evidence.mean_with(evidence.paced, beat.paced)
            paced = evidence.paced > (1 - _OUTVOTING if paced else _OUTVOTING)
            if not (evidence.supraventricular or spoilt):
                self._look_for_proof(shape, beat, rr, timing, tachycardia, in_arrest)
            repeats, is_own = min(evidence.n_beats, 32), found.match in own
            is_own = is_own or (evidence.own and not was_own)

        origin = BeatOrigin.UNSTATED
        if self._follows_a_spike(beat) or paced:
            origin = BeatOrigin.PACED
        elif beat.cut and tachycardia < 0.5 and not (shape and shape_sign > 0 and repeats > 3):
            pass  # what is left of a QRS can have any shape
        elif not own:
            origin = BeatOrigin.VENTRICULAR if sign > 0 and not is_own else origin
        elif not is_own or (early and sign > max(shape_sign + _STANDS_OUT, -2)):
            mismatch = min(_mismatch(found, index, beat.qrs.size_uv) for index in own)
            mismatches = log(max(mismatch, 1e-3)), log(memory.typical_mismatch)
            features = Features(
                sign, shape_sign, *mismatches, is_own, log(repeats), max(-timing, 0), beat.belief
            )
            origin = BeatOrigin.VENTRICULAR if is_ventricular(features, beat) else origin
        alert = in_arrest or tachycardia > _ALERT or beat.ventricular > _HARMLESS
        suspect = origin is BeatOrigin.VENTRICULAR or (
            not (origin or is_own) and alert and self._shapes_are_reliable
        )
        self._follow_the_rate(rr, timing, is_own or not own)
        self._last, self._last_rr, self._last_shape = beat.sample, rr, shape
        return Verdict(beat.sample, origin, suspect, early)

    def _common(self, own: list[int]) -> list[int]:
        """Leave out the rare shapes. One that passed for conducted must excuse no tachycardia."""
        shares = {index: self._memory.share(self._memory.shapes[index]) for index in own}
        return [index for index in own if shares[index] >= _RARE * max(shares.values())]

    def _note_mismatch(self, found: Comparison, own: list[int], sign: float) -> None:
        """Ectopic beats are left out, or a run of them would pass for noise."""
        nearest = found.match
        if nearest not in own:
            usual = max(own, key=found.correlations.__getitem__)
            if sign > max(self._memory.shapes[usual].evidence.ventricular + _STANDS_OUT, -1):
                return
            nearest = usual if nearest is None else nearest
        self._memory.note_mismatch(1 - found.correlations[nearest])

    def _look_for_proof(
        self,
        shape: Shape,
        beat: Detection,
        rr: int,
        timing: float,
        tachycardia: float,
        in_arrest: bool,
    ) -> None:
        """A shape is supraventricular if it is narrow and on time, or follows the usual P wave.

        The first steady rhythm is presumed to be the patient's own, until a proven one displaces
        it. So a bundle branch block raises no alarm, and a tachycardia that returns does.
        """
        memory, evidence = self._memory, shape.evidence
        usual = max((s for s in memory.shapes if s.evidence.own), key=memory.share, default=None)
        early, repeated = rr <= _EARLY * self._last_rr, shape is self._last_shape
        on_time = timing > -_ON_TIME and not early
        if in_arrest:
            proof = on_time and beat.ventricular < _HARMLESS and tachycardia < _ALERT
        else:
            proof = on_time and tachycardia < 0.5 and beat.ventricular < _NARROW
            if usual and not proof and repeated and abs(timing) < _ON_TIME and usual is not shape:
                proof = _p_wave_match(shape, usual, beat.qrs.weights) > _P_WAVE_FOUND
        evidence.proofs = max(evidence.proofs + (1 if proof else -1), 0)
        evidence.supraventricular = evidence.proofs >= _PROVING_BEATS
        if not (usual or in_arrest) and evidence.n_beats > 1 and not early:
            steady = repeated and _FIRST_RR < rr < self._last_rr / _EARLY
            evidence.presumed = steady or beat.ventricular < _PROBABLY_NARROW

    def _follow_the_rate(self, rr: int, timing: float, is_own: bool) -> None:
        last = self._last_shape
        if not (is_own and last and rr < _LONGEST_RR):
            return
        if not self._usual_rr:
            self._usual_rr = rr if rr > _EARLY * self._last_rr > 0 else 0.0
        elif last.evidence.own:
            self._usual_rr += (rr - self._usual_rr) / 4
        else:  # in bigeminy there is nothing but the pause to go by
            self._usual_rr *= exp(timing / 32)

    def forget_before(self, sample: int) -> None:
        del self.spikes_s[: bisect_left(self.spikes_s, sample / BEAT_RATE_HZ - 1)]

    def _spikes_between(self, start_s: float, end_s: float) -> list[float]:
        spikes_s = self.spikes_s
        return spikes_s[bisect_left(spikes_s, start_s) : bisect_left(spikes_s, end_s)]

    def _follows_a_spike(self, beat: Detection) -> bool:
        """Twice at the same distance, unlike futile pacing; and among few, unlike noise."""
        if not self.spikes_s:
            return False
        time_s, (least_s, most_s) = beat.sample / BEAT_RATE_HZ, _SPIKE_LEAD_S
        spikes_s = self._spikes_between(time_s - most_s, time_s - least_s)
        if not spikes_s:
            return False
        around_s = self._spikes_between(time_s - 0.7, time_s + 0.4)
        if (np.diff(around_s) > _SPIKE_JITTER_S).sum() > 4:
            return False
        before_s, self._spike_lead_s = self._spike_lead_s, time_s - spikes_s[0]
        return abs(self._spike_lead_s - before_s) < _SPIKE_JITTER_S


def _mismatch(found: Comparison, index: int, size_uv: float) -> float:
    """Of a beat with a shape, by form and size: their squared distance over their energies."""
    ratio = size_uv / found.sizes_uv[index]
    return 1 - found.correlations[index] * 2 * ratio / (1 + ratio * ratio)


def _p_wave_match(shape: Shape, usual: Shape, lead_weights: Floats) -> float:
    """How well the usual P wave is found before a shape's QRS, up to 48 ms out of place.

    It is 1 for the same slopes at the same size, and 0 for unrelated ones.
    """
    scale = np.sqrt(lead_weights)
    wave = np.diff(usual.template_uv[_P_WAVE], axis=0) * scale
    stretches = windows((np.diff(shape.template_uv[_P_WAVE_SEARCH], axis=0) * scale).T, len(wave))
    energies = np.square(stretches).sum(axis=(0, 2)) + np.square(wave).sum() + 1e-9
    return float((2 * np.einsum("lsn,nl->s", stretches, wave) / energies).max())
