"""IHE PCD-01 observations and PCD-04 alerts, as HL7 v2.6 messages."""

import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from vcgcore.alarms.types import AlarmKind, Priority
from vcgcore.hospital import codes
from vcgcore.hospital.codes import Code, Reading, mdc
from vcgcore.hospital.er7 import Encoded, Field, components, segment, segments, unescaped
from vcgcore.stream import Patient

APPLICATION = "VCGMON"
ID_LENGTH = 20  # the longest MSH-10 that receivers of older versions take

_OBSERVATIONS = ("R01", "IHE_PCD_001", "1.3.6.1.4.1.19376.1.6.1.1.1")
_ALERTS = ("R40", "IHE_PCD_ACM_001", "1.3.6.1.4.1.19376.1.6.1.4.1")
_MONITORING = Code("182777000", "monitoring of patient", "SCT")
_ALARM = mdc(196616, "EVT_ALARM")
_SOURCE = mdc(68480, "ATTR_ALERT_SOURCE")
_FACETS = (
    mdc(68481, "ATTR_EVENT_PHASE"),
    mdc(68482, "ATTR_ALARM_STATE"),
    mdc(68483, "ATTR_ALARM_INACTIVATION_STATE"),
    mdc(68484, "ATTR_ALARM_PRIORITY"),
    mdc(68485, "ATTR_ALERT_TYPE"),
)
_PRIORITIES = {Priority.LOW: "PL", Priority.MEDIUM: "PM", Priority.HIGH: "PH"}
_ECG_PLACE = "1.1.0.0"
_SEXES = {"female": "F", "male": "M"}

_Row = dict[int, Field]


@dataclass(frozen=True, kw_only=True)
class Context:
    """Whom a message is about, and what made it."""

    patient: Patient | None  # None only to test a link
    equipment: UUID
    production: bool
    authority: str = ""
    care_unit: str = ""
    computer: str = ""  # its name stands for a bed that has none

    @property
    def identity(self) -> Encoded:
        """PID-3, by which the receiver finds the patient."""
        identifier = self.patient.identifier.strip() if self.patient else ""
        return components(identifier, "", "", self.authority, "PI") if identifier else Encoded()

    @property
    def patient_segments(self) -> str:
        if (patient := self.patient) is None:
            return ""
        # Which word is the family name cannot be known, so the whole name stands for it.
        name = components(" ".join(patient.name.split()), *[""] * 5, "U")
        bed = " ".join(patient.bed.split())
        born = patient.birth_date.replace("-", "")
        person: _Row = {1: 1, 3: self.identity, 5: name, 7: born, 8: _SEXES.get(patient.sex)}
        if not self.identity:  # the place alone then says where help is needed
            person[31], bed = "Y", bed or self.computer
        place = components(self.care_unit, "", bed)
        return segment("PID", person) + segment("PV1", {1: 1, 2: "I", 3: place})

    def entity(self, identifier: str, separator: str = "^") -> Encoded:
        parts = (identifier, APPLICATION, str(self.equipment), "UUID")
        return components(*parts, separator=separator)


@dataclass(frozen=True)
class Moment:
    """A time on the clock or, where no clock time is known, from the start of the recording."""

    clock: datetime | None
    elapsed_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Alert:
    identifier: str  # that of its first message
    kind: AlarmKind
    priority: Priority
    text: str
    phase: str = "start"
    state: str = "active"
    inactivation: str = "enabled"  # several are parted by ~


