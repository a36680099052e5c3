"""One made-up patient, watched by the real alarm logic of a bed and of a station.

The engine, the amplifier, the broker and the clock are made up. Real bed messages join the two.
"""

import itertools
import time
from dataclasses import replace
from functools import cache

from vcgcore.alarms.types import AlarmKind, AlarmLimits
from vcgcore.bed.alarms import Alarms, Equipment
from vcgcore.bed.history import History
from vcgcore.bed.session import Session
from vcgcore.devices.replay import ReplayDevice
from vcgcore.messages import commands
from vcgcore.messages.codec import encode
from vcgcore.messages.news import Message
from vcgcore.messages.publisher import Publisher
from vcgcore.messages.snapshot import Numerics, Phase
from vcgcore.results import Event, EventKind, Output, Status, TrendPoint
from vcgcore.settings import Settings
from vcgcore.simulation import demo_patient
from vcgcore.stream import Patient, StreamInfo
from vcgcore.ward.envelopes import Frame
from vcgcore.ward.watched_bed import WatchedBed

ARRESTS = ("ventricular_fibrillation", "no_beats", "ventricular_tachycardia")
# What each fault shows of itself: to the engine, and to the bed. None gives a heart rate.
FAULTS = {
    "unplugged": (None, {"signal_problem": "unplugged"}),
    "engine error": (None, {"analysis_problem": "it broke"}),
    "flat": ({"signal_lost": True}, {}),
    "lead off": ({"leads_off": ("X",)}, {}),
    "noise": ({"rhythm_unreadable_s": 9.0}, {}),
    "unforeseen": ({}, {}),
}


@cache
def _blank_snapshot():
    return Session(ReplayDevice(demo_patient())).snapshot()


class SmallWard:
    """Change its attributes, and then `step`. `phase` is None while the bed's process is gone."""

    def __init__(self):
        self.now, self.phase = 0, Phase.RUNNING
        self.rhythm, self.st_uv, self.fault = 70, 0, None  # a rate in bpm, or an arrest
        self.linked, self.sound_problem, self._flat_s = True, "", 0
        self.log, self.events, self.status = [], {}, Status()
        self._numbers, self._links = itertools.count(), itertools.count()
        self.station = WatchedBed("bed-1", self._obey, 0.0)
        self._start_process()
        self.open_amplifier()
        self.step()

    def step(self):
        self.now += 1
        if self.phase is Phase.CONNECTING:
            self.await_amplifier()
        elif self.phase is Phase.RUNNING:
            self._analyse()
        self.look()

    def look(self):
        """Let the news reach the station."""
        if self.phase and self.linked:
            self._tell()
        self.place = self.station.place(self.now, "")

    @property
    def bed_state(self):
        return self.alarms.state_and_log()[0]

    def stop(self):
        """As on SIGTERM: the engine closes its events, and the bed says that it has ended."""
        if self.phase is Phase.RUNNING:
            self.conclude(Output(events=self._follow_events({})))
        self.alarms.end()
        self.phase = Phase.ENDED
        self.look()
        self.phase = None

    def restart(self, after_failure):
        past = self.history(n_samples=500 * self.now, alarm_log=tuple(self.log))
        self._start_process()
        self.phase = Phase.CONNECTING
        self.resume(past, after_failure)

    def history(self, **past):
        return History(
            settings=Settings(),
            patient=Patient(),
            limits=AlarmLimits(),
            info=StreamInfo(500, ("II",)),
            written_at=time.time(),
            events=tuple(self.events.values()),
            **past,
        )

    # What a session does with its alarms. tests/validation/released_ward.py replaces these.

    def new_alarms(self):
        return Alarms(AlarmLimits(), lambda: self.now)

    def resume(self, past, after_failure):
        self.alarms.resume(past, after_failure)

    def await_amplifier(self):
        self.alarms.await_amplifier("no such port")

    def open_amplifier(self):
        self.alarms.begin(self.log.append)
        self.phase = Phase.RUNNING

    def conclude(self, output):
        self.alarms.conclude(output, self.now)

    def begin_standby(self, duration_s):
        """Whether the bed took it."""
        self.alarms.begin_standby("X-ray", duration_s, "")
        return True

    def _start_process(self):
        self.alarms, self.status = self.new_alarms(), Status()
        self._link, self._publisher, self._greeted = str(next(self._links)), Publisher(), False

    def _analyse(self):
        shown, problems = FAULTS.get(self.fault, ({}, {}))
        self.alarms.supervise(Equipment(time_s=self.now, **problems))
        if shown is None:
            return
        found, points = {"ischaemia": {"peak_uv": self.st_uv}} if self.st_uv else {}, ()
        self._flat_s = (self._flat_s + 1) * (self.fault == "flat")
        if self.fault:  # events outlast it, but an arrest only outlasts 10 s without signal
            kept = [kind for kind in self.events if kind not in ARRESTS or self._flat_s < 10]
            found = {kind: self.events[kind].details for kind in kept}
        elif self.rhythm in ARRESTS:
            found[self.rhythm], shown = {}, {"arrhythmia": EventKind(self.rhythm)}
        else:
            shown = {"heart_rate_bpm": self.rhythm}
            values = {"st_change_uv": self.st_uv}
            points = (TrendPoint(start_s=self.now - 1, end_s=self.now, values=values),)
        self.status = Status(time_s=self.now, **shown)
        output = Output(points=points, events=self._follow_events(found))
        self.alarms.observe(self.status, output, self.now)

    def _follow_events(self, found):
        """The changes that make the open events those that are `found`, with their details."""
        over = [kind for kind in self.events if kind not in found]
        changes = [replace(self.events.pop(kind), end_s=self.now) for kind in over]
        for kind, details in found.items():
            event = self.events.get(kind)
            if event is None or event.details != details:
                start_s = event.start_s if event else self.now
                self.events[kind] = Event(
                    kind=EventKind(kind),
                    start_s=start_s,
                    end_s=None,
                    detected_s=start_s,
                    text=kind,
                    details=details,
                )
                changes.append(self.events[kind])
        return tuple(changes)

    def _tell(self):
        state, log = self.alarms.state_and_log()
        fresh = self.phase is Phase.RUNNING and self.status.time_s == self.now
        rate_bpm = self.status.heart_rate_bpm if fresh else None
        snapshot = replace(
            _blank_snapshot(),
            phase=self.phase,
            time_s=self.now,
            status=self.status,
            numerics=Numerics({"heart_rate_bpm": rate_bpm} if rate_bpm else {}),
            alarms=state,
            alarm_log=log,
            sound_problem=self.sound_problem,
        )
        told = self._publisher.changes(snapshot, [])
        if not self._greeted:
            told = [*self._publisher.present(), self._publisher.journal(0)]
        for news in (*told, self._publisher.state(snapshot)):
            number = next(self._numbers)
            message = encode(Message(snapshot.stay, self._link, number, news))
            frame = Frame(self._link, number, 0.0, {}, self.now, message)
            self._greeted = self.station.hear_frame(frame, self.now, self.now)

    def _obey(self, order):
        if not (self.phase and self.linked):
            return
        match order.command:
            case commands.Acknowledge(kinds):
                self.alarms.acknowledge(kinds, order.where)
            case commands.PauseSound():
                self.alarms.pause_sound(order.where)
            case commands.AskPresent() | commands.AskJournal():
                self._greeted = False

    def acknowledge_at_station(self):
        kinds = [alarm.kind for alarm in self.place.alarms.alarms]
        self.station.acknowledge(self.place.stay, kinds, self.now)

    def acknowledge_at_bed(self):
        self.alarms.acknowledge(tuple(AlarmKind), "")
