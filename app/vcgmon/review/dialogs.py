"""The small dialogs behind the edits."""

from collections.abc import Callable
from dataclasses import asdict, replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from vcgcore.errors import SettingsError, VcgError
from vcgcore.results import EventKind
from vcgcore.review.edits import AddNote, ChangeAnalysis, ExcludeStretch, SaveStrip
from vcgcore.review.kinds import NAMES, OFFERED_KINDS
from vcgcore.review.signature import account_name
from vcgcore.settings import (
    EPISODE_RANGE_S,
    INTERVAL_RANGE_S,
    PAUSE_RANGE_S,
    QTC_LIMIT_RANGE_MS,
    ST_POINTS_MS,
    THRESHOLD_RANGE_UV,
    VT_BEATS_RANGE,
    VT_RATE_RANGE_BPM,
    threshold_field,
)
from vcgmon.review.state import ReviewState
from vcgmon.toolkit.theme import plain_label

_FIELD_HEIGHT_PX = 36


def add_field(form: QFormLayout, text: str, field: QWidget) -> None:
    """With its label level with it: the form would put that at the top of a touch-sized field."""
    label = plain_label(text)
    label.setBuddy(field)
    label.setContentsMargins(0, 0, 8, 0)
    label.setMinimumHeight(_FIELD_HEIGHT_PX)
    form.addRow(label, field)