def new_identifier() -> str:
    return secrets.token_hex(ID_LENGTH // 2)


def observation_message(
    context: Context,
    identifier: str,
    moment: Moment,
    readings: Iterable[Reading] = (),
    note: str = "",
) -> str:
    rows = [_reading(reading, _place(reading)) for reading in readings]
    if note:
        rows.append({2: "TX", 3: components(*codes.NOTE), 4: "1.0.0.1", 5: note})
    request: _Row = {4: components(*_MONITORING)}
    return _message(context, identifier, _OBSERVATIONS, request, moment, rows)


def alert_message(
    context: Context,
    identifier: str,
    moment: Moment,
    alert: Alert,
    source: Reading | None = None,
    limits: str = "",
    comments: Sequence[str] = (),
) -> str:
    request: _Row = {4: components(*_ALARM)}
    if identifier != alert.identifier:
        request[29] = components("", context.entity(alert.identifier, "&"))
    rows = _alert_rows(alert, source, limits)
    return _message(context, identifier, _ALERTS, request, moment, rows, comments)


def readdressed(message: str, patient_segments: str, identifier: str) -> str:
    """The same content about another patient, which makes it another message."""
    header, *rest = segments(message)
    header[9] = identifier
    body = ("|".join(fields) + "\r" for fields in rest if fields[0] not in ("PID", "PV1"))
    return "|".join(header) + "\r" + patient_segments + "".join(body)


def patient_named(message: str) -> str:
    """The identifier and name in a message's PID, for the screen."""
    person = next(fields for fields in segments(message) if fields[0] == "PID")
    return " ".join(unescaped(person[number].split("^")[0]) for number in (3, 5)).strip()


def _alert_rows(alert: Alert, source: Reading | None, limits: str) -> Iterator[_Row]:
    place = _place(source) if source else _ECG_PLACE
    event = codes.event_code(alert.kind)
    if alert.kind.technical:
        value = components(*event, *[""] * 5, alert.text)
        yield {2: "CWE", 3: components(*_ALARM), 4: f"{place}.1", 5: value}
    else:
        yield {2: "ST", 3: components(*event), 4: f"{place}.1", 5: alert.text}
    if source:
        yield _reading(source, f"{place}.2") | {7: limits}
    else:
        yield {2: "CWE", 3: components(*_SOURCE), 4: f"{place}.2", 5: components(*codes.ECG)}
    kind = "ST" if alert.kind.technical else "SP"
    inactivation = components(*alert.inactivation.split("~"), separator="~")
    values = (alert.phase, alert.state, inactivation, _PRIORITIES[alert.priority], kind)
    for number, (facet, text) in enumerate(zip(_FACETS, values, strict=True), start=3):
        yield {2: "ST", 3: components(*facet), 4: f"{place}.{number}", 5: text}


def _place(reading: Reading) -> str:
    """OBX-4. The ECG has no channels, so the third number is 0."""
    return f"1.1.0.{reading.number}"


def _reading(reading: Reading, place: str) -> _Row:
    return {
        2: "NM" if reading.unit else "ST",
        3: components(*reading.code),
        4: place,
        5: reading.value,
        6: components(*reading.unit.code) if reading.unit else None,
        17: components(*codes.DERIVED) if reading.derived else None,
    }


def _message(
    context: Context,
    identifier: str,
    transaction: tuple[str, str, str],
    request: _Row,
    moment: Moment,
    results: Iterable[_Row],
    comments: Sequence[str] = (),
) -> str:
    trigger, profile, profile_oid = transaction
    header: _Row = {
        2: Encoded("^~\\&"),
        3: components(APPLICATION, str(context.equipment), "UUID"),
        7: datetime.now().astimezone(),
        9: components("ORU", trigger, f"ORU_{trigger}"),
        10: identifier,
        11: "P" if context.production else "D",
        12: "2.6",
        15: "AL",
        16: "NE",
        18: "UNICODE UTF-8",
        21: components(profile, "IHE PCD", profile_oid, "ISO"),
    }
    equipment = context.entity(str(context.equipment))
    rows: list[_Row] = [
        {3: components(*codes.MONITOR), 4: "1.0.0.0", 11: "X", 18: equipment},
        {3: components(*codes.ECG), 4: _ECG_PLACE, 11: "X"},
        *(row | {11: "R", 14: moment.clock} for row in results),
    ]
    if moment.clock is None:
        elapsed, unit = components(*codes.ELAPSED), components(*codes.UNITS["s"].code)
        rows.append(
            {2: "NM", 3: elapsed, 4: "1.0.0.2", 5: f"{moment.elapsed_s:.1f}", 6: unit, 11: "R"}
        )
    rows.sort(key=lambda row: [int(number) for number in str(row[4]).split(".")])
    request = {1: 1, 3: context.entity(identifier), 7: moment.clock, **request}
    return "".join(
        (
            segment("MSH", header),
            context.patient_segments,
            segment("OBR", request),
            *(segment("OBX", {1: number} | row) for number, row in enumerate(rows, 1)),
            *(segment("NTE", {1: number, 3: text}) for number, text in enumerate(comments, 1)),
        )
    )
