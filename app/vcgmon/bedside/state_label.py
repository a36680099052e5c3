"""Moved to the toolkit."""

from vcgmon.toolkit.labels import StateLabel

__all__ = ["StateLabel"]
