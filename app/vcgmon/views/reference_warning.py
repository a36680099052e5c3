"""What the bedside and the review desk ask before a new reference hides an ST change."""

from vcgcore.events.advice import st_off_reference_uv
from vcgcore.results import TrendPoint
from vcgcore.settings import Settings

TITLE = "ST is off its reference"
ACTION = "Set reference anyway"


def reference_warning(point: TrendPoint | None, settings: Settings, in_episode: bool) -> str:
    """Empty if there is nothing to hide. An episode counts even while ST cannot be measured."""
    if point and (off_uv := st_off_reference_uv(point, settings)) is not None:
        change = f"ST is {off_uv:.0f} µV off its reference"
        change += ", in an ischaemic episode" * in_episode
    elif in_episode:
        change = "An ischaemic episode has not ended"
    else:
        return ""
    return (
        f"{change}.\n\nA new reference makes this ST level the new zero: the change no longer "
        "shows or alarms, even if it is an infarct, and its recovery will look like a new episode. "
        "Keep the present reference unless you know that the cause is harmless, such as a moved "
        "electrode."
    )
