"""The ECG of a past moment, on paper, read back from the running recording."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from vcgcore.bed import Snapshot
from vcgcore.errors import VcgError
from vcgcore.recording import Recording
from vcgcore.review.strip import Strip, rhythm_strip
from vcgmon.toolkit.theme import LIGHT
from vcgmon.views import painting
from vcgmon.views.ecg_paper import STANDARD_SCALE, draw_in_lines, pixels_per_mm
from vcgmon.views.time_axis import TimeAxis

_BEFORE_S = 2.5
_LONGEST_S = 60.0


class PastStrip(painting.Canvas):
    def __init__(self) -> None:
        super().__init__(LIGHT)
        self.strip: Strip | None = None
        self._problem = ""
        self._axis = TimeAxis()
        self._span_s = (0.0, 0.0)
        self.setAccessibleName("ECG of the past moment")

    def show_moment(self, snapshot: Snapshot, time_s: float) -> None:
        """Call it again as the recording grows, and the strip of a recent moment fills."""
        start_s, path = max(time_s - _BEFORE_S, 0.0), snapshot.recording.path
        span_s = start_s, min(start_s + _LONGEST_S, snapshot.recording.recorded_s)
        if span_s == self._span_s:
            return
        self._span_s, self.strip, self._problem = span_s, None, "it is not in the recording"
        self._axis = TimeAxis(snapshot.info.start_time if snapshot.info else None)
        try:
            if path and span_s[1] > start_s:
                with Recording(path) as recording:
                    transform = snapshot.settings.transform
                    self.strip = rhythm_strip(recording, start_s, _LONGEST_S, transform)
        except VcgError as error:
            self._problem = str(error)
        self.update()

    def paint(self, painter: QPainter, area: QRectF) -> None:
        if self.strip is None:
            painting.write_message(painter, area, f"No ECG here: {self._problem}", LIGHT)
            return
        paper = area.adjusted(0, 0, 0, -painter.fontMetrics().height() - 2)
        draw_in_lines(
            painter, paper, pixels_per_mm(self.screen()), self.strip, self._axis.text, 1, 1.2
        )
        caption = f"{STANDARD_SCALE} · {self.strip.caption}"
        caption = painting.elided(painter, caption, area.width() - 8)
        painting.write(painter, 4, area.bottom() - 1, caption, LIGHT.text, down=painting.BOTTOM)
