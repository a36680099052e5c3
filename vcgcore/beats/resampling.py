"""An old name, until its last caller has moved."""

from vcgcore.beats.conditioning.resampling import LOW_RATE_HZ

__all__ = ["LOW_RATE_HZ"]
