"""The alarms that came and went before a station could show them."""

from collections.abc import Collection
from dataclasses import replace

from vcgcore.alarms.rules import ALARMS
from vcgcore.alarms.types import Alarm, AlarmAction, AlarmKind, AlarmLogEntry
from vcgcore.messages.snapshot import Snapshot

_LOG_LAG_S = 2.0  # an entry bears the analysis's time, which is behind the signal's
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

    def clear(self, kinds: Collection[AlarmKind]) -> None:
        self.alarms = {kind: alarm for kind, alarm in self.alarms.items() if kind not in kinds}

    def _read_log(self, snapshot: Snapshot) -> None:
        seen = set(self._seen)
        since_s = -1.0 if self._seen_s is None else max(self._seen_s - _LOG_LAG_S, snapshot.began_s)
        for entry in snapshot.alarm_log:
            kind = entry.kind
            if entry in seen or entry.time_s < since_s or kind is None or kind in _THE_OUTAGE:
                continue
            if entry.action is AlarmAction.RAISED:
                priority, title = ALARMS[kind]
                self.alarms[kind] = Alarm(
                    kind=kind,
                    priority=entry.priority or priority,
                    title=title,
                    text="It came and went before this station heard of it. See the bed's log.",
                    since_s=entry.time_s,
                    active=False,
                )
            elif entry.action is AlarmAction.ACKNOWLEDGED and kind in self.alarms:
                self.alarms[kind] = replace(self.alarms[kind], acknowledged=True)
