"""A bed's real alarm logic on a made-up clock, fed with made-up output of the engine."""

import time
from dataclasses import replace

from vcgcore.alarms.claims import Equipment
from vcgcore.alarms.types import AlarmAction, AlarmKind, AlarmLimits
from vcgcore.bed.alarms import Alarms
from vcgcore.bed.history import History
from vcgcore.results import Event, EventKind, Output, Status, TrendPoint
from vcgcore.settings import Settings
from vcgcore.stream import Patient, StreamInfo


class AlarmRig:
    """Steps once a second."""

    def __init__(self, **limits):
        self.log, self.now, self.limits = [], 0, AlarmLimits(**limits)
        self.alarms = Alarms(self.limits, lambda: self.now)
        self.alarms.begin(self.log.append)

    def run(self, seconds=1, bpm=70, *, events=(), st=True, equipment=None, **status):
        """The kinds of the alarms that are active at the end."""
        for _ in range(seconds):
            self.now += 1
            point = TrendPoint(
                start_s=self.now - 10,
                end_s=self.now,
                values={"st_change_uv": 5.0} if st else {},
                gap_reason="" if st else "Too noisy",
            )
            points = (point,) * (self.now % 10 == 0 and st is not None)
            self.alarms.supervise(replace(equipment or Equipment(), time_s=self.now))
            self.alarms.observe(
                Status(time_s=self.now, heart_rate_bpm=bpm, **status),
                Output(points=points, events=tuple(events)),
                self.now,
            )
            events = ()
        return self.active

    def event(self, kind, *, over=False, **details):
        """An event that began a second ago."""
        return Event(
            kind=EventKind(kind),
            start_s=self.now - 1,
            end_s=self.now if over else None,
            detected_s=self.now,
            text="Words of the engine",
            details=details,
        )

    def begin(self, kind, **details):
        event = self.event(kind, **details)
        self.run(events=[event])
        return event

    def change(self, event, *, over=False, **details):
        end_s = self.now if over else None
        return self.run(events=[replace(event, end_s=end_s, details=event.details | details)])

    def acknowledge(self):
        self.alarms.acknowledge(tuple(AlarmKind), "")

    def restart(self, after_failure=False, **past):
        """As after a power cut. The amplifier is not yet open."""
        self.alarms = Alarms(AlarmLimits(), lambda: self.now)
        history = History(
            settings=Settings(),
            patient=Patient(),
            limits=self.limits,
            info=StreamInfo(500, ("II",)),
            n_samples=500 * self.now,
            written_at=time.time(),
            alarm_log=tuple(self.log),
            **past,
        )
        self.alarms.resume(history, after_failure)

    @property
    def state(self):
        return self.alarms.state_and_log()[0]

    @property
    def sounding(self):
        return self.state.sounding

    @property
    def top(self):
        return self.state.alarms[0]

    @property
    def active(self):
        return [alarm.kind for alarm in self.state.alarms if alarm.active]

    @property
    def raised(self):
        return [entry.kind for entry in self.log if entry.action is AlarmAction.RAISED]

    @property
    def endings(self):
        return [entry.text for entry in self.log if entry.action is AlarmAction.ENDED]
