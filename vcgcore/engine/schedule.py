"""The commands given to an engine, looked up by time."""

from bisect import insort

from vcgcore.settings import (
    ChangeSettings,
    Command,
    Exclude,
    NewReference,
    Resume,
    Settings,
    ShiftJPoint,
)


class Schedule:
    def __init__(self, settings: Settings) -> None:
        self._initial = settings
        self._commands: list[Command] = []

    def add(self, command: Command) -> None:
        insort(self._commands, command, key=lambda other: other.at_s)

    def settings(self, start_s: float) -> Settings:
        for command in reversed(self._commands):
            if isinstance(command, ChangeSettings) and command.at_s <= start_s:
                return command.settings
        return self._initial

    def j_shift_ms(self, end_s: float) -> float:
        shifts = [c for c in self._commands if isinstance(c, ShiftJPoint) and c.at_s < end_s]
        return shifts[-1].shift_ms if shifts else 0.0

    def asks_for_reference(self, start_s: float, end_s: float) -> bool:
        return any(
            isinstance(c, NewReference) and start_s <= c.at_s < end_s for c in self._commands
        )

    def excluded(self, start_s: float, end_s: float) -> list[tuple[float, float]]:
        stretches = [(c.at_s, c.end_s) for c in self._commands if isinstance(c, Exclude)]
        return [(first, last) for first, last in stretches if first < end_s and last > start_s]

    def take_resume(self, until_s: float) -> Resume | None:
        """Remove and return the first restart that is due."""
        for command in self._commands:
            if isinstance(command, Resume) and command.at_s <= until_s:
                self._commands.remove(command)
                return command
        return None
