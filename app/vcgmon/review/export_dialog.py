"""Asks what to export and where, and hands back the work."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QWidget

from vcgcore.errors import VcgError
from vcgcore.formats.export import export_events, export_signal, export_trends
from vcgcore.results import TrendPoint
from vcgcore.review.findings import Findings
from vcgcore.review.reanalysis import Progress
from vcgmon.review.dialogs import FormDialog, RangeFields, add_field
from vcgmon.review.state import LACKS_EDITS, ReviewState

# What is offered: the kind and the end of the suggested name.
KINDS = {
    "Trends (CSV)": ("trends", "-trends.csv"),
    "Events, verdicts and notes (CSV)": ("events", "-events.csv"),
    "Signals with annotations (EDF+)": ("edf", "-export.edf"),
    "Signals with annotations (WFDB)": ("wfdb", "-export.hea"),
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
        self.kind_box = QComboBox()
        self.kind_box.addItems(list(KINDS))
        add_field(self.form, "&What", self.kind_box)
        self.whole_box = QCheckBox("The whole &recording")
        self.whole_box.setChecked(state.pinned_s is None)
        self.form.addRow(self.whole_box)
        end_s = min(in_view_s[1], state.findings.duration_s)
        self.range = RangeFields(self.form, state, (in_view_s[0], end_s))
        for field in (self.range.start, self.range.end):
            field.setDisabled(self.whole_box.isChecked())
            self.whole_box.toggled.connect(field.setDisabled)
        self.deidentify_box = QCheckBox("&De-identify: no name, identifier, bed, date or notes")
        self.form.addRow(self.deidentify_box)
        self.add_buttons("Export…", "The results are those on screen, edited or not.")

    def carry_out(self) -> None:
        findings, deidentify = self.state.findings, self.deidentify_box.isChecked()
        range_s = (0.0, findings.duration_s) if self.whole_box.isChecked() else self.range.range_s
        kind, ending = KINDS[self.kind_box.currentText()]
        if kind in ("trends", "events") and findings.analysis is None:
            raise VcgError("there are no results yet: only the signals can be exported")
        if self.state.edits_pending and findings.analysis is not None:
            raise VcgError(LACKS_EDITS)
        # A file's own name often tells whose it is.
        name = "ecg" if deidentify else file_stem(findings)
        if path := ask_where_to_save(self, "Export", name + ending):
            self.work_chosen.emit(partial(export, findings, kind, path, range_s, deidentify))


def file_stem(findings: Findings) -> str:
    """The input's name in the letters that a WFDB record may have."""
    return "".join(c if c.isascii() and c.isalnum() else "_" for c in findings.path.stem)
