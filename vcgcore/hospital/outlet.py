"""A bed's link to the hospital record: it stores what is due, and says how the sending goes."""

import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from vcgcore.alarms.types import AlarmKind
from vcgcore.hospital.outbox import Message, Outbox, OutboxError
from vcgcore.hospital.receiver import Receiver
from vcgcore.hospital.reporter import Reporter
from vcgcore.hospital.sender import Sender
from vcgcore.messages import news
from vcgcore.messages.commands import Order
from vcgcore.messages.outlet import BedPort, Outlet
from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.messages.view import BedView

LONG_OUTAGE_S = 60.0
REFUSALS_FOR_ALARM = 3
LAST_TRY_S = 5.0

_COUNT_EVERY_S = 1.0


def make_outlet(options: Mapping[str, Any]) -> Outlet:
    return HospitalOutlet(options)


class HospitalOutlet:
    name = "hospital"
    alarm_kind = AlarmKind.HOSPITAL_LINK_DOWN
    wants_sweep = False

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = options
        self._disk = Outbox()
        self._spare = Outbox(on_disk=False)  # so that a full disk does not silence the pagers
        self._disk_problem = ""
        self._reporter: Reporter | None = None
        self._sender: Sender | None = None
        self._checked_identity: str | None = None  # the stay's other identities are parked
        self._parked, self._count_due = 0, 0.0
        self._alert_refusal = ""

    def open(self, bed: BedPort) -> None:
        self._receiver = Receiver.from_options(self._options)
        self._bed, self._view = bed, BedView(self._send)

    def deliver(self, message: news.Message) -> None:
        self._view.receive(message)
        snapshot = self._view.snapshot() if isinstance(message.news, news.State) else None
        if snapshot is None or snapshot.phase is Phase.LOST:
            return
        self._reporter = reporter = self._reporter or self._new_reporter(snapshot)
        is_flowing = bool(self._sender and self._sender.is_flowing)
        self._store(reporter.follow(snapshot, time.monotonic(), is_flowing), reporter)
        self._sender = self._sender or Sender(
            self._receiver, (self._spare, self._disk), snapshot.stay
        )
        self._show(reporter, self._sender)

    def close(self) -> None:
        if reporter := self._reporter:
            self._store(reporter.part(), reporter)
        if self._sender:
            self._sender.close(LAST_TRY_S)
        self._disk.close()

    def _send(self, order: Order) -> None:
        self._bed.send(order)

    @property
    def _alerts_key(self) -> str:
        return f"{self._view.stay} {self._receiver.address}"

    def _new_reporter(self, snapshot: Snapshot) -> Reporter:
        with suppress(OutboxError):
            return Reporter(self._receiver, snapshot, self._disk.open_alerts(self._alerts_key))
        return Reporter(self._receiver, snapshot)

    def _store(self, messages: list[Message], reporter: Reporter) -> None:
        if reporter.context.identity != self._checked_identity:
            self._checked_identity = reporter.context.identity
            # The ends of alerts go in first: one is parked if its start is.
            old = [m for m in messages if m.identity != self._checked_identity]
            messages = [m for m in messages if m.identity == self._checked_identity]
            self._put(old, reporter)
            for outbox in (self._spare, self._disk):
                with suppress(OutboxError):
                    outbox.park_misaddressed(self._view.stay, reporter.context)
            self._count_due = 0.0
        self._put(messages, reporter)

    def _put(self, messages: list[Message], reporter: Reporter) -> None:
        if not messages:
            return
        earlier = self._spare.stranded("") if self._disk_problem else []
        try:
            self._disk.put([*earlier, *messages], (self._alerts_key, reporter.open_alerts))
        except OutboxError as error:
            self._spare.put(messages)
            self._disk_problem = str(error)
        else:
            self._spare.remove(earlier)
            self._disk_problem = ""
        if self._sender:
            self._sender.wake()

    def _show(self, reporter: Reporter, sender: Sender) -> None:
        address, trouble = self._receiver.address, sender.trouble
        if (now := time.monotonic()) >= self._count_due:
            self._count_due = now + _COUNT_EVERY_S
            with suppress(OutboxError):
                self._parked = self._spare.parked(address) + self._disk.parked(address)
                self._alert_refusal = "".join(
                    box.alert_refusal(address, self._view.stay) for box in (self._spare, self._disk)
                )
        alarm, faults = "", []
        if not reporter.context.identity:
            remedy = "Alerts go by the bed's place. Values are sent once there is an identifier."
            faults.append(("no patient identifier", remedy))
        if trouble:
            cause = f"Results and alerts do not reach {address}: {trouble.cause}."
            faults.append(("link down", f"{cause} They wait here until they do."))
            alarm = faults[-1][1] if now - trouble.since >= LONG_OUTAGE_S else ""
        if self._parked:
            why = f" The last refusal: {sender.last_refusal}." * bool(sender.last_refusal)
            where = f"Messages to {address} were refused or held back; Setup lists them."
            faults.append((f"{self._parked} parked", where + why))
            if sender.refused_in_a_row >= REFUSALS_FOR_ALARM:
                alarm = alarm or f"{address} refuses the messages: {sender.last_refusal}."
        if self._alert_refusal:
            lost = f"An alert did not reach {address}, so nobody was paged. {self._alert_refusal}."
            alarm = f"{lost} Tell the ward yourself, then send it again or delete it in Setup."
        if self._disk_problem:
            loss = "Those that wait would be lost at a restart."
            faults.append(
                ("outbox failed", f"Messages cannot be saved: {self._disk_problem}. {loss}")
            )
        if copy := self._disk.damaged_copy:
            loss = (
                f"The outbox was damaged, and what waited in it is not sent. It is kept as {copy}."
            )
            faults.append(("outbox damaged", loss))
        state = "sending" if sender.accepted else "ready"
        state += " as test" * (not reporter.context.production)
        line = f"Hospital: {faults[0][0] if faults else state}"
        self._bed.show(line, well=not faults, explanation=" ".join(text for _, text in faults))
        self._bed.alarm(alarm)
