"""What can happen to an ECG without changing its rhythm."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d
from scipy.signal import lfilter

from training.corpus import RATE_HZ, Array, span
from training.example import ARRESTS, LENGTH, TIME_S, Dice, Example, bell, high, swing_uv
from vcgcore.beats.network import Sign


class Spoiler:
    def __init__(self, dice: Dice, noise: list[Array], fibrillation: Callable[[], Example]) -> None:
        """`fibrillation()` gives an example of it."""
        self._dice, self._noise, self._fibrillation = dice, noise, fibrillation

    def choose_leads(self, example: Example, n_leads: int) -> None:
        """Other views of the same heart."""
        signal = example.signal_uv
        signal = signal[self._dice.permutation(len(signal))]
        if n_leads == 1 and len(signal) == 2:  # the labels may rest on the larger lead alone
            swings = swing_uv(signal).max(axis=1)
            signal = signal[::-1] if swings[0] < 0.5 * swings[1] else signal
        rows = np.arange(n_leads) % len(signal)
        mixed = signal[rows]
        if n_leads > len(signal) or self._dice.chance(0.3):
            other = signal[(rows + 1) % len(signal)]
            mixed = mixed + other * self._dice.uniform(-0.7, 0.7, (n_leads, 1))
        size = self._dice.between(0.4, 1.8) if example.may_spoil else 1
        if example.may_spoil and len(example.beats) > 3 and self._dice.chance(0.12):
            swing = (120, 350) if self._dice.chance(0.65) else (2500, 9000)  # low or high voltage
            size = self._dice.between(*swing) / (high(swing_uv(mixed), 0.005) + 1)
        sizes = self._dice.sizes(0.75, 1.3, n_leads) * size
        if n_leads > 1 and self._dice.chance(0.12):  # a lead across the heart's axis
            sizes[swing_uv(mixed).max(axis=1).argmin()] *= self._dice.between(0.08, 0.6)
        example.signal_uv = mixed * sizes

    def record(self, example: Example) -> None:
        """Through some amplifier's filters, and over a link that may drop out."""
        dice, signal = self._dice, example.signal_uv
        if dice.chance(0.2) and np.isfinite(signal).all():
            pole = np.exp(-2 * np.pi * dice.between(0.3, 1.5) / RATE_HZ)
            signal = lfilter([1, -1], [1, -pole], signal - signal[:, :1])
        if dice.chance(0.25):
            side = dice.uniform(-0.2, 0.25)  # sharper or duller
            signal = signal + side * np.diff(
                signal, 2, prepend=signal[:, :1], append=signal[:, -1:]
            )
        if dice.chance(0.06):
            first_s = dice.uniform(-1, 11)
            signal[:, span(first_s, first_s + dice.between(0.02, 4))] = np.nan
            example.holds_tachycardia = False
        example.signal_uv = signal

    def spoil(self, example: Example) -> None:
        signal, targets = example.signal_uv, example.targets
        n_leads, swings = len(signal), swing_uv(signal)
        peaks_uv = swings[:, : 5 * 280].reshape(n_leads, 5, -1).max(axis=2)
        size_uv = np.sort(peaks_uv)[:, 2:3] + 1
        organised = not (targets[ARRESTS] > 0.5).any() and not example.holds_tachycardia
        if organised and len(example.beats) > 3 and self._dice.chance(0.25):
            self._infarct(example, size_uv)
        if self._dice.chance(0.08):
            self._pace(example, organised)
        if organised and self._dice.chance(0.06):  # atrial flutter or fibrillation
            signal += self.tremor(3.8, 8) * size_uv * self._dice.sizes(0.03, 0.2, n_leads)
        if organised and size_uv.max() > 600 and self._dice.chance(0.08):  # the ECG shrinks a while
            loss = self._during() * self._dice.uniform(0.4, 1 - 180 / size_uv.max())
            signal -= (signal - np.nan_to_num(signal[:, :1])) * loss
        if self._dice.chance(0.4):
            signal += self.recorded_noise(n_leads, 0) * self._dice.between(0.1, 1.5)
        if self._dice.chance(0.6):
            signal += self._dice.standard_normal(signal.shape) * self._dice.between(2, 25)
        noise = np.zeros_like(signal)
        if self._dice.chance(0.45):
            during = self._during()
            spared: int | None = int(np.argmax(size_uv * self._dice.between(0.5, 2, size_uv.shape)))
            if n_leads == 1 or self._dice.chance(0.4):
                spared = None
            for lead in set(range(n_leads)) - {spared}:
                largest = 6 if spared is not None else 2 if organised else 0.5
                strength = self._dice.between(0.1, largest)
                rhythmic = organised and (spared is not None or strength < 0.8)
                noise[lead] = self.artefact_uv(rhythmic) * size_uv[lead] * during * strength
                if spared is not None and self._dice.chance(0.35):
                    signal[lead] = self._failed(signal[lead], during, organised)
            self._mark_noise(targets, noise, size_uv)
        example.signal_uv = signal + noise

    def _during(self) -> Array:
        first, during = self._dice.uniform(-8, 8), np.zeros(LENGTH)
        during[span(first, max(first, 0) + self._dice.between(1, 30))] = 1
        return uniform_filter1d(during, 25)

    def tremor(self, low_hz: float, high_hz: float) -> Array:
        drift = gaussian_filter1d(self._dice.standard_normal(LENGTH), 20)
        hz = self._dice.between(low_hz, high_hz) * (1 + drift * self._dice.between(0.05, 3))
        phase = np.cumsum(hz) * 2 * np.pi / RATE_HZ
        overtone = np.sin(2 * phase + self._dice.uniform(0, 7))
        return np.asarray(np.sin(phase) + self._dice.uniform(0, 0.5) * overtone)

    def pulses(self, rr_s: float) -> Array:
        times_s = np.arange(self._dice.uniform(0, rr_s), TIME_S[-1], rr_s)
        return np.bincount((times_s * RATE_HZ).astype(int), minlength=LENGTH).astype(float)

    def spikes_uv(self, pulses: Array, n_leads: int) -> Array:
        """What an amplifier's filters leave of pacing pulses."""
        tail = self._dice.uniform(-0.15, 0.1) * np.exp(-np.arange(30) / self._dice.between(1, 10))
        shape = np.r_[self._dice.uniform(-0.2, 0.4), 1, self._dice.uniform(-0.7, 0.4), tail]
        uneven = pulses * self._dice.uniform(self._dice.uniform(0.3, 1), 1, LENGTH)
        sizes = self._dice.sizes(0.4, 1, n_leads) * self._dice.between(150, 3000)
        return np.asarray(np.convolve(uneven, shape)[1 : 1 + LENGTH] * sizes)

    def recorded_noise(self, n_leads: int, kind: int) -> Array:
        noise = self._noise[kind]
        starts = self._dice.integers(noise.shape[1] - LENGTH - 9, size=n_leads) + 5
        pieces = np.array([self._dice.pick(noise)[start : start + LENGTH] for start in starts])
        return np.asarray(pieces - pieces.mean(axis=1, keepdims=True))

    def artefact_uv(self, rhythmic: bool) -> Array:
        """One lead's worth, which swings by about 1."""
        kind = self._dice.integers(7 if rhythmic else 5)
        if kind < 3:
            noise = self.recorded_noise(1, (1, 1, 2)[kind])[0]
        elif kind == 3:
            noise = gaussian_filter1d(
                self._dice.standard_normal(LENGTH), self._dice.between(0.3, 1.2)
            )
        elif kind == 4:  # an electrode that pops
            pops = self._dice.standard_normal(LENGTH) * (self._dice.random(LENGTH) < 0.03)
            decay = np.exp(-np.arange(150) / self._dice.between(2, 50))
            noise = gaussian_filter1d(np.convolve(pops, decay)[:LENGTH], self._dice.between(0.3, 2))
        else:  # tremor, scratching, brushing of teeth
            noise = self.tremor(2, 7)
        if self._dice.chance(0.1):  # the amplifier's rails
            noise = np.clip(noise, *np.array([-1, 1]) * high(np.abs(noise), 0.3))
        return np.asarray(noise / (high(swing_uv(noise), 0.03) + 1e-6))

    def _failed(self, lead_uv: Array, during: Array, organised: bool) -> Array:
        """A lead that is off, dead, or shows what looks like another patient's fibrillation."""
        kind = self._dice.integers(3 if organised else 2)
        if kind == 0:
            return np.where(during > 0.5, np.nan, lead_uv)
        if kind == 1:
            return np.asarray((lead_uv - np.nan_to_num(np.median(lead_uv))) * (1 - during))
        other = self._fibrillation().signal_uv[0]
        return np.asarray(lead_uv * (1 - during) + other * during * self._dice.between(0.5, 2))

    @staticmethod
    def _mark_noise(targets: Array, noise_uv: Array, size_uv: Array) -> None:
        ratio = uniform_filter1d(maximum_filter1d(swing_uv(noise_uv), 60), 150) / size_uv
        ratio = np.r_[np.zeros(4), ratio.min(axis=0)]
        targets[Sign.NOISE, ratio > 0.55] = np.nan
        targets[Sign.NOISE, ratio > 1.0] = 1
        targets[Sign.VENTRICULAR : Sign.PACED + 1, ratio > 1.0] = np.nan

    def _infarct(self, example: Example, size_uv: Array) -> None:
        """A raised ST segment and a towering T wave."""
        beats, uniform = example.beats, self._dice.uniform
        known = example.targets[Sign.QRS]
        if (known == 0).mean() < 0.3:
            return
        pace = min(np.median(np.diff(beats)) / RATE_HZ, 1.3) ** 0.55
        time_s, peak_s = np.arange(90) / RATE_HZ, 0.03 + uniform(0.19, 0.3) * pace
        shape = bell(time_s, peak_s, uniform(0.025, 0.065) * pace) * self._dice.between(0.4, 2.6)
        if self._dice.chance(0.5):
            shape += np.interp(time_s, [0, 0.04, peak_s, peak_s + 0.09], [0, 1, 1, 0]) * uniform(
                -0.3, 0.6
            )
        waves = np.convolve(np.bincount(beats, minlength=LENGTH), shape)[:LENGTH]
        example.signal_uv += waves * size_uv * self._dice.sizes(0.6, 1, len(size_uv))

    def _pace(self, example: Example, organised: bool) -> None:
        """Spikes before every beat, which make the ventricular ones paced; or futile ones."""
        targets, beats = example.targets, example.beats
        if organised and self._dice.chance(0.7):
            lead_s = self._dice.uniform(0.05, 0.1) if self._dice.chance(0.6) else 0.2
            at = beats - round(lead_s * RATE_HZ)
            pulses = np.bincount(at[at >= 0], minlength=LENGTH).astype(float)
            if lead_s < 0.2:
                wide = targets[Sign.VENTRICULAR] == 1
                targets[Sign.PACED] = np.where(wide | (targets[Sign.PACED] == 1), 1, np.nan)
                targets[Sign.VENTRICULAR, wide] = 0
        else:
            pulses = self.pulses(self._dice.between(0.7, 1.2))
        example.signal_uv += self.spikes_uv(pulses, len(example.signal_uv))
