"""Ischaemic episodes: a sustained ST change, with hysteresis."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from math import hypot
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.events.memory import as_numbers, recall
from vcgcore.leads.system import LeadSystem
from vcgcore.results import Event, EventKind
from vcgcore.settings import Settings
from vcgcore.thorax.aimed import locate_occlusion

RELEASE_S = 30.0  # an episode ends once it has been low for this long
LARGE_UV = 200.0  # or twice the threshold: such a change needs a third of the duration
_LARGE_TOLERANCE = 0.88  # an average reads a little low, and has noise
_LARGE_OVER_NOISE = 9.0  # an artefact can keep time with the beats for some seconds
_USUAL_DURATION_S = Settings().ischaemia_duration_s  # a longer one holds for every size
_BLIND_S = 120.0  # a rise that has not yet alarmed is forgotten after so long a gap
_CALM_S = 300.0
_STEADY_S = 40.0
_DIRECTIONS = (("right", "left"), ("head", "feet"), ("front", "back"))


class _Shares(NamedTuple):
    onset: float  # of the threshold: a rise is timed from here
    release: float  # and is over below this
    above: float  # of the duration, for which it must be over the threshold itself


_VECTOR = _Shares(onset=1.0, release=0.7, above=0.8)
_SINGLE_LEAD = _Shares(onset=0.5, release=0.5, above=0.5)  # as the European ST-T Database's


class Change(NamedTuple):
    """One interval's ST change, along the lead system's axes."""

    start_s: float
    end_s: float
    vector_uv: Floats
    size_uv: float
    largest_uv: float  # in any lead that is measured, if that is more
    noise_uv: float
    shown: Floats  # (axes, axes): what the live leads show of a vector
    in_leads_uv: Callable[[], Floats]  # the same change in each lead; NaN if not known
    remarks: Mapping[str, str]  # details that take the place of those found from the leads


def direction_in_words(vector: Sequence[float]) -> str:
    """The axes that carry most of a vector, largest first."""
    parts = sorted(zip(vector, _DIRECTIONS, strict=True), key=lambda part: -abs(part[0]))
    names = [words[value > 0] for value, words in parts if abs(value) >= 0.4 * hypot(*vector)]
    return "towards the " + " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


@dataclass
class _Rise:
    """A stretch of ST change. All numbers, so that it can be carried over a restart."""

    start_s: float
    release_uv: float
    high_until_s: float = 0.0
    above_s: float = 0.0  # it leaks while the change is under the threshold
    large_s: float = 0.0
    low_s: float = 0.0
    burden_uv_min: float = 0.0
    peak_uv: float = 0.0
    peak_s: float = 0.0
    detected_s: float = 0.0  # zero until it has lasted long enough to be an episode


class EpisodeDetector:
    """An interval that cannot be measured neither starts an episode nor ends one."""

    def __init__(self, system: LeadSystem, memory: Mapping[str, float]) -> None:
        self._system = system
        self._shares = _VECTOR if system.has_xyz else _SINGLE_LEAD
        known = {f.name: memory[key] for f in fields(_Rise) if (key := f"rise.{f.name}") in memory}
        self._rise = _Rise(**known) if known else None
        self._peak_uv = recall(memory, "rise.", system.n_axes)
        self._remarks: Mapping[str, str] = {}
        self._pattern = np.zeros(len(system.leads))  # of the whole rise: a peak may be an artefact
        self._calm: deque[tuple[float, float]] = deque()
        self._recent: deque[Change] = deque()

    @property
    def in_episode(self) -> bool:
        return bool(self._rise and self._rise.detected_s)

    @property
    def memory(self) -> dict[str, float]:
        if self._rise is None:
            return {}
        numbers = {f"rise.{name}": value for name, value in vars(self._rise).items()}
        return numbers | as_numbers("rise.", self._peak_uv)

    def update(self, change: Change, settings: Settings) -> list[Event]:
        threshold, length_s = settings.threshold_uv(self._system), change.end_s - change.start_s
        rise = self._rise_at(change, threshold)
        if rise is None:
            return []
        steady_uv = self._steady_uv(change)
        if steady_uv < min(max(rise.release_uv, self._shares.release * threshold), threshold):
            if not self._can_see_peak(change, threshold):
                return []
            rise.low_s += length_s
            over = rise.low_s >= RELEASE_S or not rise.detected_s
            return self.close(rise.high_until_s) if over else []

        rise.low_s, rise.high_until_s = 0.0, change.end_s
        above = min(change.size_uv, steady_uv / self._shares.onset**0.5) >= threshold
        needed_s = settings.ischaemia_duration_s - 1e-6
        if above:
            rise.above_s += length_s
        elif rise.above_s < self._shares.above * needed_s:
            rise.above_s = max(rise.above_s - length_s / 2, 0)
        rise.large_s = rise.large_s + length_s if self._is_large(change, threshold) else 0.0
        rise.burden_uv_min += change.size_uv * length_s / 60
        if change.size_uv > rise.peak_uv:
            rise.peak_uv, rise.peak_s = change.size_uv, (change.start_s + change.end_s) / 2
            self._peak_uv, self._remarks = change.vector_uv, change.remarks
        if above:
            self._add_to_pattern(change.in_leads_uv() * change.size_uv, bool(rise.detected_s))
        if not rise.detected_s:
            lasted = (
                change.end_s - rise.start_s >= needed_s
                and rise.above_s >= self._shares.above * needed_s
                and steady_uv >= self._shares.onset * threshold
            )
            if not (lasted or (rise.large_s >= needed_s / 3 and needed_s < _USUAL_DURATION_S)):
                return []
            rise.detected_s = change.end_s
        return [self._event(None)]

    def patient_turned(self) -> None:
        self._calm.clear()

    def close(self, end_s: float, remark: str = "") -> list[Event]:
        events = [self._event(end_s, remark)] if self.in_episode else []
        self._rise = None
        return events

    def _rise_at(self, change: Change, threshold: float) -> _Rise | None:
        """The rise that this interval belongs to, which it may begin."""
        rise = self._rise
        if rise and not rise.detected_s:
            hovers = not rise.above_s and change.end_s - rise.start_s > _CALM_S
            if hovers or change.start_s - rise.high_until_s > _BLIND_S:
                rise = None
        if rise is None and change.size_uv >= self._shares.onset * threshold:
            rise = _Rise(change.start_s, self._release_uv(threshold))
            self._recent.clear()
            self._pattern = np.zeros_like(self._pattern)
        if rise is None or not (rise.detected_s or rise.above_s):
            self._calm.append((change.end_s, change.size_uv))
            while self._calm[0][0] < change.end_s - _CALM_S:
                self._calm.popleft()
        self._rise = rise
        return rise

    def _add_to_pattern(self, leads_uv: Floats, established: bool) -> None:
        """ST often overshoots when the artery opens again, and that says nothing of the place."""
        if np.isfinite(leads_uv).all() and not (established and leads_uv @ self._pattern < 0):
            self._pattern = self._pattern + leads_uv

    def _steady_uv(self, change: Change) -> float:
        """Noise has a size too, but no lasting direction, so it cancels in a mean of vectors."""
        self._recent.append(change)
        while self._recent[0].end_s <= change.end_s - _STEADY_S:
            self._recent.popleft()
        return change.size_uv * _agreement(self._system, self._recent)

    def _is_large(self, change: Change, threshold: float) -> bool:
        least_uv = _LARGE_TOLERANCE * max(LARGE_UV, 2 * threshold)
        least_uv = max(least_uv, _LARGE_OVER_NOISE * change.noise_uv)
        if change.size_uv < threshold or change.largest_uv < least_uv:
            return False
        assert self._rise is not None
        before = list(self._recent)[-2:-1] if self._rise.large_s else []
        return _agreement(self._system, [*before, change]) > 0.7

    def _can_see_peak(self, change: Change, threshold: float) -> bool:
        """Leads that never showed an episode cannot say that it is over."""
        seen_uv = float(self._system.size(change.shown @ self._peak_uv))
        return seen_uv >= min(threshold, 0.9 * float(self._system.size(self._peak_uv)))

    def _release_uv(self, threshold_uv: float) -> float:
        """A level that was there before, and that nothing explains: back to that will do."""
        levels = sorted(size_uv for _, size_uv in self._calm)
        return levels[len(levels) // 4] + 0.2 * threshold_uv if levels else 0.0

    def _place(self) -> dict[str, str]:
        place = locate_occlusion(self._system, self._pattern)
        if place and place.artery:
            return {"region": place.region, "artery": place.artery}
        return {"region": place.region} if place and not place.transmural else {}

    def _event(self, end_s: float | None, remark: str = "") -> Event:
        rise, peak_uv = self._rise, self._peak_uv.tolist()
        assert rise is not None
        details: dict[str, float | str] = {
            name: getattr(rise, name) for name in ("peak_uv", "peak_s", "burden_uv_min")
        }
        if self._system.has_xyz:
            direction = direction_in_words(peak_uv)
            details |= as_numbers("", peak_uv)
        else:
            lead = int(np.abs(self._peak_uv).argmax())
            details["lead"] = self._system.leads[lead]
            direction = f"{'up' if peak_uv[lead] > 0 else 'down'} in {details['lead']}"
        details |= {"direction": direction, **self._place(), **self._remarks}
        if "finding" in details:
            remark = f"; {details['finding']}{remark}"
        return Event(
            kind=EventKind.ISCHAEMIA,
            start_s=rise.start_s,
            end_s=end_s,
            detected_s=rise.detected_s,
            text=f"Sustained ST change of up to {rise.peak_uv:.0f} µV, {direction}{remark}",
            details=details,
        )


def _agreement(system: LeadSystem, changes: Sequence[Change]) -> float:
    """The size of the mean vector over that of the last one, up to 1."""
    last = changes[-1]
    mean_uv = last.shown @ sum(change.vector_uv for change in changes) / len(changes)
    return min(1.0, float(system.size(mean_uv) / (system.size(last.vector_uv) + 1e-9)))
