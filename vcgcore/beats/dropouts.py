"""An old name, until its last caller has moved."""

from vcgcore.beats.conditioning.dropouts import filled_dropouts

__all__ = ["filled_dropouts"]