class FormDialog(QDialog):
    """It stays open, and says why, if `carry_out` raises a VcgError."""

    def __init__(self, parent: QWidget, state: ReviewState, title: str) -> None:
        super().__init__(parent)
        self.state = state
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(440)
        self.form = QFormLayout(self)
        self.complaint = plain_label(role="notice", wrap=True)
        state.opened.connect(self.reject)

    def add_buttons(self, action: str, hint: str = "") -> QDialogButtonBox:
        if hint:
            self.form.addRow(plain_label(hint, "muted", wrap=True))
        self.form.addRow(self.complaint)
        self.complaint.hide()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.addButton(action, QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.form.addRow(buttons)
        return buttons

    def fit_height(self) -> None:
        """Qt does not make a dialog taller for wrapped text."""
        self.form.activate()
        self.resize(self.width(), self.heightForWidth(self.width()))

    def carry_out(self) -> None:
        raise NotImplementedError

    def accept(self) -> None:
        try:
            self.carry_out()
        except VcgError as error:
            self.complaint.setText(f"{str(error)[:1].upper()}{str(error)[1:]}.")
            self.complaint.show()
            self.fit_height()
        else:
            super().accept()


class RangeFields:
    """From and To. They start as A and the cursor when comparing, else as `default_s`."""

    def __init__(
        self,
        form: QFormLayout,
        state: ReviewState,
        default_s: tuple[float, float],
        *,
        offer_whole: bool = False,
    ) -> None:
        self._state = state
        self.whole_box = QCheckBox("The &whole recording")
        self.whole_box.setChecked(offer_whole and state.pinned_s is None)
        if offer_whole:
            form.addRow(self.whole_box)
        default_s = max(default_s[0], 0.0), min(default_s[1], state.findings.duration_s)
        if state.pinned_s not in (None, state.cursor.time_s):
            first_s, last_s = sorted((state.pinned_s or 0.0, state.cursor.time_s))
            default_s = first_s, last_s
        self._default_s = default_s
        self.start, self.end = (QLineEdit(state.time_text(time_s)) for time_s in default_s)
        add_field(form, "&From", self.start)
        add_field(form, "&Until", self.end)
        for field in (self.start, self.end):
            field.setDisabled(self.whole_box.isChecked())
            self.whole_box.toggled.connect(field.setDisabled)

    def on_change(self, action: Callable[[], object]) -> None:
        for signal in (self.whole_box.toggled, self.start.textChanged, self.end.textChanged):
            signal.connect(lambda _: action())

    @property
    def range_s(self) -> tuple[float, float]:
        """A field that was left alone keeps its fraction of a second."""
        if self.whole_box.isChecked():
            return 0.0, self._state.findings.duration_s
        start_s, end_s = (
            at_s
            if field.text() == self._state.time_text(at_s)
            else self._state.parse_time(field.text())
            for field, at_s in zip((self.start, self.end), self._default_s, strict=True)
        )
        if start_s >= end_s:
            raise SettingsError("the stretch must end after it starts")
        return start_s, end_s


class NoteDialog(FormDialog):
    def __init__(self, parent: QWidget, state: ReviewState) -> None:
        self._at_s = state.cursor.time_s
        super().__init__(parent, state, f"Note at {state.time_text(self._at_s)}")
        self.field = QPlainTextEdit(tabChangesFocus=True)
        self.field.setAccessibleName("Note")
        self.form.addRow(self.field)
        self.add_buttons("&Add note", "The note goes in the report and the exports.")

    def carry_out(self) -> None:
        if not (text := self.field.toPlainText().strip()):
            raise SettingsError("the note is empty")
        self.state.save(AddNote(self._at_s, text))


class StripDialog(FormDialog):
    def __init__(
        self, parent: QWidget, state: ReviewState, strip: SaveStrip, readings: list[str]
    ) -> None:
        super().__init__(parent, state, f"Strip at {state.time_text(strip.start_s)}")
        self._strip = strip
        self.field = QLineEdit(maxLength=200, placeholderText="optional")
        add_field(self.form, "&Caption", self.field)
        self.add_buttons("&Save for the report", "\n".join(readings))

    def carry_out(self) -> None:
        self.state.save(replace(self._strip, text=" ".join(self.field.text().split())))


class AddFindingDialog(FormDialog):
    def __init__(self, parent: QWidget, state: ReviewState, default_s: tuple[float, float]) -> None:
        super().__init__(parent, state, "Add a missed episode")
        self.kind_box = QComboBox()
        for kind in OFFERED_KINDS:
            self.kind_box.addItem(NAMES[kind], kind)
        self.kind_box.setCurrentIndex(-1)
        self.kind_box.setPlaceholderText("Choose")
        add_field(self.form, "W&hat", self.kind_box)
        self.range = RangeFields(self.form, state, default_s)
        self.add_buttons(
            "&Add",
            "The times can also be taken from the last callipers, or from Compare: press it at the "
            "start, and move the cursor to the end.",
        )

    def carry_out(self) -> None:
        if self.kind_box.currentIndex() < 0:
            raise SettingsError("choose what it is")
        edit = self.state.findings.addition(
            EventKind(self.kind_box.currentData()), *self.range.range_s
        )
        self.state.save(edit)
        self.state.go_to(
            next(f for f in self.state.findings.judged if f.found == edit.target and f.stands)
        )


class ReviewerDialog(FormDialog):
    def __init__(self, parent: QWidget, state: ReviewState) -> None:
        super().__init__(parent, state, "Reviewer")
        self.field = QLineEdit(state.reviewer, placeholderText=account_name(), maxLength=80)
        add_field(self.form, "Your &name", self.field)
        self.add_buttons(
            "OK",
            "Your verdicts, notes and edits are saved with this name, the computer account and "
            "the time. The name is forgotten when you leave the desk.",
        )

    def carry_out(self) -> None:
        self.state.set_reviewer(" ".join(self.field.text().split()))


class ExcludeDialog(FormDialog):
    def __init__(self, parent: QWidget, state: ReviewState) -> None:
        super().__init__(parent, state, "Exclude a stretch")
        stretch = state.selected[0] if len(state.selected) == 1 else state.point
        default_s = (stretch.start_s, stretch.end_s) if stretch else state.cursor.centred(10.0)
        self.range = RangeFields(self.form, state, default_s)
        self.add_buttons(
            "Exclude",
            "Its beats are kept out of the averages; the samples stay. To pick a stretch on the "
            "trends, press Compare at its start and move the cursor to its end.",
        )

    def carry_out(self) -> None:
        self.state.save(ExcludeStretch(*self.range.range_s))


class AnalysisDialog(FormDialog):
    def __init__(self, parent: QWidget, state: ReviewState) -> None:
        super().__init__(parent, state, "Interval and analysis settings")
        assert state.review is not None
        settings = state.review.plan.settings_at(state.cursor.time_s)
        threshold_uv = settings.threshold_uv(state.findings.system)
        self._values = asdict(settings) | {threshold_field(state.findings.system): threshold_uv}
        self._readers: dict[str, Callable[[], object]] = {}
        self.interval = self._number("Averaging &interval", "interval_s", INTERVAL_RANGE_S, "s")
        self._choice("ST &point", "st_point_ms", {f"J + {ms} ms": ms for ms in ST_POINTS_MS})
        system = state.findings.system
        if system.xyz_derived:
            transforms: dict[str, object] = {"Kors": "kors", "Inverse Dower": "dower"}
            self._choice("&X, Y, Z from 12 leads", "transform", transforms)
        self._number("ST &change of at least", threshold_field(system), THRESHOLD_RANGE_UV, "µV")
        self._number("… &for at least", "ischaemia_duration_s", EPISODE_RANGE_S, "s")
        self._number("&VT is a run of", "vt_beats", VT_BEATS_RANGE, "beats", step=1)
        self._number("… faster &than", "vt_rate_bpm", VT_RATE_RANGE_BPM, "bpm")
        self._number("Pa&use from", "pause_s", PAUSE_RANGE_S, "s", step=0.1)
        self._number("&QTc limit", "qtc_limit_ms", QTC_LIMIT_RANGE_MS, "ms")
        self._tick("&Normalise for body position", "normalise")
        self._tick("&Admitted with ST elevation", "admitted_with_st_elevation")
        self.add_buttons("Re-analyse", "All this holds for the whole recording.")
        self._first = {name: read() for name, read in self._readers.items()}

    def carry_out(self) -> None:
        values = {name: read() for name, read in self._readers.items()}
        if changes := {name: value for name, value in values.items() if value != self._first[name]}:
            self.state.save(ChangeAnalysis(changes))

    def _number(
        self, label: str, name: str, limits: tuple[float, float], unit: str, step: float = 5
    ) -> QDoubleSpinBox:
        box = QDoubleSpinBox(suffix=f" {unit}", singleStep=step, decimals=int(step < 1))
        box.setRange(*limits)
        box.setCorrectionMode(QDoubleSpinBox.CorrectionMode.CorrectToNearestValue)
        box.setValue(self._values[name])
        add_field(self.form, label, box)
        is_whole = name.startswith(("vt_", "qtc_"))
        self._readers[name] = lambda: round(box.value()) if is_whole else box.value()
        return box

    def _choice(self, label: str, name: str, options: dict[str, object]) -> None:
        box = QComboBox()
        for text, value in options.items():
            box.addItem(text, value)
        box.setCurrentIndex(box.findData(self._values[name]))
        add_field(self.form, label, box)
        self._readers[name] = box.currentData

    def _tick(self, label: str, name: str) -> None:
        box = QCheckBox(label)
        box.setChecked(bool(self._values[name]))
        self.form.addRow(box)
        self._readers[name] = box.isChecked
