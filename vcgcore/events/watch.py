"""The ischaemia watch: its state, and the step from that state and an average to the next."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from vcgcore.events import episodes, levels, posture, resolution, st_change, thresholds
from vcgcore.events.conduction import Conduction
from vcgcore.events.episodes import Rise
from vcgcore.events.levels import StLevel, level_of
from vcgcore.events.observation import Observation
from vcgcore.events.posture import Posture, Stillness
from vcgcore.events.resolution import Resolution
from vcgcore.events.st_change import StBaseline, StChange
from vcgcore.events.wording import episode_event
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.st import Cause
from vcgcore.results import AverageBeat, Event, EventKind
from vcgcore.rhythm.summary import RhythmSummary

_CAUSES = tuple(Cause)


@dataclass(frozen=True, eq=False)
class Watch:
    """Everything that the watch knows. It lasts as long as the patient's reference does."""

    baseline: StBaseline
    resolution: Resolution
    posture: Posture
    began_in_arrhythmia: bool = False  # the reference was taken in one
    stillness: Stillness = field(default_factory=Stillness)
    has_turned: bool = False
    conduction: Conduction = field(default_factory=Conduction)
    ischaemia: Rise | None = None
    deviation: Rise | None = None  # of a change that probably has another cause

    @classmethod
    def starting(cls, reference: AverageBeat, rhythm: RhythmSummary | None = None) -> Self:
        baseline, zero_uv = StBaseline.starting(reference), np.zeros(reference.system.n_axes)
        rhythm = rhythm or RhythmSummary()
        lying = Posture(baseline.anchors[0].beat, reference.end_s, zero_uv, rhythm.irregular)
        return cls(baseline, Resolution(zero_uv), lying, rhythm.irregular or rhythm.tachyarrhythmia)

    def open_events(self, system: LeadSystem, end_s: float | None, remark: str = "") -> list[Event]:
        """The events that are going on, ended at `end_s` unless that is None."""
        rises = (EventKind.ISCHAEMIA, self.ischaemia), (EventKind.ST_DEVIATION, self.deviation)
        lasting = [(kind, rise) for kind, rise in rises if rise and rise.is_episode]
        events = [episode_event(kind, rise, system, end_s, remark) for kind, rise in lasting]
        return events + self.conduction.condition.ended(end_s)


def step(watch: Watch, seen: Observation) -> tuple[Watch, dict[str, float], list[Event]]:
    """Judge the next average. Give the next state, the watch's own measures, and any events."""
    if not seen.axes.any():
        return watch, {}, []
    first, values = watch.baseline.anchors[0].beat, {}
    conducted, events = watch.conduction.step(first, seen)
    stillness = watch.stillness.step(seen)
    baseline, change = st_change.follow(watch.baseline, stillness, seen)
    lying, turns = posture.follow(watch.posture, stillness, change.levelled_uv, seen)
    events += turns

    course = watch.resolution
    if seen.settings.admitted_with_st_elevation:  # slow change is the very thing to be followed
        course, progress = resolution.follow(course, first, change, seen)
        level, values["st_resolution_pct"] = progress.rise, progress.resolution_pct
        events += progress.milestones
    else:
        level = levels.ischaemic_level(change, seen)
    level = levels.with_sgarbossa(level, change, seen)
    has_turned = watch.has_turned or bool(turns)
    if has_turned and seen.settings.normalise:
        level = levels.with_turn_undone(level, seen)
    ischaemia, over = episodes.follow(watch.ischaemia, level, seen)
    events += _news(EventKind.ISCHAEMIA, ischaemia, over, seen.system)

    deviation, over = None, watch.deviation
    if not ((ischaemia and ischaemia.is_episode) or seen.settings.admitted_with_st_elevation):
        unwitnessed, bound_uv = _unwitnessed(watch, change, seen)
        deviation, over = episodes.follow(watch.deviation, unwitnessed, seen, bound_uv)
        if deviation and deviation.is_episode:  # the number must not belie the alarm
            level = replace(unwitnessed, cause=Cause.NONE)
    events += _news(EventKind.ST_DEVIATION, deviation, over, seen.system)

    values["st_change_uv"] = level.size_uv
    values["st_change_cause"] = _CAUSES.index(levels.why_not_raw(level, change, seen))
    began = watch.began_in_arrhythmia
    watch = Watch(
        baseline, course, lying, began, stillness, has_turned, conducted, ischaemia, deviation
    )
    return watch, values, events


def _unwitnessed(watch: Watch, change: StChange, seen: Observation) -> tuple[StLevel, float]:
    """The change that the QRS does not explain, and the size from which it alarms regardless."""
    if seen.arrhythmia and not watch.began_in_arrhythmia:
        level = level_of(change.witnessed_uv, change, seen, seen.arrhythmia)
        return level, thresholds.NEW_ARRHYTHMIA_SHARE * seen.threshold_uv
    level = level_of(change.witnessed_uv, change, seen, change.main_cause(of_the_qrs=False))
    return level, thresholds.UNWITNESSED_THRESHOLDS * seen.threshold_uv


def _news(kind: EventKind, rise: Rise | None, over: Rise | None, system: LeadSystem) -> list[Event]:
    """The event of an episode that has just ended, or that has begun or grown."""
    if over and over.is_episode:
        return [episode_event(kind, over, system, over.high_until_s)]
    if rise and rise.is_episode and not rise.low_s:
        return [episode_event(kind, rise, system)]
    return []
