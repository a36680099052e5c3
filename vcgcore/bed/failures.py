"""Unexpected errors of a session's threads: handed to the error log, and kept for the screen."""

import logging

from vcgcore.errors import VcgError

_KEPT = 5

_log = logging.getLogger(__name__)


class Failures:
    def __init__(self) -> None:
        self.latest: tuple[str, ...] = ()

    def explain(self, part: str, error: Exception) -> str:
        """An expected error's own words. Any other is reported."""
        return str(error) if isinstance(error, VcgError | OSError) else self.report(part, error)

    def report(self, part: str, error: Exception) -> str:
        """One line for the screen. An error that repeats is logged once."""
        text = f"{part} failed with an internal error ({type(error).__name__})"
        if text not in self.latest:
            self.latest = (*self.latest, text)[-_KEPT:]
            _log.error(text, exc_info=error)
        return text
