"""An alarm condition is something that holds now and calls for an alarm."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

from vcgcore.alarms.policy import POLICIES
from vcgcore.alarms.types import AlarmKind, Priority

# How the log says that a condition ended. Only the first claims that the patient is better.
OVER = "Alarm over"
UNWATCHED = "No longer watched during the alarm"
STOPPED = "Monitoring ended during the alarm"
HIDDEN = "Another alarm took its place"
SWITCHED_OFF = "Switched off during the alarm"
ON_STANDBY = "Standby began during the alarm"


@dataclass(frozen=True)
class Condition:
    """A reason to alarm, in the words that the alarm will have."""

    kind: AlarmKind
    text: str
    since_s: float
    identity: Hashable = None  # when it changes, this is another episode
    escalated: bool = False  # one priority higher than usual
    severity: float = 0.0  # in steps: a rise of one is a worsening, which sounds again
    recurring: bool = False  # it keeps coming and going, so it latches and is one alarm
    aside: str = ""  # for the log alone

    @property
    def priority(self) -> Priority:
        return Priority(POLICIES[self.kind].priority + self.escalated)

    @property
    def gravity(self) -> tuple[Priority, float]:
        """A key that orders the conditions of one kind from mild to grave."""
        return self.priority, self.severity

    def is_worse_than(self, other: "Condition") -> bool:
        return self.priority > other.priority or self.severity >= other.severity + 1


def severity_steps(value: float, step_ratio: float) -> float:
    """A severity that rises by one whenever the value is multiplied by `step_ratio`."""
    return math.log(value, step_ratio) if value > 0 else 0.0


def sentence(text: str) -> str:
    """The text with a capital letter and a full stop."""
    text = text.strip()
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?", "!")) else ".")
