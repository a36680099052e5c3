"""The ECG with its controls."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from vcgcore.review.callipers import Span
from vcgcore.review.strip import FILTER_TEXT, LeadSet, lead_sets
from vcgmon.review.ecg_view import EcgView
from vcgmon.toolkit.theme import plain_label, with_role
from vcgmon.views.controls import choice, control_row, tool_button
from vcgmon.views.ecg_paper import STANDARD_MM_PER_MV, STANDARD_MM_PER_S

_SPEEDS = {f"{speed:g} mm/s": speed for speed in (12.5, 25.0, 50.0, 100.0, 200.0)}
_GAINS = {f"{gain:g} mm/mV": gain for gain in (2.5, 5.0, 10.0, 20.0, 40.0)}
SPAN_KEYS = {
    Span.INTERVAL: "Alt+I",
    Span.RR: "Alt+R",
    Span.PR: "Alt+P",
    Span.QRS: "Alt+Q",
    Span.QT: "Alt+T",
}


class EcgPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        with_role(self, "card")
        self.view = EcgView()
        self._is_gain_chosen = False
        self.lead_box = choice("Leads", dict.fromkeys(LeadSet, ""))
        self.speed_box = choice("Paper speed", dict.fromkeys(_SPEEDS, ""))
        self.speed_box.setCurrentText(f"{STANDARD_MM_PER_S:g} mm/s")
        self.gain_box = choice("Gain", dict.fromkeys(_GAINS, ""))
        self.gain_box.setCurrentText(f"{STANDARD_MM_PER_MV:g} mm/mV")
        self.filter_button = tool_button(
            "Filter", f"Zero-phase {FILTER_TEXT}, for the picture only", checked=False
        )
        self.callipers_button = tool_button(
            "Callipers", "Measure times, rate and QTc by dragging along a lead (K)", checked=False
        )
        self.save_button = tool_button(
            "Save strip…", "Put the ECG in view, with its callipers, in the report (Ctrl+S)"
        )
        self.span_buttons = {
            span: tool_button(
                span, f"The next drag measures this ({keys})", checked=span is Span.INTERVAL
            )
            for span, keys in SPAN_KEYS.items()
        }
        self.clear_button = tool_button("Clear", "Remove all callipers. Backspace removes the last")
        self._measuring_row = QWidget()
        self._measuring_row.setLayout(
            control_row(
                plain_label(" Drag to measure "),
                *self.span_buttons.values(),
                None,
                self.clear_button,
            )
        )
        self._measuring_row.hide()
        self.enlarge_button = tool_button(
            "Enlarge", "Give the ECG the whole desk (G)", checked=False
        )
        boxes = (self.lead_box, self.speed_box, self.gain_box)
        buttons = (self.filter_button, self.callipers_button, self.save_button, self.enlarge_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(1, 1, 1, 3)
        layout.setSpacing(0)
        layout.addLayout(control_row(*boxes, None, *buttons))
        layout.addWidget(self._measuring_row)
        layout.addWidget(self.view, 1)
        for span, button in self.span_buttons.items():
            button.clicked.connect(lambda _=False, span=span: self.measure(span))
        self.clear_button.clicked.connect(lambda: self.view.set_callipers([]))
        for box in boxes:
            box.activated.connect(self._apply)
        self.gain_box.activated.connect(self._keep_gain)
        self.filter_button.toggled.connect(self._apply)
        self.callipers_button.toggled.connect(self._apply)

    def offer_leads(self, leads: tuple[str, ...]) -> None:
        offered = lead_sets(leads)
        self.lead_box.clear()
        self.lead_box.addItems(offered)
        self.lead_box.setVisible(len(offered) > 1)
        self.view.callipers = []
        self._apply()

    def measure(self, span: Span) -> None:
        """Take up the callipers, with what the next pair is for."""
        self.view.next_span = span
        self.callipers_button.setChecked(True)
        for other, button in self.span_buttons.items():
            button.setChecked(other is span)
        self.view.setFocus()

    def fit_gain(self, may_halve: bool) -> None:
        """Halve the gain if the leads would collide, unless the user has chosen one."""
        if not self._is_gain_chosen:
            halves = may_halve and not self.view.has_room_at(STANDARD_MM_PER_MV)
            self.gain_box.setCurrentText(f"{STANDARD_MM_PER_MV / (1 + halves):g} mm/mV")
            self._apply()

    def _keep_gain(self) -> None:
        self._is_gain_chosen = True

    def _apply(self) -> None:
        view, lead_set = self.view, LeadSet(self.lead_box.currentText())
        view.measuring = self.callipers_button.isChecked()
        self._measuring_row.setVisible(view.measuring)
        if lead_set is not view.lead_set or not view.measuring:
            view.callipers = []
        view.lead_set, view.filtered = lead_set, self.filter_button.isChecked()
        view.mm_per_s = _SPEEDS[self.speed_box.currentText()]
        view.mm_per_mv = _GAINS[self.gain_box.currentText()]
        view.fit_anew()
