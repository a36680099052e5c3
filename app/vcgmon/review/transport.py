"""Play, step and compare, with the values at the cursor."""

from PySide6.QtCore import QElapsedTimer, QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QLineEdit, QToolTip, QWidget

from vcgcore.errors import SettingsError
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.catalogue import MEASURES
from vcgcore.measures.st_summary import why_st_differs
from vcgcore.results import TrendPoint
from vcgcore.review.cursor import PLAY_SPEEDS
from vcgcore.review.totals import QTC_KEYS
from vcgmon.review.state import ReviewState
from vcgmon.toolkit.labels import ElidedLabel
from vcgmon.toolkit.theme import plain_tooltip, with_role
from vcgmon.views.controls import choice, control_row, tool_button
from vcgmon.views.key_figures import WATCHED, key_figures, value_of
from vcgmon.views.measure_text import value_text

_FRAME_MS = 40


def values_text(point: TrendPoint | None, system: LeadSystem) -> str:
    if point is None:
        return "No analysis at this moment"
    rhythm = MEASURES["rhythm"].text(point.values["rhythm"]) if "rhythm" in point.values else ""
    parts, cause = [point.gap_reason, point.caution, rhythm], why_st_differs(point)
    for title, key, raw_key in key_figures(system):
        value, raw = point.values.get(key), value_of(point.values, raw_key)
        if value is not None:
            why = f": {cause}" if cause and key == WATCHED else ""
            beside = "" if raw is None else f" (raw {MEASURES[raw_key].text(raw)}{why})"
            parts.append(f"{title} {value_text(MEASURES[key], value)}{beside}")
        elif raw is not None:
            parts.append(f"{title} {value_text(MEASURES[raw_key], raw)} raw")
    if (qtc_ms := point.values.get(QTC_KEYS[0])) is not None:
        parts.append(f"QTc {qtc_ms:.0f} ms")
    return " · ".join(filter(None, parts))


class Transport(QWidget):
    def __init__(self, state: ReviewState) -> None:
        super().__init__()
        self._state = state
        self.previous_button = tool_button("◂ Event", "The event before (P)")
        self.next_button = tool_button("Event ▸", "The next event (N)")
        self.play_button = tool_button("Play", "Play or pause (Space)", checked=False)
        self.play_button.setMinimumWidth(self.fontMetrics().horizontalAdvance("Pause") + 24)
        self.speed_box = choice("Speed of play", {f"{speed}×": "" for speed in PLAY_SPEEDS})
        self.time_field = with_role(QLineEdit(), "compact")
        self.time_field.setAccessibleName("Time of the cursor")
        self.time_field.setToolTip("The cursor's time. Type another and press Enter.")
        self.time_field.setFixedWidth(self.fontMetrics().horizontalAdvance("30 Mar 00:00:00") + 26)
        self.compare_button = tool_button(
            "Compare",
            "Hold this moment as A, then move the cursor to B: the loops, beats and values show "
            "B against A instead of against the reference (A)",
            checked=False,
        )
        self.values = ElidedLabel()
        self.values.setContentsMargins(8, 0, 0, 0)
        row = control_row(
            *(self.previous_button, self.next_button, self.play_button, self.speed_box),
            *(self.time_field, self.compare_button),
        )
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.values, 1)
        self.setLayout(row)

        self._clock = QElapsedTimer()
        self._frames = QTimer(self, interval=_FRAME_MS)
        self._frames.timeout.connect(lambda: self.advance(self._clock.restart() / 1000))
        self.play_button.toggled.connect(self._play)
        self.compare_button.clicked.connect(state.compare)
        self.time_field.returnPressed.connect(self._go_to_typed_time)
        state.cursor_changed.connect(self._show)
        state.opened.connect(self.pause)

    def pause(self) -> None:
        self.play_button.setChecked(False)

    def advance(self, elapsed_s: float) -> None:
        """By the clock, so a slow frame does not slow the play."""
        speed = PLAY_SPEEDS[self.speed_box.currentIndex()]
        self._state.move_to(self._state.cursor.time_s + speed * elapsed_s)
        if self._state.cursor.at_end:
            self.pause()

    def hideEvent(self, event: QHideEvent) -> None:
        self.pause()

    def _play(self, playing: bool) -> None:
        self.play_button.setText("Pause" if playing else "Play")
        if not playing:
            self._frames.stop()
            return
        if self._state.cursor.at_end:
            self._state.move_to(0.0)
        self._clock.start()
        self._frames.start()

    def _go_to_typed_time(self) -> None:
        field = self.time_field
        try:
            time_s = self._state.parse_time(field.text())
        except SettingsError as error:
            QToolTip.showText(field.mapToGlobal(field.rect().topLeft()), plain_tooltip(str(error)))
            field.selectAll()
        else:
            field.clearFocus()
            self._state.pick(time_s)

    def _show(self) -> None:
        state, point = self._state, self._state.point
        if not (self.time_field.hasFocus() and self.time_field.isModified()):
            self.time_field.setText(state.time_text(state.cursor.time_s))
        self.compare_button.setChecked(state.pinned_s is not None)
        text, explanation = values_text(point, state.findings.system), ""
        if state.pinned_s is not None:
            text = f"Against A, {state.time_text(state.pinned_s)}: {text}"
        if point:
            span = f"{state.time_text(point.start_s)} to {state.time_text(point.end_s)}"
            explanation = f"The average from {span}. Raw values have nothing explained away."
        self.values.set_text(text, explanation)
