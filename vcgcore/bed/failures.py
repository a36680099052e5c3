"""Unexpected errors of a session's threads: handed to the error log, and kept for the screen."""

import logging

_KEPT = 5

_log = logging.getLogger(__name__)


class Failures:
    def __init__(self) -> None:
        self.latest: tuple[str, ...] = ()

    def report(self, part: str, error: Exception) -> str:
        """One line for the screen. An error that repeats is logged once."""
        text = f"{part} failed with an internal error ({type(error).__name__})"
        if text not in self.latest:
            self.latest = (*self.latest, text)[-_KEPT:]
            _log.error(text, exc_info=error)
        return text
