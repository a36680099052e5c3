"""How edits change the settings and commands that the engine is given."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace

from vcgcore.review.edits import (
    ChangeAnalysis,
    CorrectJPoint,
    Edit,
    ExcludeStretch,
    MoveReference,
    content,
)
from vcgcore.settings import (
    ChangeSettings,
    Command,
    Exclude,
    NewReference,
    Resume,
    Settings,
    ShiftJPoint,
)


def changes_analysis(edit: Edit) -> bool:
    """Whether it is of a kind that asks for a new analysis."""
    return isinstance(edit, MoveReference | CorrectJPoint | ExcludeStretch | ChangeAnalysis)


@dataclass(frozen=True)
class Plan:
    """All that decides the results of an analysis, apart from the signal."""

    settings: Settings
    commands: tuple[Command, ...] = ()
    reference_at_s: float | None = None  # where the reference that holds from the start is taken
    edits: tuple[Edit, ...] = ()  # those that made it differ from the original analysis

    @classmethod
    def original(cls, settings: Settings, commands: Iterable[Command]) -> "Plan":
        # A restart's saved reference would override the edits; one pass has no need of it.
        kept = (command for command in commands if not isinstance(command, Resume))
        return cls(settings, tuple(sorted(kept, key=lambda command: command.at_s)))

    @property
    def digest(self) -> str:
        """Names the stored analysis that holds this plan's results."""
        text = json.dumps([content(edit) for edit in self.edits], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def edited(self, edits: Iterable[Edit]) -> "Plan":
        plan = self
        for edit in edits:
            changed = plan._after(edit)
            if changed != plan:
                plan = replace(changed, edits=(*plan.edits, edit))
        return plan

    def settings_at(self, time_s: float) -> Settings:
        changes = [c for c in self.commands if isinstance(c, ChangeSettings) and c.at_s <= time_s]
        return changes[-1].settings if changes else self.settings

    def j_shift_ms_at(self, time_s: float) -> float:
        shifts = [c for c in self.commands if isinstance(c, ShiftJPoint) and c.at_s <= time_s]
        return shifts[-1].shift_ms if shifts else 0.0

    def _after(self, edit: Edit) -> "Plan":
        match edit:
            case MoveReference(at_s, True):
                return replace(self._without_references(0.0), reference_at_s=at_s)
            case MoveReference(at_s, False):
                return self._without_references(at_s)._with(NewReference(at_s))
            case CorrectJPoint(from_s, shift_ms):
                return self._with(ShiftJPoint(from_s, shift_ms))
            case ExcludeStretch(start_s, end_s):
                return self._with(Exclude(start_s, end_s))
            case ChangeAnalysis(changes):
                commands = tuple(
                    replace(c, settings=replace(c.settings, **changes))
                    if isinstance(c, ChangeSettings)
                    else c
                    for c in self.commands
                )
                return replace(self, settings=replace(self.settings, **changes), commands=commands)
        return self

    def _without_references(self, from_s: float) -> "Plan":
        kept = (c for c in self.commands if not (isinstance(c, NewReference) and c.at_s >= from_s))
        return replace(self, commands=tuple(kept))

    def _with(self, command: Command) -> "Plan":
        commands = sorted((*self.commands, command), key=lambda c: c.at_s)
        return replace(self, commands=tuple(commands))
