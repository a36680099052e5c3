"""Samples in; beats, trend points and events out. No threads, no clock, no I/O."""

from vcgcore.engine.streaming import Engine, check_rate

__all__ = ["Engine", "check_rate"]
