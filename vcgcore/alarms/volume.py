"""How loud alarms are: a volume that cannot go below the ward's floor, and a night mode."""

from dataclasses import dataclass

from vcgcore.alarms.types import Priority
from vcgcore.errors import SettingsError

LEVEL_RANGE = (1, 10)  # there is no level for silence
_STEP_DB = 2.5  # between two levels, so the softest is 22.5 dB below the loudest
UNANSWERED_S = 60.0  # an alarm that has sounded for so long is played at the loudest level


@dataclass(frozen=True, kw_only=True)
class Volume:
    """The alarm volume of one computer. Levels are in LEVEL_RANGE; hours are of local time."""

    level: int = 10
    floor: int = 4  # the technician's: neither `level` nor `night_level` is played softer
    night_mode: bool = False
    night_level: int = 6  # of medium and low alarms; high ones keep the day's level
    night_from_hour: int = 22
    night_until_hour: int = 6

    def __post_init__(self) -> None:
        for name, value, (low, high) in (
            ("the alarm volume", self.level, LEVEL_RANGE),
            ("the lowest alarm volume", self.floor, LEVEL_RANGE),
            ("the alarm volume at night", self.night_level, LEVEL_RANGE),
            ("the hour at which night begins", self.night_from_hour, (0, 23)),
            ("the hour at which night ends", self.night_until_hour, (0, 23)),
        ):
            if not low <= value <= high:
                raise SettingsError(f"{name} must be {low} to {high}, not {value}")

    def is_night(self, hour: int) -> bool:
        """Whether night mode is in force during this hour of the day."""
        length_h = (self.night_until_hour - self.night_from_hour) % 24
        return self.night_mode and (hour - self.night_from_hour) % 24 < length_h

    def gain(self, priority: Priority, hour: int, sounded_s: float = 0.0) -> float:
        """The factor, 1 at most, for the burst of an alarm that has sounded for `sounded_s`."""
        level = self.level
        if self.is_night(hour) and priority < Priority.HIGH:
            level = min(level, self.night_level)
        if sounded_s >= UNANSWERED_S and priority > Priority.LOW:
            level = LEVEL_RANGE[1]
        return float(10 ** ((max(level, self.floor) - LEVEL_RANGE[1]) * _STEP_DB / 20))
