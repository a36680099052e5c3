"""Examples of 11 s: real stretches, and ones spliced or drawn so that their truth is known."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from tests.validation.rhythm_records import ALARM_CAUSE_S, ALARM_S
from training.corpus import RATE_HZ, Array, Source, mark_beats
from training.example import ARRESTS, LENGTH, TIME_S, Dice, Example, bell, swing_uv
from training.spoiling import Spoiler
from vcgcore.beats.network import Sign

Places = list[tuple[Source, Array]]  # each with sample numbers in it


class Examples:
    def __init__(self, sources: list[Source], noise: list[Array], seed: int) -> None:
        self._dice = Dice(np.random.PCG64(seed))
        self._spoiler = Spoiler(self._dice, noise, lambda: self._around(self._fibrillation))
        self._sources = sources
        self._labelled = self._of("mitdb") * 5 + self._of("qtdb") * 2 + self._of("ludb")
        self._others = self._of("ptb", "ptb-12lead", "challenge2015", "cudb")
        self._others += 3 * self._of("vfdb")
        self._alarms = self._of("challenge2015")
        self._alarms += [s for s in self._alarms if s.holds_tachycardia]
        self._fibrillation = self._places(sources, lambda t: t[Sign.FIBRILLATION] == 1)
        self._tachycardia = self._places(
            sources, lambda t: (t[Sign.TACHYCARDIA] == 1) & (t[Sign.FIBRILLATION] < 1)
        )
        self._ectopic = self._beats(sources, lambda t: t[Sign.VENTRICULAR] == 1)
        self._conducted = self._beats(sources, lambda t: t[Sign.VENTRICULAR] == 0)
        self._makers, shares = zip(
            (lambda: self._anywhere(self._labelled), 0.2),
            (lambda: self._anywhere(self._others), 0.14),
            (lambda: self._around(self._ectopic), 0.07),
            (lambda: self._around(self._fibrillation), 0.13),
            (lambda: self._around(self._tachycardia), 0.07),
            (self._before_an_alarm, 0.15),
            (self._ventricular_run, 0.06),
            (self._another_rate, 0.06),
            (self._bundle_branch_block, 0.025),
            (self._drawn, 0.06),
            (self._drawn_run, 0.02),
            (self._drawn_fibrillation, 0.04),
            (self._standstill, 0.08),
            (self._noise_alone, 0.04),
            strict=True,
        )
        self._shares = np.array(shares) / sum(shares)

    def draw(self, n_leads: int) -> Example:
        example: Example = self._makers[self._dice.choice(len(self._makers), p=self._shares)]()
        self._spoiler.choose_leads(example, n_leads)
        if example.may_spoil:
            self._spoiler.spoil(example)
        self._spoiler.record(example)
        return example

    def _of(self, *databases: str) -> list[Source]:
        return [source for source in self._sources if source.database in databases]

    @staticmethod
    def _places(sources: list[Source], wanted: Callable[[Array], Array]) -> Places:
        found = [(s, np.flatnonzero(wanted(s.targets))[::25]) for s in sources]
        return [pair for pair in found for _ in range(min(3, -(-len(pair[1]) // 50)))]

    @staticmethod
    def _beats(sources: list[Source], wanted: Callable[[Array], Array]) -> Places:
        found = []
        for source in sources:
            beats = source.beats[
                (source.beats > 250) & (source.beats < source.targets.shape[1] - 250)
            ]
            beats = beats[wanted(source.targets[:, beats])]
            found += [(source, beats)] * min(3, -(-len(beats) // 40))
        return found

    def _cut(self, source: Source, start: float, pace: float | None = None) -> Example:
        pace = pace or self._dice.between(0.85, 1.2)
        length = source.targets.shape[1]
        start = np.clip(start, 0, max(0, length - 2 - LENGTH * pace))
        at = np.minimum(start + np.arange(LENGTH) * pace, length - 2)
        whole = at.astype(int)
        signal = source.signal_uv[:, whole] * (1 + whole - at)
        signal += source.signal_uv[:, whole + 1] * (at - whole)
        targets = source.targets[:, np.rint(at).astype(int)]
        targets[:, at == length - 2] = np.nan
        beats = np.rint((source.beats - start) / pace).astype(int)
        return Example(signal, targets, beats[(beats >= 0) & (beats < LENGTH)])

    def _anywhere(self, sources: list[Source]) -> Example:
        source = self._dice.pick(sources)
        return self._cut(source, self._dice.uniform(0, source.targets.shape[1]) - LENGTH / 2)

    def _around(self, places: Places) -> Example:
        source, samples = self._dice.pick(places)
        return self._cut(source, self._dice.pick(samples) - self._dice.uniform(0.2, 0.8) * LENGTH)

    def _before_an_alarm(self) -> Example:
        source = self._dice.pick(self._alarms)
        start_s = ALARM_S - ALARM_CAUSE_S - self._dice.uniform(-0.5, 2)
        example = self._cut(source, start_s * RATE_HZ, self._dice.between(0.93, 1.1))
        example.holds_tachycardia = source.holds_tachycardia
        example.may_spoil = self._dice.chance(0.45)
        return example

    def _quiet_targets(self) -> Array:
        targets = np.zeros((len(Sign), LENGTH), np.float32)
        targets[[Sign.VENTRICULAR, Sign.PACED]] = np.nan
        return targets

    def _repeated(self, source: Source, beat: int, rr_s: float, widened: float = 1.0) -> Example:
        """One real beat over and over, with the kind that it has."""
        gaps_s = rr_s * (1 + self._dice.between(0.005, 0.1) * self._dice.standard_normal(60))
        beats = (np.cumsum(np.maximum(gaps_s, 0.2)) * RATE_HZ).astype(int) - 10
        beats = beats[beats < LENGTH]
        offsets = np.arange(-40, 70)
        offsets = offsets - np.clip(offsets, -5 * widened, 6 * widened) * (1 - 1 / widened)
        beyond = np.maximum(np.abs(offsets) - 9, 0) * np.sign(offsets)  # the QRS keeps its width
        at = beat + offsets + beyond * (np.clip(0.75 / rr_s, 1, 3) ** 0.7 - 1)
        following = source.beats[source.beats > beat][:1]
        last = min([55, *(following - beat - 10)])
        taper = np.interp(at - beat, [-26, -14, last - 12, last], [0, 1, 1, 0])
        near = np.arange(beat - 200, beat + 200)
        shape = np.nan_to_num([np.interp(at, near, lead[near]) for lead in source.signal_uv])
        shape = (shape - shape[:, 28:29]) * taper
        pulses = np.zeros(LENGTH)
        pulses[beats] = 1 + 0.07 * self._dice.standard_normal(len(beats))
        signal = np.array([np.convolve(pulses, lead)[40 : 40 + LENGTH] for lead in shape])
        targets = self._quiet_targets()
        mark_beats(targets, beats)
        for sign in (Sign.VENTRICULAR, Sign.PACED):
            targets[sign, targets[Sign.QRS] == 1] = source.targets[sign, beat]
        return Example(signal, targets, beats)

    def _spliced(self, outer: Example, inner: Example, start_s: float, end_s: float) -> Example:
        """`inner` takes over from a beat of `outer` until a later one."""
        first, stop = round(start_s * RATE_HZ), round(end_s * RATE_HZ)
        first = min([LENGTH, *(outer.beats[outer.beats > first][:1] + 42)]) if first > 0 else 0
        stop = min([LENGTH, *(outer.beats[outer.beats > max(stop, first + 60)][:1] - 25)])
        inside = np.zeros(LENGTH, bool)
        inside[first:stop] = True
        share = uniform_filter1d(inside.astype(float), 9)
        levels = np.nan_to_num(np.median(outer.signal_uv, axis=1, keepdims=True))
        rows = np.arange(len(levels)) % len(inner.signal_uv)
        signal = (outer.signal_uv - levels) * (1 - share) + inner.signal_uv[rows] * share
        targets = np.where(inside, inner.targets, outer.targets)
        seams = maximum_filter1d((share > 0.01) & (share < 0.99), 17)
        targets[:, seams] = np.nan
        targets[Sign.TACHYCARDIA, maximum_filter1d(seams, 70)] = np.nan
        beats = np.r_[outer.beats[~inside[outer.beats]], inner.beats[inside[inner.beats]]]
        return Example(signal, targets, np.sort(beats))

    def _usual(self, source: Source) -> Example:
        own = [pair for pair in self._conducted if pair[0] is source]
        return self._around(own or self._conducted)

    def _ventricular_run(self) -> Example:
        source, beats = self._dice.pick(self._ectopic)
        rr_s = self._dice.between(0.27, 0.62)
        run = self._repeated(source, self._dice.pick(beats), rr_s)
        run.targets[Sign.TACHYCARDIA], run.targets[Sign.FIBRILLATION] = 1, 0.05
        start_s = self._dice.uniform(-1, 6)
        end_s = start_s + 1 + rr_s * self._dice.between(4, 30)
        return self._spliced(self._usual(source), run, start_s, end_s)

    def _another_rate(self) -> Example:
        source, beats = self._dice.pick(self._conducted)
        rr_s = (
            self._dice.between(0.23, 0.6) if self._dice.chance(0.7) else self._dice.between(1, 3.5)
        )
        run = self._repeated(source, self._dice.pick(beats), rr_s)
        return self._spliced(self._usual(source), run, self._dice.uniform(-4, 5), 99)

    def _bundle_branch_block(self) -> Example:
        """Wide but conducted, from before the example begins."""
        source, beats = self._dice.pick(self._conducted)
        rr_s, widened = self._dice.between(0.44, 0.9), self._dice.between(1.2, 1.9)
        return self._repeated(source, self._dice.pick(beats), rr_s, widened)

    def _drawn(self, rr_s: float | None = None, ventricular: bool = False) -> Example:
        """Beats made of bell curves, as a patient simulator gives them."""
        rr_s, uniform = rr_s or self._dice.between(0.22, 2.8), self._dice.uniform
        gaps_s = rr_s * (1 + uniform(-0.3, 0.3, 60) * self._dice.chance(0.2))
        beats = ((np.cumsum(np.maximum(gaps_s, 0.22)) - uniform(0, rr_s)) * RATE_HZ).astype(int)
        beats = beats[(beats >= 0) & (beats < LENGTH)]
        time_s, pace, wide = np.arange(-50, 80) / RATE_HZ, min(rr_s, 1.2) ** 0.6, uniform(0.8, 1.7)
        waves = [
            (-0.06 - uniform(0.07, 0.14) * pace, 0.02 * pace, 20, 160),
            (-0.022 * wide, 0.007 * wide, 30, 300),
            (0, 0.01 * wide, 400, 1600),
            (0.02 * wide, 0.008 * wide, 80, 900),
            (0.045 + uniform(0.17, 0.26) * pace, uniform(0.03, 0.06) * pace, 80, 600),
        ]
        time_s = time_s + uniform(-0.5, 0.5) / RATE_HZ
        parts = [bell(time_s, *wave[:2]) * self._dice.sizes(*wave[2:], 3) for wave in waves]
        if self._dice.chance(0.2):  # the triangle of the standards' test signals
            triangle = np.maximum(1 - np.abs(time_s) / uniform(0.02, 0.06), 0)
            parts[1:4] = 0 * triangle, triangle * self._dice.sizes(500, 2000, 3), 0 * triangle
        shape = parts.pop(2) + sum(part * self._dice.chance(0.8) for part in parts)
        if ventricular:
            sizes = self._dice.sizes(500, 2000, 3)
            shape = bell(time_s, -0.01, uniform(0.022, 0.04)) * sizes
            shape += bell(time_s, 0.04, uniform(0.018, 0.03)) * sizes * uniform(-0.6, 0.6, (3, 1))
            t_wave = bell(time_s, uniform(0.3, 0.42) * pace, uniform(0.04, 0.06))
            shape -= t_wave * sizes * uniform(0.25, 0.6)
        pulses = np.bincount(beats, minlength=LENGTH)
        signal = np.array([np.convolve(pulses, lead)[50 : 50 + LENGTH] for lead in shape])
        targets = self._quiet_targets()
        mark_beats(targets, beats)
        targets[Sign.VENTRICULAR : Sign.PACED + 1, targets[Sign.QRS] == 1] = [[ventricular], [0]]
        targets[Sign.TACHYCARDIA] = ventricular and rr_s < 0.6
        return Example(signal, targets, beats, may_spoil=self._dice.chance(0.8))

    def _takes_over(self, inner: Example, shortest_s: float) -> Example:
        outer = self._around(self._conducted) if self._dice.chance(0.7) else self._drawn()
        start_s = self._dice.uniform(-4, 5)
        return self._spliced(
            outer, inner, start_s, max(start_s, 0) + self._dice.between(shortest_s, 25)
        )

    def _drawn_run(self) -> Example:
        return self._takes_over(self._drawn(self._dice.between(0.26, 0.75), ventricular=True), 2.5)

    def _drawn_fibrillation(self) -> Example:
        """In three leads that are independent, as no database has them."""
        kind, hz = self._dice.integers(4), self._dice.between(3.4, 8)
        white = self._dice.standard_normal((3, LENGTH))
        if kind == 0:
            leads = [self._around(self._fibrillation) for _ in range(3)]
            signal = np.array([each.signal_uv[0] for each in leads])
            known = np.all([each.targets[Sign.FIBRILLATION] == 1 for each in leads], axis=0)
            targets = np.where(known, leads[0].targets, np.nan)
            return Example(signal, targets, np.empty(0, int))
        if kind == 1:
            hz = self._dice.between(2.3, 8)
            pace = 1 + gaussian_filter1d(white, 20) * self._dice.between(0.02, 3)
            signal = np.sin(np.cumsum(pace, axis=1) * 2 * np.pi * hz / RATE_HZ + 9 * white[:, :1])
        else:
            band = bell(np.fft.rfftfreq(LENGTH, 1 / RATE_HZ), hz, self._dice.between(0.4, 2))
            signal = np.fft.irfft(np.fft.rfft(white) * band)
        targets = self._quiet_targets()
        targets[ARRESTS] = 1
        targets[Sign.QRS] = np.nan
        if hz < 3.4:  # a sine this slow is as much a tachycardia
            targets[Sign.FIBRILLATION], targets[Sign.VENTRICULAR] = 0.1 if hz < 3 else np.nan, 1
        signal *= self._dice.between(300 if hz < 3.4 else 70, 900) / signal.std()
        return self._takes_over(Example(signal, targets, np.empty(0, int)), 4)

    def _standstill(self) -> Example:
        """Nothing from the ventricles, but perhaps P waves, pacing and a wandering baseline."""
        signal, time_s = np.zeros((3, LENGTH)), np.arange(-20, 21) / RATE_HZ
        if self._dice.chance(0.7):
            width_s, apart_s = self._dice.uniform([0.014, 0], [0.028, 0.025])
            shape = sum(
                bell(time_s, at, width_s) * self._dice.sizes(0.2, 1, 3)
                for at in (-apart_s, apart_s)
            )
            shape *= self._dice.between(70, 330) / np.abs(shape).max()
            pulses = self._spoiler.pulses(self._dice.between(0.4, 1.3))
            signal += [np.convolve(pulses, lead, "same") for lead in shape]
        if self._dice.chance(0.3):
            signal += self._spoiler.spikes_uv(self._spoiler.pulses(self._dice.between(0.6, 1.2)), 3)
        if self._dice.chance(0.5):
            signal += gaussian_filter1d(
                self._spoiler.recorded_noise(3, 0), self._dice.between(1, 6)
            ) * self._dice.between(0.1, 2.5)
        if self._dice.chance(0.3):
            signal += np.sin(TIME_S * self._dice.between(0.6, 5)) * self._dice.sizes(100, 1200, 3)
        if self._dice.chance(0.25):
            signal += self._spoiler.recorded_noise(3, self._dice.pick([1, 2])) * self._dice.between(
                0.03, 0.25
            )
        signal += self._dice.standard_normal(signal.shape) * self._dice.between(1, 35)
        still = Example(signal, self._quiet_targets(), np.empty(0, int))
        example = self._takes_over(still, 4)
        example.may_spoil = False
        return example

    def _noise_alone(self) -> Example:
        signal = np.array([self._spoiler.artefact_uv(rhythmic=False) for _ in range(3)])
        if self._dice.chance(0.5):
            signal = self._spoiler.recorded_noise(3, self._dice.pick([1, 1, 2])) / 300
        signal *= self._dice.between(120, 2500)
        targets = self._quiet_targets()
        level = maximum_filter1d(swing_uv(signal), 2 * RATE_HZ).min(axis=0)
        targets[Sign.NOISE, 4:] = np.where(level > 150, 1, np.nan)
        noise = Example(signal, targets, np.empty(0, int))
        example = self._spliced(self._around(self._conducted), noise, self._dice.uniform(-5, 4), 99)
        example.may_spoil = False
        return example
