"""The alarms that a station holds because their bed no longer shows them."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from vcgcore.alarms.policy import POLICIES
from vcgcore.alarms.types import Alarm, AlarmAction, AlarmKind, AlarmLogEntry, Priority
from vcgcore.messages.snapshot import Snapshot

_LOG_LAG_S = 2.0  # an entry bears the analysis's time, which is behind the signal's
_EARLIER = (
    "It was never answered, and belongs to the stay before this one, which ended without a "
    "discharge. Find that patient."
)
_THE_OUTAGE = (AlarmKind.WARD_LINK_LOST, AlarmKind.MONITOR_FAILURE)


class MissedAlarms:
    """Of one stay, read from the bed's log. Each is held until someone at the station has seen it,
    silently if it was acknowledged at the bedside. Some station had those up to `seen_s`."""

    def __init__(self, seen_s: float) -> None:
        self.alarms: dict[AlarmKind, Alarm] = {}
        self._seen_s: float | None = seen_s
        self._seen: tuple[AlarmLogEntry, ...] = ()

    def follow(self, snapshot: Snapshot, has_log: bool) -> None:
        """With each snapshot that is shown. Of a burst of late frames, only the last is."""
        if has_log and (snapshot.alarm_log is not self._seen or self._seen_s is not None):
            self._read_log(snapshot)
            self._seen, self._seen_s = snapshot.alarm_log, None
        for alarm in snapshot.alarms.alarms:  # the bed's own takes its place
            if alarm.kind in self.alarms and alarm.priority >= self.alarms[alarm.kind].priority:
                del self.alarms[alarm.kind]

    def keep(self, alarms: Iterable[Alarm]) -> None:
        """Take over the unanswered high alarms among the last that the bed told of."""
        for alarm in alarms:
            if alarm.priority is Priority.HIGH and not alarm.acknowledged:
                text = f"Unanswered when the bed was last heard. {alarm.text}"
                self.alarms[alarm.kind] = replace(alarm, text=text, active=False)

    def for_next_stay(self, seen_s: float) -> "MissedAlarms":
        """A new stay without a discharge may be the same patient, whose emergency still stands."""
        following = MissedAlarms(seen_s)
        for kind, alarm in self.alarms.items():
            if alarm.priority is Priority.HIGH and not alarm.acknowledged:
                title = f"Earlier {POLICIES[kind].title}"
                following.alarms[kind] = replace(alarm, title=title, text=_EARLIER, since_s=0.0)
        return following

    def clear(self, kinds: Collection[AlarmKind]) -> None:
        self.alarms = {kind: alarm for kind, alarm in self.alarms.items() if kind not in kinds}

    def _read_log(self, snapshot: Snapshot) -> None:
        seen = set(self._seen)
        since_s = -1.0 if self._seen_s is None else max(self._seen_s - _LOG_LAG_S, snapshot.began_s)
        for entry in snapshot.alarm_log:
            kind = entry.kind
            if entry in seen or entry.time_s < since_s or kind is None or kind in _THE_OUTAGE:
                continue
            if entry.action in (AlarmAction.RAISED, AlarmAction.REMINDED):
                policy, held = POLICIES[kind], self.alarms.get(kind)
                priority = entry.priority or policy.priority
                if held and not held.acknowledged and held.priority > priority:
                    continue
                self.alarms[kind] = Alarm(
                    kind=kind,
                    priority=priority,
                    title=policy.title,
                    text="It came and went before this station heard of it. See the bed's log.",
                    since_s=entry.time_s,
                    active=False,
                )
            elif entry.action is AlarmAction.ACKNOWLEDGED and kind in self.alarms:
                self.alarms[kind] = replace(self.alarms[kind], acknowledged=True)
