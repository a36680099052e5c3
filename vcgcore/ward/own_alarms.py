"""The alarms that a station raises about a bed by itself, because the bed cannot."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from vcgcore.alarms.conditions import sentence
from vcgcore.alarms.policy import POLICIES
from vcgcore.alarms.types import SOUND_PAUSE_S, Alarm, AlarmKind, Priority
from vcgcore.messages.snapshot import Phase, Snapshot

# A bed alarms by itself after 10 s without a heart rate. This leaves it the time to say so.
UNWATCHED_AFTER_S = 12.0
_EXPLAIN_NO_RATE = (
    AlarmKind.VENTRICULAR_FIBRILLATION,
    AlarmKind.NO_BEATS,
    AlarmKind.VENTRICULAR_TACHYCARDIA,
    AlarmKind.SIGNAL_LOSS,
    AlarmKind.ANALYSIS_FAILURE,
    AlarmKind.RHYTHM_UNREADABLE,
    AlarmKind.WRONG_SAMPLE_RATE,
    AlarmKind.LEAD_OFF,
)
_NOT_WATCHING = "Bed not watching"
_TWO_MONITORS = "Two monitors use this bed's key, and only one is shown. Give each its own."


class OwnAlarms:
    """A bed earns calm by a heart rate, an alarm of its own or a standby. Being heard is not
    enough. Times are of the station's steady clock."""

    def __init__(self) -> None:
        self.alarms: tuple[Alarm, ...] = ()
        self._gravest: Alarm | None = None  # of the patient, when the bed was last running
        self._unwatched_since: float | None = None
        self._acknowledged_at: dict[AlarmKind, float] = {}
        self._pause_ends_at = -math.inf

    def hear(self, snapshot: Snapshot, now: float) -> None:
        """Take each live snapshot."""
        if _is_watching(snapshot) or snapshot.discharged:
            self._unwatched_since = None
        elif snapshot.phase is Phase.ENDED:  # its own alarms have ended with it
            self._unwatched_since = -math.inf
        elif self._unwatched_since is None:
            self._unwatched_since = now
        if snapshot.phase is Phase.RUNNING and self._unwatched_since is None:
            patient_alarms = [a for a in snapshot.alarms.alarms if not a.kind.technical]
            self._gravest = max(patient_alarms, key=lambda alarm: alarm.priority, default=None)

    def while_lost(self, cause: str, now: float) -> None:
        self._unwatched_since = -math.inf  # a bed that returns must first be watching again
        text = f"{cause or 'The bed does not answer.'} No alarm can arrive. Go to the patient."
        self._hold([self._urgent(AlarmKind.WARD_LINK_LOST, "Link lost", text)], now)

    def while_live(self, snapshot: Snapshot, two_monitors: bool, now: float) -> None:
        self._pause_ends_at = -math.inf  # the bed's own pause takes over
        alarms = list(self._of_live_bed(snapshot, now))
        if two_monitors:
            alarms.append(_alarm(AlarmKind.WARD_LINK_LOST, _TWO_MONITORS, "Key used twice"))
        self._hold(alarms, now)

    def acknowledge(self, kinds: Collection[AlarmKind], now: float) -> None:
        self._acknowledged_at |= {alarm.kind: now for alarm in self.alarms if alarm.kind in kinds}

    def pause_sound(self, paused: bool, now: float) -> None:
        self._pause_ends_at = now + SOUND_PAUSE_S * paused

    def pause_left_s(self, now: float) -> int:
        return math.ceil(max(self._pause_ends_at, now) - now)

    def _of_live_bed(self, snapshot: Snapshot, now: float) -> Iterator[Alarm]:
        since = self._unwatched_since
        if snapshot.phase is Phase.FAILED:
            yield self._urgent(AlarmKind.MONITOR_FAILURE, "", sentence(snapshot.error))
        elif since is not None and now - since >= UNWATCHED_AFTER_S:
            why = {Phase.CONNECTING: "is waiting for its amplifier", Phase.ENDED: "has stopped"}
            text = f"The bed {why.get(snapshot.phase, 'shows no heart rate')}. Go to the patient."
            yield self._urgent(AlarmKind.RHYTHM_UNREADABLE, _NOT_WATCHING, text)
        if snapshot.sound_problem:
            text = f"{sentence(snapshot.sound_problem)} Its alarms can be heard only here."
            yield _alarm(AlarmKind.SOUND_FAILURE, text)
        if snapshot.link.true_rate_hz:  # the first release only remarks on it
            yield _alarm(AlarmKind.WRONG_SAMPLE_RATE, sentence(snapshot.link.message[:400]))

    def _urgent(self, kind: AlarmKind, title: str, text: str) -> Alarm:
        """Losing sight of an emergency must not make the emergency sound less urgent."""
        alarm = _alarm(kind, text, title)
        if self._gravest is None:
            return alarm
        priority = Priority(max(alarm.priority, self._gravest.priority))
        return replace(alarm, priority=priority, text=f"Last alarm: {self._gravest.title}. {text}")

    def _hold(self, alarms: list[Alarm], now: float) -> None:
        before = {alarm.kind: alarm.priority for alarm in self.alarms}
        acknowledged_at = {}
        for alarm in alarms:
            at = self._acknowledged_at.get(alarm.kind, -math.inf)
            if alarm.priority > before.get(alarm.kind, alarm.priority):
                self._pause_ends_at = -math.inf
            elif now - at < POLICIES[alarm.kind].reminder_at_s(alarm.priority):
                acknowledged_at[alarm.kind] = at
        self._acknowledged_at = acknowledged_at
        self.alarms = tuple(replace(a, acknowledged=a.kind in acknowledged_at) for a in alarms)


def _is_watching(snapshot: Snapshot) -> bool:
    """Whether the bed has a heart rate, or says by itself why it has none."""
    state = snapshot.alarms
    has_rate = "heart_rate_bpm" in snapshot.numerics.values
    explained = any(
        alarm.active and alarm.priority > Priority.LOW and alarm.kind in _EXPLAIN_NO_RATE
        for alarm in state.alarms
    )
    return snapshot.phase is Phase.RUNNING and (has_rate or explained or state.standby is not None)


def _alarm(kind: AlarmKind, text: str, title: str = "") -> Alarm:
    policy = POLICIES[kind]
    return Alarm(
        kind=kind, priority=policy.priority, title=title or policy.title, text=text, since_s=0.0
    )
