"""Follows a bed's alarms, and says which PCD-04 messages their changes call for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from vcgcore.alarms.types import Alarm, AlarmAction, AlarmKind, AlarmLogEntry, AlarmState
from vcgcore.hospital.pcd import Alert, new_identifier

RETURN_S = 20.0  # for an alarm to come back after a restart, before its alert is ended
_ACKNOWLEDGED = "audio-off~alert-acknowledged"  # without the first, it is taken to be sounding
_NOT_SENT = AlarmKind.HOSPITAL_LINK_DOWN  # it could only arrive once it was no longer true


@dataclass(frozen=True)
class OpenAlert:
    """An alert that has not ended, in the state that the receiver last heard of."""

    alert: Alert
    since_s: float


class AlertTracker:
    """Phases are those of IHE's SDPi gateway: a latched alarm is updated, and later reset."""

    def __init__(self, from_s: float, known: Sequence[OpenAlert] = ()) -> None:
        """The log before `from_s` is history. `known` were open when the bed was restarted."""
        self._from_s = from_s
        self._open = {entry.alert.kind: entry for entry in known}
        self._awaited = set(self._open)
        self._newest_entry: AlarmLogEntry | None = None

    @property
    def open(self) -> list[OpenAlert]:
        return list(self._open.values())

    def follow(
        self, state: AlarmState, log: Sequence[AlarmLogEntry], time_s: float
    ) -> Iterator[Alert]:
        entries = self._unseen(log)
        # The log tells an alarm that is over from one that is no longer watched.
        endings = {entry.kind: entry.text for entry in entries if entry.action is AlarmAction.ENDED}
        alarms = {alarm.kind: alarm for alarm in state.alarms if alarm.kind is not _NOT_SENT}
        covered = {*alarms, *self._open, _NOT_SENT}
        for kind in self._awaited & set(alarms):
            self._open[kind] = replace(self._open[kind], since_s=alarms[kind].since_s)
        self._awaited = self._awaited - set(alarms) if time_s < self._from_s + RETURN_S else set()
        for alarm in alarms.values():
            yield from self._changes(alarm, state, endings.get(alarm.kind, ""))
        for kind in [kind for kind in self._open if kind not in {*alarms, *self._awaited}]:
            yield self._close(kind, endings.get(kind, ""))
        for entry in entries:  # those that came and went between two states
            if entry.kind and entry.priority and entry.kind in endings.keys() - covered:
                covered.add(entry.kind)
                alert = Alert(
                    identifier=new_identifier(),
                    kind=entry.kind,
                    priority=entry.priority,
                    text=entry.text,
                )
                if entry.action is AlarmAction.RAISED:
                    yield alert
                    yield replace(alert, phase="end", state="inactive", text=endings[entry.kind])

    def continued(self) -> list[Alert]:
        """Every open alert again, in its newest words, in case a message of it was lost."""
        lasting = (entry for kind, entry in self._open.items() if kind not in self._awaited)
        return [replace(entry.alert, phase="continue") for entry in lasting]

    def close_all(self, why: str) -> list[Alert]:
        return [
            replace(self._close(kind, f"{why} {entry.alert.text}"), phase="end")
            for kind, entry in list(self._open.items())
        ]

    def _unseen(self, log: Sequence[AlarmLogEntry]) -> list[AlarmLogEntry]:
        def is_unseen(entry: AlarmLogEntry) -> bool:
            return entry is not self._newest_entry and entry.time_s >= self._from_s

        entries = list(takewhile(is_unseen, reversed(log)))[::-1]
        self._newest_entry = log[-1] if log else None
        return entries

    def _changes(self, alarm: Alarm, state: AlarmState, ending: str) -> Iterator[Alert]:
        known = self._open.get(alarm.kind)
        if known and (
            known.since_s != alarm.since_s or (alarm.active and known.alert.state != "active")
        ):
            yield self._close(alarm.kind, ending)
            known = None
        inactivation = "audio-paused" if state.pause_left_s else "enabled"
        now = Alert(
            identifier=known.alert.identifier if known else new_identifier(),
            kind=alarm.kind,
            priority=alarm.priority,
            text=f"{alarm.title}: {alarm.text}",
            inactivation=_ACKNOWLEDGED if alarm.acknowledged else inactivation,
        )
        if known is None:
            self._open[alarm.kind] = known = OpenAlert(now, alarm.since_s)
            yield now
        before = known.alert
        if not alarm.active:
            text = before.text if before.state == "latched" else ending or now.text
            now = replace(now, state="latched", text=text)
        if (now.state, now.inactivation) != (before.state, before.inactivation):
            phase = "update"
        elif now.priority != before.priority:
            phase = "escalate" if now.priority > before.priority else "deescalate"
        else:
            phase = ""
        self._open[alarm.kind] = OpenAlert(now, alarm.since_s)
        if phase:
            yield replace(now, phase=phase)

    def _close(self, kind: AlarmKind, text: str) -> Alert:
        alert = self._open.pop(kind).alert
        phase = "reset" if alert.state == "latched" else "end"
        return replace(alert, phase=phase, state="inactive", text=text or alert.text)
