"""What can be made to go wrong."""

import math
from dataclasses import dataclass
from enum import StrEnum

from vcgcore.errors import SettingsError


class FaultKind(StrEnum):
    DROP = "drop"  # one byte never arrives
    CORRUPT = "corrupt"  # one byte is changed
    SILENCE = "silence"  # the board runs on, and nothing gets through
    UNPLUG = "unplug"  # the port vanishes
    POWER_CYCLE = "power-cycle"  # the port stays, and the board loses its settings
    LEAD_OFF = "lead-off"
    BURSTS = "bursts"  # nothing is lost, but the bytes come once a second


OUTAGES = (FaultKind.SILENCE, FaultKind.UNPLUG, FaultKind.POWER_CYCLE)


@dataclass(frozen=True)
class Fault:
    """Times are the patient's, from the first sample. A time that has passed means now."""

    kind: FaultKind
    at_s: float = 0.0
    duration_s: float = 5.0  # not for the faults of one byte
    electrode: str = ""  # for lead-off; by default, the one on the first channel

    def __post_init__(self) -> None:
        if not (0 <= self.at_s < math.inf and self.duration_s > 0):
            raise SettingsError("a fault's time must be 0 or more, and its duration above 0")
