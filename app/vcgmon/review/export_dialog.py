"""Asks what to export and where, and hands back the work."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QLineEdit, QWidget

from vcgcore.alarms.conditions import sentence
from vcgcore.errors import VcgError
from vcgcore.formats.export import (
    SIGNAL_FORMATS,
    export_beats,
    export_events,
    export_signal,
    export_trends,
)
from vcgcore.hospital.export import HOSPITAL_FORMATS, export_fhir, export_hl7, extract_for
from vcgcore.hospital.extract import Choices, Extract, parse_start_time
from vcgcore.results import TrendPoint
from vcgcore.review.findings import Findings
from vcgcore.review.reanalysis import Progress
from vcgmon.report.answers import in_plain_text
from vcgmon.report.pdf import write_report
from vcgmon.review.dialogs import FormDialog, RangeFields, add_field
from vcgmon.review.state import LACKS_EDITS, ReviewState
from vcgmon.toolkit.theme import plain_label

# What is offered: the kind and the end of the suggested name.
KINDS = {
    "Trends (CSV)": ("trends", "-trends.csv"),
    "Events, verdicts and notes (CSV)": ("events", "-events.csv"),
    "Beats and their labels (CSV)": ("beats", "-beats.csv"),
    "Signals with annotations (EDF+)": ("edf", "-export.edf"),
    "Signals with annotations (WFDB)": ("wfdb", "-export.hea"),
    "Observations and alerts (HL7)": ("hl7", "-export.hl7"),
    "Results with the PDF report (FHIR)": ("fhir", "-fhir.json"),
}


def ask_where_to_save(parent: QWidget, title: str, suggestion: str) -> Path | None:
    """The dialog adds the suffix itself, so that it asks before replacing that very file."""
    suffix = Path(suggestion).suffix
    dialog = QFileDialog(parent, title, filter=f"{suffix[1:].upper()} files (*{suffix})")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suffix[1:])
    dialog.selectFile(suggestion)
    chosen = dialog.selectedFiles() if dialog.exec() else []
    dialog.deleteLater()
    return Path(chosen[0]) if chosen else None


def export(
    findings: Findings,
    kind: str,
    path: Path,
    range_s: tuple[float, float],
    deidentify: bool,
    progress: Progress,
) -> list[Path]:
    start_s, end_s = range_s

    def points() -> Iterator[TrendPoint]:
        for point in findings.points(start_s, end_s):
            progress(max(point.start_s - start_s, 0.0) / (end_s - start_s))
            yield point

    if kind == "trends":
        return export_trends(points(), path, source=findings.path)
    if kind == "beats":
        return export_beats(findings.beats(start_s, end_s), path, source=findings.path)
    annotations = findings.annotations(start_s, end_s)
    if kind == "events":
        write = partial(export_events, annotations, path)
    else:
        write = partial(
            export_signal, findings.file, path, kind, annotations=annotations, progress=progress
        )
    return write(start_s=start_s, end_s=end_s, deidentify=deidentify, source=findings.path)


class ExportDialog(FormDialog):
    work_chosen = Signal(object)  # takes a Progress, and gives the files that it wrote

    def __init__(self, parent: QWidget, state: ReviewState, in_view_s: tuple[float, float]) -> None:
        super().__init__(parent, state, "Export")
        self.setMinimumWidth(520)
        self.kind_box = QComboBox()
        self.kind_box.addItems(list(KINDS))
        add_field(self.form, "W&hat", self.kind_box)
        self.range = RangeFields(self.form, state, in_view_s, offer_whole=True)
        self.deidentify_box = QCheckBox("&De-identify: no name, identifier, bed, date or notes")
        self.form.addRow(self.deidentify_box)
        self._add_hospital_fields()
        self.add_buttons("Export…", "The results are those on screen, edited or not.")
        self._show_hospital_fields()

    def carry_out(self) -> None:
        findings, deidentify = self.state.findings, self.deidentify_box.isChecked()
        kind, ending = KINDS[self.kind_box.currentText()]
        if kind not in SIGNAL_FORMATS and not findings.is_analysed:
            raise VcgError("there are no results yet: only the signals can be exported")
        if self.state.edits_pending and findings.is_analysed:
            raise VcgError(LACKS_EDITS)
        range_s, extract = self.range.range_s, self._extract()
        # A file's own name often tells whose it is.
        name = "ecg" if deidentify else file_stem(findings)
        if not (path := ask_where_to_save(self, "Export", name + ending)):
            return
        if extract is None:
            self.work_chosen.emit(partial(export, findings, kind, path, range_s, deidentify))
        elif kind == "hl7":
            self.work_chosen.emit(partial(export_hl7, extract, path))
        else:
            conclusion = in_plain_text(extract.findings)
            self.work_chosen.emit(partial(export_fhir, extract, path, write_report, conclusion))

    @property
    def _kind(self) -> str:
        return KINDS[self.kind_box.currentText()][0]

    def _extract(self) -> Extract | None:
        if self._kind not in HOSPITAL_FORMATS:
            return None
        (start_s, end_s), started = self.range.range_s, self.start_time.text().strip()
        choices = Choices(
            start_s=start_s,
            end_s=end_s,
            deidentify=self.deidentify_box.isChecked(),
            patient_id=self.patient_id.text(),
            start_time=parse_start_time(started) if started else None,
            authority=self.authority.text().strip(),
        )
        return extract_for(self._kind, self.state.findings, choices)

    def _add_hospital_fields(self) -> None:
        self.patient_id, self.authority, self.start_time = QLineEdit(), QLineEdit(), QLineEdit()
        self._hospital_fields = {
            "&Patient identifier": self.patient_id,
            "Its &authority": self.authority,
            "Recording &started": self.start_time,
        }
        for label, field in self._hospital_fields.items():
            add_field(self.form, label, field)
        self.assumed = plain_label(role="notice", wrap=True)
        self.form.addRow(self.assumed)
        for field in self._hospital_fields.values():
            field.textChanged.connect(self._show_hospital_fields)
        self.kind_box.currentIndexChanged.connect(self._show_hospital_fields)
        self.range.on_change(self._show_hospital_fields)
        self.deidentify_box.toggled.connect(self._show_hospital_fields)

    def _show_hospital_fields(self) -> None:
        """With what the export will assume, so that it is read before the file is written."""
        info, named = self.state.findings.info, not self.deidentify_box.isChecked()
        for field in self._hospital_fields.values():
            self.form.setRowVisible(field, self._kind in HOSPITAL_FORMATS)
        own_start = f"{info.start_time:%Y-%m-%d %H:%M:%S%z}" if info.start_time and named else ""
        self.patient_id.setPlaceholderText(info.patient.identifier * named or "none")
        self.authority.setPlaceholderText("optional" + ": a URI" * (self._kind == "fhir"))
        self.start_time.setPlaceholderText(own_start or "YYYY-MM-DD hh:mm")
        with suppress(VcgError):  # a field is half typed; Export says what is wrong with it
            extract = self._extract()
            warnings = extract.warnings.values() if extract else ()
            self.assumed.setText("\n".join(map(sentence, warnings)))
        self.form.setRowVisible(self.assumed, bool(self.assumed.text()))
        self.fit_height()


def file_stem(findings: Findings) -> str:
    """The input's name in the letters that a WFDB record may have."""
    return "".join(c if c.isascii() and c.isalnum() else "_" for c in findings.path.stem)
