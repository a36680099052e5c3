"""Moved to the toolkit."""

from vcgmon.toolkit.labels import ElidedLabel

__all__ = ["ElidedLabel"]
