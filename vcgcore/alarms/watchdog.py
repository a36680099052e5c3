"""Moved to vcgcore.processes."""

from vcgcore.processes.watchdog import Watchdog

__all__ = ["Watchdog"]
