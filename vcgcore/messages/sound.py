"""How loud a bed's alarms are, by day and by night, and whether anyone has heard them."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from vcgcore.errors import SettingsError

VOLUME_RANGE_PERCENT = (10, 100)


class SoundTest(StrEnum):
    """What the user answered when the sound was tried for this patient."""

    NOT_MADE = "not_made"
    HEARD = "heard"
    NOT_HEARD = "not_heard"


@dataclass(frozen=True, kw_only=True)
class SoundSettings:
    """The technician sets all of it. At the bedside only `volume_percent` is offered."""

    volume_percent: int = 100
    floor_percent: int = 40  # no volume can be set below this
    night_mode: bool = False  # at night the alarms are quieter and the screen is dimmed
    night_volume_percent: int = 60
    night_from_hour: int = 22
    night_until_hour: int = 6

    def __post_init__(self) -> None:
        lowest, highest = VOLUME_RANGE_PERCENT
        night_floor = self.floor_percent if self.night_mode else lowest
        for name, value, low, high, unit in (
            ("the lowest volume", self.floor_percent, lowest, highest, " %"),
            ("the volume", self.volume_percent, self.floor_percent, highest, " %"),
            ("the night volume", self.night_volume_percent, night_floor, highest, " %"),
            ("the hour at which night begins", self.night_from_hour, 0, 23, ""),
            ("the hour at which night ends", self.night_until_hour, 0, 23, ""),
        ):
            if not low <= value <= high:
                raise SettingsError(f"{name} must be {low} to {high}{unit}, not {value}")
        if self.night_from_hour == self.night_until_hour:
            raise SettingsError("night must begin and end at different hours")

    def is_night(self, now: datetime) -> bool:
        """Whether night mode is in force at this local time."""
        length_h = (self.night_until_hour - self.night_from_hour) % 24
        return self.night_mode and (now.hour - self.night_from_hour) % 24 < length_h

    def percent_at(self, now: datetime) -> int:
        """The volume in force at this local time. Night never makes it louder."""
        if self.is_night(now):
            return min(self.volume_percent, self.night_volume_percent)
        return self.volume_percent
