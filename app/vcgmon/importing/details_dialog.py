"""The dialog that asks for a file's rate, unit and leads, with a preview."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from vcgcore.errors import SettingsError, VcgError
from vcgcore.formats import ImportOptions, MissingDetails
from vcgcore.formats.lead_choice import ecg_columns, gives_xyz, lead_names, with_options
from vcgcore.formats.lead_file import LeadFile
from vcgcore.formats.options import SKIP
from vcgcore.formats.raw import RawFile
from vcgcore.leads.names import (
    CABRERA_LEADS,
    EIGHT_LEADS,
    FRANK_ELECTRODES,
    KNOWN_LEADS,
    TWELVE_LEADS,
    XYZ,
    names_ecg,
)
from vcgcore.leads.system import lead_system
from vcgmon.importing.preview import ChannelTrace
from vcgmon.toolkit.theme import LIGHT, apply_theme, plain_label, plain_tooltip, with_role

_RATES_HZ = (200, 250, 256, 360, 500, 512, 1000, 2000)
_UNITS = ("µV", "mV", "V", "µV/count")
_PRESETS = {
    "X Y Z": XYZ,
    "12 leads": TWELVE_LEADS,
    "Cabrera": CABRERA_LEADS,
    "I II V1–V6": EIGHT_LEADS,
    "Frank": FRANK_ELECTRODES,
}
_UNUSED = "Not used"
_ANY_LEAD = "ECG"
_LEAD_CHOICES = (*KNOWN_LEADS, "-X", "-Y", "-Z", "-aVR", _ANY_LEAD)
_PREVIEW_SAMPLES = 20_000


class ImportDialog(QDialog):
    """Nothing is filled in that the file does not say, and Open waits until nothing is missing."""

    def __init__(
        self, path: Path, raw: RawFile, options: ImportOptions, parent: QWidget | None = None
    ) -> None:
        super().__init__(parent)
        self._path, self._raw = path, raw
        self.setWindowTitle("Import details")
        apply_theme(self, LIGHT)
        stated = with_options(raw.channels, ImportOptions())
        columns = ecg_columns(stated)
        with suppress(VcgError):  # if it opens, its content has the last word
            columns = LeadFile(path, raw, replace(options, leads=None)).columns
        self._stated_leads = _stated_leads(raw, columns)
        leads = [stated[column] for column in columns] or stated

        rate_hz, unit = leads[0].rate_hz, leads[0].unit if leads[0].uv_per_count else ""
        self.rate = _choice([str(hz) for hz in _RATES_HZ], f"{rate_hz:g}" if rate_hz else "")
        self.rate.setCurrentText(f"{options.rate_hz:g}" if options.rate_hz else "")
        self.unit = _choice(list(_UNITS), unit)
        self.unit.setCurrentText(options.unit or "")
        self.unit.setToolTip(
            plain_tooltip(
                "The unit of the file's values, or a multiple such as 4.88 µV.\n"
                "µV/count ignores the file's gain and reads its integers as microvolts."
            )
        )
        self.status = plain_label(wrap=True)
        self.warnings = plain_label(role="notice", wrap=True)
        buttons = QDialogButtonBox()
        buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole)
        self.open_button = with_role(QPushButton("Open"), "primary")
        buttons.addButton(self.open_button, QDialogButtonBox.ButtonRole.AcceptRole)
        self.open_button.setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)

        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(f"{path.name} ({raw.format_name})", "heading", wrap=True))
        layout.addLayout(self._details_row())
        layout.addWidget(self._channel_list(), 1)
        layout.addWidget(self.warnings)
        bottom = QHBoxLayout()
        bottom.addWidget(self.status, 1)
        bottom.addWidget(buttons)
        layout.addLayout(bottom)
        self.resize(1000, min(660, 300 + 48 * len(stated)))

        fits = options.leads is not None and len(options.leads) == len(stated)
        self._name_leads(lead_names(raw.channels, options.leads) if fits else self._stated_leads)
        for box in (self.rate, self.unit, *self.leads):
            box.currentTextChanged.connect(self._refresh)

    def options(self) -> ImportOptions:
        """Only what differs from the file. Raises SettingsError for a field that makes no sense."""
        rate = self.rate.currentText().lower().removesuffix("hz").strip().replace(",", ".")
        if rate and not re.fullmatch(r"\d+\.?\d*", rate):
            raise SettingsError("the sampling rate must be a number")
        leads = self._chosen_leads()
        return ImportOptions(
            rate_hz=float(rate) if rate else None,
            unit=self.unit.currentText().strip() or None,
            leads=None if leads == self._stated_leads else leads,
        )

    def _details_row(self) -> QHBoxLayout:
        row = QHBoxLayout()
        for text, box in (("Sampling &rate (Hz)", self.rate), ("&Unit", self.unit)):
            label = plain_label(text)
            label.setBuddy(box)
            row.addWidget(label)
            row.addWidget(box)
            row.addSpacing(12)
        row.addStretch()
        presets = {k: v for k, v in _PRESETS.items() if len(v) <= len(self._raw.channels)}
        if presets:
            row.addWidget(plain_label("Name in order", "muted"))
        self.presets = {text: with_role(QPushButton(text), "compact") for text in presets}
        for text, button in self.presets.items():
            button.setAutoDefault(False)
            button.setToolTip(plain_tooltip(", ".join(presets[text])))
            button.clicked.connect(lambda _=False, names=presets[text]: self._name_leads(names))
            row.addWidget(button)
        return row

    def _channel_list(self) -> QScrollArea:
        page = QWidget()
        grid = QGridLayout(page)
        grid.setVerticalSpacing(4)
        grid.setHorizontalSpacing(14)
        grid.setColumnStretch(2, 1)
        titles = (
            "In the file",
            "Lead",
            "The start, with a line each second, and its size peak to peak",
        )
        for column, title in enumerate(titles):
            grid.addWidget(plain_label(title, "muted"), 0, column)
        self.leads: list[QComboBox] = []
        self.traces: list[ChannelTrace] = []
        for index, channel in enumerate(self._raw.channels):
            name = plain_label(channel.name[:24] or f"Channel {index + 1}")
            lead = _LeadChoice()
            lead.addItems([_UNUSED, *_LEAD_CHOICES])
            lead.setAccessibleName(f"Lead of channel {index + 1}")
            counts = self._raw.read_counts([index], 0, min(channel.n_samples, _PREVIEW_SAMPLES))
            self.leads.append(lead)
            self.traces.append(ChannelTrace(LIGHT, counts[:, 0], channel))
            for column, widget in enumerate((name, lead, self.traces[-1])):
                grid.addWidget(widget, index + 1, column)
            grid.setRowStretch(index + 1, 1)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setWidget(page)
        return scroll

    def _chosen_leads(self) -> tuple[str, ...]:
        return tuple(box.currentText() if box.currentIndex() else SKIP for box in self.leads)

    def _name_leads(self, names: tuple[str, ...]) -> None:
        for box, name in zip(self.leads, names + (SKIP,) * len(self.leads), strict=False):
            box.blockSignals(True)
            if name != SKIP and box.findText(name) < 0:
                box.addItem(name)
            box.setCurrentText(_UNUSED if name == SKIP else name)
            box.blockSignals(False)
        self._refresh()

    def _refresh(self) -> None:
        warnings: tuple[str, ...] = ()
        ready = False
        try:
            status, warnings = self._try_options()
            ready = True
        except VcgError as error:
            status = _sentence(str(error))
        self.status.setText(status)
        self.warnings.setText("\n".join(map(_sentence, warnings)))
        self.warnings.setVisible(bool(warnings))
        self.open_button.setEnabled(ready)

    def _try_options(self) -> tuple[str, tuple[str, ...]]:
        """Show the traces as chosen. Returns what will be read and its warnings, or raises."""
        options, names = self.options(), self._chosen_leads()
        unnamed = set(names) == {SKIP}
        channels = with_options(self._raw.channels, ImportOptions(options.rate_hz, options.unit))
        for trace, channel, name in zip(self.traces, channels, names, strict=True):
            trace.show_as(channel, used=name != SKIP or unnamed)
        twice = [name for name in KNOWN_LEADS if names.count(name) > 1]
        if twice and (options.leads or gives_xyz(names)):
            raise SettingsError(f"more than one channel is named {', '.join(twice)}")
        if unnamed and options.leads:
            raise SettingsError("still needed: the leads")
        try:
            file = LeadFile(self._path, self._raw, options)
        except MissingDetails as error:
            words = {"rate": "the sampling rate", "unit": "the unit", "leads": "the leads"}
            needs = dict.fromkeys((*error.needs, *["leads"] * unnamed))
            doubts = {need: f" ({why})" for need, why in self._raw.doubts.items() if why}
            listed = ", ".join(words[need] + doubts.get(need, "") for need in needs)
            raise SettingsError(f"still needed: {listed}") from None
        for column, (trace, channel) in enumerate(zip(self.traces, channels, strict=True)):
            trace.show_as(channel, used=column in file.columns)
        ready = f"Ready: {file.info.rate_hz:g} Hz, {_described(file.info.leads)}."
        return ready, file.info.warnings


def _stated_leads(raw: RawFile, columns: list[int]) -> tuple[str, ...]:
    """The file's own names for those of the columns that it calls ECG."""
    return tuple(
        name if column in columns and names_ecg(name) else SKIP
        for column, name in enumerate(lead_names(raw.channels))
    )


def _described(leads: tuple[str, ...]) -> str:
    if not gives_xyz(leads):
        count = "one ECG lead" if len(leads) == 1 else f"{len(leads)} ECG leads"
        return (
            f"with {count}: heart rate, rhythm and ST change, but no loops. "
            "Those need X, Y and Z, or I, II and V1 to V6"
        )
    origin = "derived from the 12 leads" if lead_system(leads).xyz_derived else "as measured"
    return f"with X, Y and Z {origin}"


class _LeadChoice(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling the list must not rename the lead that passes under the pointer


def _choice(items: list[str], stated: str) -> QComboBox:
    box = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
    box.addItems(items)
    box.setCurrentIndex(-1)
    box.setMinimumContentsLength(12)
    box.setLineEdit(QLineEdit(placeholderText=f"{stated} (file)" if stated else "Needed"))
    return box


def _sentence(text: str) -> str:
    """A command line's message, for someone who has the dialog's fields."""
    text = text.replace("with --unit", "above").replace("with --rate", "above")
    text = text.replace("with --leads", "in the list")
    text = text.replace("--unit uV/count", "the unit µV/count")
    return f"{text[:1].upper()}{text[1:]}."
