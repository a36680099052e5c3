"""From opening a file to the PDF, and review beside a running monitor, in the real window."""

from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

from tests.app.report.pdf_text import page_texts
from tests.app.review.driving import LEFT, WAIT_MS, Desk, choosing_file
from tests.review.signals import write_edf
from vcgcore.review.edits import ChangeAnalysis, CorrectJPoint, Verdict
from vcgmon.cli import main
from vcgmon.review import recent_files
from vcgmon.review.dialogs import AnalysisDialog, NoteDialog
from vcgmon.review.report_dialog import ReportDialog


def test_from_a_dropped_file_to_the_pdf(qtbot, window, tmp_path):
    path, pdf = write_edf(tmp_path / "holter.edf"), tmp_path / "report.pdf"
    content, dropped = path.read_bytes(), QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(str(path))])
    modifier = Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, dropped, LEFT, modifier))
    qtbot.waitUntil(lambda: window.desk is not None and window.desk.path == path, timeout=WAIT_MS)
    desk = Desk(qtbot, window)
    desk.settle()
    assert desk.views.events.summary.text().startswith("1 ischaemic episode")

    desk.click_trends(50)
    at_rest = desk.views.loop.grab_image()
    desk.press(Qt.Key.Key_N)
    assert desk.views.loop.view.is_3d and desk.views.loop.grab_image() != at_rest
    desk.press(Qt.Key.Key_C)
    desk.click(desk.views.events.verdicts.note_button)
    note = desk.dialog(NoteDialog)
    qtbot.keyClicks(note.field, "Pain <b>7</b>/10")
    note.accept()
    desk.command("Interval")
    desk.type_into(desk.dialog(AnalysisDialog).interval, "20", Qt.Key.Key_Return)
    desk.settle()
    desk.click(desk.header.report_button)
    with choosing_file(pdf):
        desk.dialog(ReportDialog).accept()
    desk.settle()

    assert desk.workspace.notices.texts == [f"Saved {pdf}"]
    pages = page_texts(pdf)
    for words in (
        "Edited analysis",
        "averaged over 20 s",
        "Episode 1: confirmed",
        "Pain <b>7</b>/10",
    ):
        assert words in " ".join(pages)
    assert path.read_bytes() == content
    assert recent_files() == [path]

    desk.click(desk.header.back_button)
    assert window.page is window.start_screen
    window.review(path)
    assert not desk.state.analysis.running
    assert desk.state.findings.episodes[0].verdict is Verdict.CONFIRMED
    assert main(["report", str(path), "--out", str(tmp_path / "again.pdf")]) == 0
    assert (
        page_texts(tmp_path / "again.pdf")[-3].split("Episode 1")[1]
        == (pages[-3].split("Episode 1")[1])
    )


def test_the_running_recording_is_reviewed_while_monitoring_and_alarms_go_on(
    qtbot, window, tmp_path, monkeypatch
):
    monkeypatch.setenv("VCGMON_NO_OPENGL", "1")
    window.replay(write_edf(tmp_path / "holter.edf"), speed=30)
    qtbot.waitUntil(lambda: window.bed.screen is not None, timeout=WAIT_MS)
    qtbot.waitUntil(lambda: window.bed.monitor.snapshot.time_s > 30, timeout=WAIT_MS)
    window.show_review()
    desk = Desk(qtbot, window)
    assert "recording now" in desk.header.title.full_text
    desk.state.edit(ChangeAnalysis({"interval_s": 20}))
    desk.settle()
    desk.until(lambda: any("gone on since" in text for text in desk.workspace.notices.texts))

    desk.click(desk.header.original_button)
    desk.until(lambda: desk.state.findings.episodes and desk.state.findings.alarms)
    assert desk.state.cursor.at_end and desk.state.cursor.time_s > 120
    assert window.bed.header.isVisible()

    # A correction that is under way outlasts the next reading of the recording.
    desk.until(lambda: desk.state.point)  # at this speed the analysis may trail the end
    desk.press(Qt.Key.Key_J)
    desk.press(Qt.Key.Key_Left)
    findings = desk.state.findings
    desk.until(lambda: desk.state.findings is not findings)
    desk.press(Qt.Key.Key_Return)
    assert desk.state.review.done[-1] == CorrectJPoint(0, -2)
    assert recent_files() == []
