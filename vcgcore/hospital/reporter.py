"""Turns one stay's snapshots into the messages that are due. It has no thread and no I/O."""

import json
import math
import platform
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import msgspec

from vcgcore.alarms.policy import POLICIES
from vcgcore.alarms.types import Alarm, AlarmKind, AlarmState
from vcgcore.hospital import codes, pcd
from vcgcore.hospital.alerts import AlertTracker, OpenAlert
from vcgcore.hospital.outbox import Message
from vcgcore.hospital.receiver import Receiver
from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.recording import clock_time
from vcgcore.stream import DeviceKind

CONTINUE_EVERY_S = 30.0  # our choice; IHE leaves it to the sender

_RATE_KEY = "heart_rate_bpm"


def _present_values(snapshot: Snapshot) -> Mapping[str, float]:
    """A restarted bed at first has only an average from before it stopped."""
    values = snapshot.numerics.values
    if snapshot.point and snapshot.point.end_s <= snapshot.began_s:
        return {key: value for key, value in values.items() if key == _RATE_KEY}
    return values


class Reporter:
    def __init__(self, receiver: Receiver, snapshot: Snapshot, saved: bytes = b"") -> None:
        """`saved` is the `open_alerts` of the stay's run before this one."""
        self._receiver, self._snapshot = receiver, snapshot
        self.context = self.context_of(snapshot)
        known: list[OpenAlert] = []
        with suppress(ValueError, msgspec.ValidationError):
            stored = msgspec.convert(json.loads(saved), tuple[pcd.Context, list[OpenAlert]])
            self.context, known = stored
        self._alerts = AlertTracker(snapshot.time_s, known)
        self._began_s = snapshot.time_s
        self._due_s: float | None = None
        self._continued_at: tuple[float, float] | None = None

    @property
    def open_alerts(self) -> bytes:
        alerts = self._alerts.open
        return json.dumps(msgspec.to_builtins((self.context, alerts))).encode() if alerts else b""

    def context_of(self, snapshot: Snapshot) -> pcd.Context:
        bed = f"{platform.node()}/{snapshot.patient.bed}"
        return pcd.Context(
            patient=snapshot.patient,
            equipment=uuid.uuid5(uuid.NAMESPACE_URL, ascii(bed)),
            production=snapshot.kind is DeviceKind.LIVE,
            authority=self._receiver.authority,
            care_unit=self._receiver.care_unit,
            computer=platform.node(),
        )

    def follow(self, snapshot: Snapshot, clock_s: float, is_flowing: bool) -> list[Message]:
        """The messages that are now due. Unless they are flowing, no repeats add to the backlog.

        An alert belongs to one identity: with another, it ends and starts anew. With none it goes
        by the bed's place, and observations are not sent.
        """
        context, messages = self.context_of(snapshot), []
        if self.context.identity and context.identity != self.context.identity:
            messages += self._end_alerts("The patient identifier was changed.")
            self._alerts, self._due_s = AlertTracker(snapshot.time_s), None
        if snapshot.info and not self._snapshot.info:  # only now is the signal's time known
            self._alerts = AlertTracker(snapshot.time_s, self._alerts.open)
            self._began_s = snapshot.time_s
        self.context, self._snapshot = context, snapshot
        readings = (
            codes.readings(_present_values(snapshot), snapshot.system) if snapshot.info else []
        )
        alerts = self._changes(snapshot.alarms)
        if not alerts and is_flowing and self._continue_is_due(clock_s):
            alerts = self._alerts.continued()
        messages += self._alert_messages(alerts, readings)
        is_measuring = snapshot.phase is Phase.RUNNING and readings
        if context.identity and is_measuring and self._take_turn(readings):
            identifier = pcd.new_identifier()
            text = pcd.observation_message(context, identifier, self._now(), readings)
            messages.append(self._message(identifier, text, "Observations"))
        return messages

    def part(self) -> list[Message]:
        """The last messages. Only a person ends the watch: any other stop is itself an alert."""
        snapshot = self._snapshot
        if snapshot.phase in (Phase.CONNECTING, Phase.RUNNING):
            return self._end_alerts("The link was switched off or changed.")
        if snapshot.discharged or snapshot.kind is not DeviceKind.LIVE:
            return self._end_alerts("Monitoring ended.")
        policy = POLICIES[AlarmKind.MONITOR_FAILURE]
        stopped = Alarm(
            kind=AlarmKind.MONITOR_FAILURE,
            priority=policy.priority,
            title=policy.title,
            text="The monitor stopped without a discharge, so the patient is not watched.",
            since_s=snapshot.time_s,
        )
        state = replace(snapshot.alarms, alarms=(*snapshot.alarms.alarms, stopped))
        return self._alert_messages(self._changes(state), [])

    def _changes(self, state: AlarmState) -> list[pcd.Alert]:
        log = self._snapshot.alarm_log if self._snapshot.info else ()
        return list(self._alerts.follow(state, log, self._snapshot.time_s))

    def _end_alerts(self, why: str) -> list[Message]:
        return self._alert_messages(self._alerts.close_all(why), [])

    def _continue_is_due(self, clock_s: float) -> bool:
        """By the signal's time, or by the clock while no signal comes."""
        now = self._snapshot.time_s, clock_s
        since = self._continued_at if self._alerts.open else None
        is_due = bool(since and max(now[0] - since[0], now[1] - since[1]) >= CONTINUE_EVERY_S)
        if is_due or not since:
            self._continued_at = now
        return is_due

    def _take_turn(self, readings: list[codes.Reading]) -> bool:
        """The first goes with the first average, and the rest keep step with it."""
        time_s, every_s = self._snapshot.time_s, self._receiver.every_s
        if self._due_s is None:
            averaged = any(reading.key != _RATE_KEY for reading in readings)
            if not averaged and time_s < self._began_s + every_s:
                return False
            self._due_s = time_s
        if time_s < self._due_s:
            return False
        self._due_s += every_s * (math.floor((time_s - self._due_s) / every_s) + 1)
        return True

    def _alert_messages(
        self, alerts: Iterable[pcd.Alert], readings: list[codes.Reading]
    ) -> list[Message]:
        messages, rates = [], self._snapshot.limits
        for alert in alerts:
            identifier = alert.identifier if alert.phase == "start" else pcd.new_identifier()
            source = next((r for r in readings if r.key == codes.SOURCE_KEYS.get(alert.kind)), None)
            limited = alert.kind in (AlarmKind.RATE_LOW, AlarmKind.RATE_HIGH)
            limits = f"{rates.rate_low_bpm}-{rates.rate_high_bpm}" * limited
            text = pcd.alert_message(self.context, identifier, self._now(), alert, source, limits)
            summary = f"Alert: {alert.kind.value.replace('_', ' ')} ({alert.phase})"
            messages.append(self._message(identifier, text, summary, alert.identifier))
        return messages

    def _now(self) -> pcd.Moment:
        """An amplifier's clock drifts over days, so only a replay is timed by its samples."""
        snapshot = self._snapshot
        if snapshot.kind is not DeviceKind.LIVE and snapshot.info and snapshot.info.start_time:
            with suppress(OverflowError, OSError, ValueError):
                return pcd.Moment(
                    clock_time(snapshot.info.start_time, snapshot.time_s).astimezone()
                )
        return pcd.Moment(datetime.now().astimezone())

    def _message(self, identifier: str, text: str, summary: str, alert: str = "") -> Message:
        return Message(
            identifier=identifier,
            address=self._receiver.address,
            stay=self._snapshot.stay,
            identity=str(self.context.identity),
            alert=alert,
            summary=summary,
            text=text,
        )
