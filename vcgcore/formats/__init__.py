"""ECG files of other programs, one module per format."""

from vcgcore.formats.opening import SUFFIXES, open_signal
from vcgcore.formats.options import ImportOptions, MissingDetails

__all__ = ["SUFFIXES", "ImportOptions", "MissingDetails", "open_signal"]
