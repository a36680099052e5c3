"""Which alarm must catch the eye first, on a screen that shows several."""

from vcgcore.alarms.findings import ARRESTS
from vcgcore.alarms.types import Alarm


def is_unanswered_arrest(alarm: Alarm) -> bool:
    """Whether it is an arrest that nobody has acknowledged, even one that is over or paused."""
    return alarm.kind in ARRESTS and not alarm.acknowledged


def prominence(alarm: Alarm) -> tuple[bool, tuple[bool, int, bool, int]]:
    """A key that sorts unanswered arrests first, and the rest by urgency."""
    return not is_unanswered_arrest(alarm), alarm.urgency
