"""Widgets that the bedside screen, the review desk and the report share."""

from vcgmon.views.beat_view import BeatView
from vcgmon.views.detail_tabs import DetailTabs
from vcgmon.views.loop.panel import LoopPanel
from vcgmon.views.loop.view import grab_image
from vcgmon.views.trends.layouts import LAYOUTS, TrendLayout
from vcgmon.views.trends.panels import TrendPanels
from vcgmon.views.trends.picker import TrendPicker

__all__ = [
    "LAYOUTS",
    "BeatView",
    "DetailTabs",
    "LoopPanel",
    "TrendLayout",
    "TrendPanels",
    "TrendPicker",
    "grab_image",
]
