"""What stands behind an alarm or an event: the average beats, the strip, or the alarm's history."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from vcgcore.alarms.policy import event_of
from vcgcore.alarms.types import AlarmKind
from vcgcore.messages.snapshot import Snapshot
from vcgcore.results import Event, EventKind, TrendPoint
from vcgcore.review.kinds import RHYTHMS, SIGNAL_FAULTS
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.past.look_back import PastBar
from vcgmon.bedside.past.strip import PastStrip
from vcgmon.bedside.wording import moment_text, span_text
from vcgmon.toolkit.theme import Theme, plain_label, with_role
from vcgmon.views.controls import tool_button
from vcgmon.views.lead_changes_view import LeadChangesView
from vcgmon.views.trends.content import EVENT_NAMES

# A rate alarm, or one on a bad signal, follows its cause by some seconds.
_CAUSE_BEFORE_S = 5.0
_MOST_HISTORY_LINES = 8
_NOT_IN_THE_ECG = (
    AlarmKind.MONITOR_FAILURE,
    AlarmKind.STANDBY_EXPIRED,
    AlarmKind.WINDOW_FAILURE,
    AlarmKind.WARD_LINK_LOST,
    AlarmKind.SOUND_FAILURE,
    AlarmKind.RECORDING_FAILURE,
    AlarmKind.HOSPITAL_LINK_DOWN,
)


class Exhibit(StrEnum):
    BEATS = "Average beats"
    STRIP = "ECG strip"
    HISTORY = "History"


@dataclass(frozen=True)
class Evidence:
    """What to show, and of which moment. The words are those of the event or alarm behind it."""

    title: str
    text: str
    exhibit: Exhibit
    time_s: float | None  # None for the present
    alarm: AlarmKind | None = None


def of_event(event: Event, snapshot: Snapshot) -> Evidence:
    """A rhythm is shown at its onset. A changed beat is shown as it is now, or else at its peak."""
    title = f"{EVENT_NAMES[event.kind]} {span_text(snapshot, event)}"
    if event.kind in (*RHYTHMS, *SIGNAL_FAULTS):
        return Evidence(title, event.text, Exhibit.STRIP, event.start_s)
    if event.kind is EventKind.CONDUCTION_CHANGE:  # later, the new shape is its own reference
        known_s = event.detected_s - snapshot.settings.interval_s / 2
        return Evidence(title, event.text, Exhibit.BEATS, known_s)
    has_current_beat = snapshot.point and snapshot.point.beat and not snapshot.numerics.reason
    if event.end_s is None and has_current_beat:
        return Evidence(title, event.text, Exhibit.BEATS, None)
    middle_s = (event.start_s + (snapshot.time_s if event.end_s is None else event.end_s)) / 2
    peak_s = float(event.details.get("peak_s", middle_s))
    return Evidence(title, event.text, Exhibit.BEATS, peak_s)


def of_alarm(kind: AlarmKind, title: str, text: str, at_s: float, snapshot: Snapshot) -> Evidence:
    """`at_s` is when it was raised, or the time of a line in its log."""
    event = event_of(kind, at_s, snapshot.events)
    if event is None:
        title = f"{title} at {moment_text(snapshot, at_s)}"
        if kind in _NOT_IN_THE_ECG:
            return Evidence(title, text, Exhibit.HISTORY, None, kind)
        return Evidence(title, text, Exhibit.STRIP, max(at_s - _CAUSE_BEFORE_S, 0.0), kind)
    found = of_event(event, snapshot)
    has_ended = kind is AlarmKind.ATRIAL_FIBRILLATION_END and event.end_s is not None
    time_s = event.end_s if has_ended else found.time_s
    return Evidence(found.title, text, found.exhibit, time_s, kind)


class EvidencePanel(QWidget):
    """It takes the place of the loops and trends, under the live sweep."""

    exhibit_changed = Signal()

    def __init__(self, theme: Theme, monitor: Monitor, back: Callable[[], None]) -> None:
        super().__init__()
        with_role(self, "card")
        self._monitor = monitor
        self.evidence = Evidence("", "", Exhibit.HISTORY, None)
        self._opened_s = 0.0
        self.bar = PastBar(theme, back)
        self.text = plain_label(role="heading", wrap=True)
        self.text.setContentsMargins(8, 2, 8, 2)
        self.exhibit = Exhibit.HISTORY
        self._choices = {exhibit: tool_button(exhibit, "", checked=False) for exhibit in Exhibit}
        for exhibit, button in self._choices.items():
            button.clicked.connect(lambda _=False, exhibit=exhibit: self._show_exhibit(exhibit))
            self.bar.add_control(button)
        self.beats, self.strip, self.history = LeadChangesView(theme), PastStrip(), plain_label()
        self.history.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.history.setWordWrap(True)
        self.history.setMargin(8)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(1, 1, 1, 3)
        layout.setSpacing(2)
        layout.addWidget(self.bar)
        layout.addWidget(self.text)
        for widget in (self.beats, self.strip, self.history):
            layout.addWidget(widget, 1)

    def show_evidence(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self._opened_s = self._monitor.snapshot.time_s
        self._choices[Exhibit.HISTORY].setVisible(evidence.alarm is not None)
        self._show_exhibit(evidence.exhibit)

    def advance(self, point: TrendPoint | None, name: str, left_s: float) -> None:
        """`point` is that of the evidence's moment, and `name` says which that is."""
        snapshot, evidence = self._monitor.snapshot, self.evidence
        alarms = snapshot.alarms.alarms
        own = next((alarm for alarm in alarms if alarm.kind is evidence.alarm), None)
        is_past = evidence.time_s is not None or self.exhibit is Exhibit.STRIP
        self.bar.show_text(f"NOT LIVE: {evidence.title}" if is_past else evidence.title, left_s)
        text = own.text if own and evidence.time_s is None else evidence.text
        self.text.setText(text)
        self.text.setVisible(text not in ("", alarms[0].text if alarms else ""))  # the banner's
        if self.exhibit is Exhibit.BEATS:
            self.beats.set_caution(snapshot.info.st_caution if snapshot.info else "")
            self.beats.set_names("Reference", name)
            self.beats.show_point(point)
        elif self.exhibit is Exhibit.STRIP:
            latest_s = max(self._opened_s - _CAUSE_BEFORE_S, 0.0)
            time_s = latest_s if evidence.time_s is None else evidence.time_s
            self.strip.show_moment(self._monitor.view, snapshot, time_s)
        else:
            entries = [entry for entry in snapshot.alarm_log if entry.kind is evidence.alarm]
            lines = (
                f"{moment_text(snapshot, e.time_s)}   {e.text}"
                for e in reversed(entries[-_MOST_HISTORY_LINES:])
            )
            self.history.setText("\n".join(lines))

    def hasHeightForWidth(self) -> bool:
        """Else its wrapped text would make it claim height from the sweep."""
        return False

    def _show_exhibit(self, chosen: Exhibit) -> None:
        self.exhibit = chosen
        for exhibit, widget in zip(Exhibit, (self.beats, self.strip, self.history), strict=True):
            widget.setVisible(exhibit is chosen)
            self._choices[exhibit].setChecked(exhibit is chosen)
        self.exhibit_changed.emit()
