"""The ECG of a past moment, on paper, read back from the running recording."""

import time

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from vcgcore.messages.commands import AskEcg
from vcgcore.messages.snapshot import Snapshot
from vcgcore.messages.view import BedView
from vcgcore.review.strip import Strip
from vcgmon.toolkit.theme import LIGHT
from vcgmon.views import painting
from vcgmon.views.ecg_paper import STANDARD_SCALE, draw_in_lines, pixels_per_mm
from vcgmon.views.time_axis import TimeAxis

_BEFORE_S = 2.5
_LONGEST_S = 60.0
_ASK_EVERY_S = 1.0


class PastStrip(painting.Canvas):
    def __init__(self) -> None:
        super().__init__(LIGHT)
        self.strip: Strip | None = None
        self._answer: Strip | str | None = None
        self._asked_at = 0.0
        self._axis = TimeAxis()
        self._span_s = (-1.0, -1.0)
        self.setAccessibleName("ECG of the past moment")

    def show_moment(self, view: BedView, snapshot: Snapshot, time_s: float) -> None:
        """Call it again and again: the bed's answer comes later, and a recent strip fills."""
        start_s = max(time_s - _BEFORE_S, 0.0)
        span_s = start_s, min(start_s + _LONGEST_S, snapshot.recording.recorded_s)
        answer = view.ecg[1] if view.ecg and view.ecg[0] == start_s else None
        moved, waited_s = start_s != self._span_s[0], time.monotonic() - self._asked_at
        if moved or ((answer is None or span_s != self._span_s) and waited_s > _ASK_EVERY_S):
            self._span_s, self._asked_at = span_s, time.monotonic()
            view.send(AskEcg(start_s, _LONGEST_S))
        if answer is not self._answer:
            self._answer, self.strip = answer, answer if isinstance(answer, Strip) else None
            self._axis = TimeAxis(snapshot.info.start_time if snapshot.info else None)
            self.update()

    def paint(self, painter: QPainter, area: QRectF) -> None:
        if self.strip is None:
            text = f"No ECG here: {self._answer}" if self._answer else "Reading the recording…"
            painting.write_message(painter, area, text, LIGHT)
            return
        paper = area.adjusted(0, 0, 0, -painter.fontMetrics().height() - 2)
        draw_in_lines(
            painter, paper, pixels_per_mm(self.screen()), self.strip, self._axis.text, 1, 1.2
        )
        caption = f"{STANDARD_SCALE} · {self.strip.caption}"
        caption = painting.elided(painter, caption, area.width() - 8)
        painting.write(painter, 4, area.bottom() - 1, caption, LIGHT.text, down=painting.BOTTOM)
