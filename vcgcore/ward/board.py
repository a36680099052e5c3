"""The whole ward at one moment, as a station knows it."""

from enum import StrEnum

from msgspec import Struct

from vcgcore.alarms.types import AlarmState, Priority
from vcgcore.stream import DeviceKind, Patient


class Link(StrEnum):
    LIVE = "live"
    LOST = "lost"
    IDLE = "idle"  # no patient
    AWAITED = "awaited"  # the station or the bed has only just started


class Place(Struct, frozen=True):
    """One bed. Its numbers are None unless it is live."""

    name: str
    link: Link
    stay: str = ""
    patient: Patient | None = None
    kind: DeviceKind | None = None
    heart_rate_bpm: float | None = None
    st_change_uv: float | None = None
    alarms: AlarmState = AlarmState()
    note: str = ""  # what a reader must know that no alarm says
    occupied: bool = False  # when it was last heard of


class Board(Struct, frozen=True):
    title: str
    places: tuple[Place, ...]
    problem: str = ""  # why no bed can be heard

    @property
    def sounding(self) -> Priority | None:
        return max(filter(None, (place.alarms.sounding for place in self.places)), default=None)

    @property
    def alarming(self) -> list[Place]:
        """The bed whose alarm sounds comes first."""
        return sorted(
            (place for place in self.places if place.alarms.alarms),
            key=lambda place: (not place.alarms.sounding, place.alarms.alarms[0].urgency),
        )
