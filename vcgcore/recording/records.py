"""The small things that a recording holds, and their JSON."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from datetime import datetime, timedelta
from typing import Any, TypeVar

from vcgcore.errors import InputError
from vcgcore.stream import Patient, StreamInfo

LIVE = 0  # the analysis that was shown while the recording was made

_T = TypeVar("_T")


class RecordingError(InputError):
    """A recording cannot be read or written."""


@dataclass(frozen=True)
class Note:
    time_s: float
    text: str


@dataclass(frozen=True)
class StandbyPeriod:
    """A time for which the user said that the patient was away, and so was not watched."""

    place: str
    start_s: float
    due_s: float  # when it runs out
    end_s: float | None = None  # None while it lasts


@dataclass(frozen=True)
class AmplifierSeen:
    """Where the amplifier was last, as the device describes that in JSON."""

    sighting: Mapping[str, Any]


@dataclass(frozen=True)
class Discharged:
    """Whether a person ended the stay. A shutdown can finish a recording too."""

    by_a_person: bool


@dataclass(frozen=True)
class TrueRate:
    """The rate at which the samples really came; None once it has proved to be the stated one."""

    rate_hz: float | None


def wrong_rate_warning(stated_hz: float, true_hz: float) -> str:
    error = true_hz / stated_hz - 1
    longer, lower = ("long", "low") if error > 0 else ("short", "high")
    return (
        f"This was recorded as {stated_hz:g} samples a second, but by the computer's clock "
        f"{true_hz:g} came. Times and intervals read {abs(error):.1%} too {longer}, and heart "
        f"rates too {lower}."
    )


def clock_time(start_time: datetime, time_s: float) -> datetime:
    """The clock time of a moment. Only the label follows daylight saving, never the time axis."""
    if start_time.tzinfo is None:
        return start_time + timedelta(seconds=time_s)
    return datetime.fromtimestamp(start_time.timestamp() + time_s).astimezone()


def to_json(value: object) -> str:
    """JSON in ASCII, so that any text survives; numpy's scalars become plain numbers."""
    return json.dumps(value, separators=(",", ":"), default=lambda number: number.item())


def from_fields(kind: type[_T], stored: Mapping[str, Any]) -> _T:
    """Build a dataclass. Unknown fields are skipped and absent ones default, as releases differ."""
    known = {field.name for field in fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in stored.items() if name in known})


def info_fields(info: StreamInfo) -> dict[str, Any]:
    """All but the patient, who is stored apart because the details can be corrected."""
    stored = asdict(info) | {"start_time": info.start_time and info.start_time.isoformat()}
    del stored["patient"]
    return stored


def info_from_fields(stored: Mapping[str, Any], patient: Patient) -> StreamInfo:
    if not stored["rate_hz"] > 0 or not stored["leads"]:
        raise ValueError("it has no sample rate or no leads")
    return StreamInfo(
        rate_hz=stored["rate_hz"],
        leads=tuple(stored["leads"]),
        channels=tuple(stored["channels"]),
        uv_per_count=tuple(map(tuple, stored["uv_per_count"])),
        source=stored["source"],
        start_time=datetime.fromisoformat(stored["start_time"]) if stored["start_time"] else None,
        patient=patient,
        warnings=tuple(stored["warnings"]),
        high_pass_hz=stored.get("high_pass_hz", 0.0),
    )
