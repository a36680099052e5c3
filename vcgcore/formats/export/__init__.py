"""Signals as WFDB or EDF+, and trends, events and beats as CSV."""

from vcgcore.formats.export.annotations import Annotations
from vcgcore.formats.export.signals import SIGNAL_FORMATS, export_signal
from vcgcore.formats.export.tables import export_beats, export_events, export_trends

__all__ = [
    "SIGNAL_FORMATS",
    "Annotations",
    "export_beats",
    "export_events",
    "export_signal",
    "export_trends",
]
