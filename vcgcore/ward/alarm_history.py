"""Every alarm of a ward in one list: those in the beds' logs, and those that the station raised."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from vcgcore.alarms.policy import POLICIES
from vcgcore.alarms.types import Alarm, AlarmAction, AlarmKind, AlarmLogEntry
from vcgcore.messages.commands import STATION
from vcgcore.messages.snapshot import LOG_ENTRIES_SHOWN, Snapshot
from vcgcore.stream import Patient
from vcgcore.ward.board import Link, Place
from vcgcore.ward.log import one_line

MOST_RECORDS = 5000


def is_from_station(alarm: Alarm) -> bool:
    """Whether the station raised it. It then has no time in the bed's signal, and no evidence."""
    return not alarm.since_s


@dataclass(eq=False)
class AlarmRecord:
    """One alarm and what became of it. Times are seconds since 1970 by the station's clock."""

    bed: str
    stay: str
    patient: Patient | None
    alarm: Alarm  # as it was raised
    raised_at: float
    ended_at: float | None = None
    acknowledged_at: float | None = None
    acknowledgement: str = ""  # such as "Acknowledged at the bedside"
    bed_is_lost: bool = False  # so that nobody here knows whether it goes on


@dataclass
class _Stay:
    name: str
    log: tuple[AlarmLogEntry, ...] = ()  # as last read
    seen: set[AlarmLogEntry] = field(default_factory=set)  # a restarted bed sends them again
    logged: dict[AlarmKind, AlarmRecord] = field(default_factory=dict)  # the newest of each kind
    own: dict[AlarmKind, AlarmRecord] = field(default_factory=dict)  # the station's, that last


class AlarmHistory:
    """It outlasts a discharge. A bed's log also brings the alarms from before the station ran."""

    def __init__(self) -> None:
        self.revision = 0  # rises with every change
        self._records: deque[AlarmRecord] = deque(maxlen=MOST_RECORDS)
        self._stays: dict[str, _Stay] = {}

    @property
    def records(self) -> list[AlarmRecord]:
        """The newest first."""
        return sorted(self._records, key=lambda record: -record.raised_at)

    def follow_places(self, places: Iterable[Place], now: float) -> None:
        """Note the station's own alarms, and the end of a stay."""
        for place in places:
            stay = self._stay(place, now)
            for record in stay.logged.values():
                if record.bed_is_lost != (place.link is Link.LOST):
                    record.bed_is_lost = not record.bed_is_lost
                    self.revision += 1
            alarms = {a.kind: a for a in place.alarms.alarms if is_from_station(a) and a.active}
            for kind in stay.own.keys() - alarms.keys():
                self._end(stay.own.pop(kind), now)
            for kind, alarm in alarms.items() if place.occupied else ():
                if kind not in stay.own or stay.own[kind].alarm.title != alarm.title:
                    self._add(stay.own, place, alarm, now)
                if alarm.acknowledged:
                    self._acknowledge(stay.own[kind], f"Acknowledged at {STATION}", now)

    def follow_log(self, place: Place, snapshot: Snapshot, now: float) -> None:
        """Read what is new in the log of a bed that is live. The two clocks need not agree."""
        stay = self._stay(place, now)
        if snapshot.stay != place.stay or snapshot.alarm_log is stay.log:
            return
        stay.log = snapshot.alarm_log
        fresh = [entry for entry in stay.log if entry not in stay.seen]
        stay.seen = set(stay.log) if len(stay.log) >= LOG_ENTRIES_SHOWN else stay.seen.union(fresh)
        for entry in fresh:
            ago_s = (snapshot.time_s - entry.time_s) / (snapshot.speed or 1.0)
            self._read(stay, place, entry, now - min(max(ago_s, 0.0), now))

    def _read(self, stay: _Stay, place: Place, entry: AlarmLogEntry, at: float) -> None:
        if (kind := entry.kind) is None:
            return
        record = stay.logged.get(kind)
        if entry.action is AlarmAction.RAISED:
            title, priority = POLICIES[kind].title, entry.priority or POLICIES[kind].priority
            text = one_line(entry.text.removeprefix(f"{title}: "))
            alarm = Alarm(
                kind=kind, priority=priority, title=title, text=text, since_s=entry.time_s
            )
            self._add(stay.logged, place, alarm, at)
        elif record and entry.action is AlarmAction.ENDED:
            self._end(record, at)
        elif record and entry.action is AlarmAction.RETURNED:
            record.ended_at = None
            self.revision += 1
        elif record and entry.action is AlarmAction.ACKNOWLEDGED:
            self._acknowledge(record, one_line(entry.text.partition(":")[0]), at)

    def _stay(self, place: Place, now: float) -> _Stay:
        stay = self._stays.get(place.name)
        if stay is None or stay.name != place.stay:
            for record in (*stay.logged.values(), *stay.own.values()) if stay else ():
                self._end(record, now)
            stay = self._stays[place.name] = _Stay(place.stay)
        return stay

    def _add(
        self, newest: dict[AlarmKind, AlarmRecord], place: Place, alarm: Alarm, at: float
    ) -> None:
        """An alarm that has become worse ends the record of the milder one."""
        if milder := newest.get(alarm.kind):
            self._end(milder, at)
        newest[alarm.kind] = AlarmRecord(place.name, place.stay, place.patient, alarm, at)
        self._records.append(newest[alarm.kind])
        self.revision += 1

    def _end(self, record: AlarmRecord, at: float) -> None:
        if record.ended_at is None:
            record.ended_at = at
            self.revision += 1

    def _acknowledge(self, record: AlarmRecord, text: str, at: float) -> None:
        if record.acknowledged_at is None:
            record.acknowledged_at, record.acknowledgement = at, text
            self.revision += 1
