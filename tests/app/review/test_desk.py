import csv
import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage

from tests.app.bedside.driving import User
from tests.app.bedside.test_layout import TITLE_BAR_PX, cut_off
from tests.app.report.pdf_text import page_texts
from tests.app.review.driving import LEFT, Desk, choosing_file
from tests.review.signals import PATIENT, write_edf, write_recording
from vcgcore.folders import recordings_folder
from vcgcore.formats import open_signal
from vcgcore.review import review as review_module
from vcgcore.stream import Patient
from vcgmon.review.dialogs import ExcludeDialog, FormDialog, ReviewerDialog
from vcgmon.review.export_dialog import ExportDialog
from vcgmon.review.report_dialog import ReportDialog
from vcgmon.shell.application import NEEDED_PX
from vcgmon.views.ecg_paper import pixels_per_mm

Key = Qt.Key
CTRL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def held_analysis(monkeypatch):
    """Analyses stand at 40 % until the event is set, or they are cancelled."""
    go_on, analyse = threading.Event(), review_module.analyse

    def held(file, plan, progress):
        while not go_on.wait(0.01):
            progress(0.4)
        yield from analyse(file, plan, progress)

    monkeypatch.setattr(review_module, "analyse", held)
    return go_on


def test_one_cursor_drives_every_view(desk):
    views = desk.views
    pictures = (views.trends.chart, views.ecg.view, views.loop.view, views.details.beat_view)
    before = [picture.grab().toImage() for picture in pictures]
    desk.click_trends(55)
    assert desk.state.point.start_s == 50
    strip = views.ecg.view.strip
    assert strip.start_s < 55 < strip.start_s + len(strip.samples_uv) / strip.rate_hz
    assert all(p.grab().toImage() != old for p, old in zip(pictures, before, strict=True))
    assert desk.transport.time_field.text().startswith("10:00:5")
    assert not views.events.verdicts.buttons["confirmed"].isEnabled()
    assert PATIENT.name in desk.header.title.text()


def test_nothing_is_cut_off_on_a_small_screen_with_a_notice_or_in_a_dialog(desk):
    window = desk.window
    desk.press(Key.Key_J)
    assert desk.workspace.notices.texts
    for size in ((1366, 768), NEEDED_PX):
        window.resize(size[0], size[1] - TITLE_BAR_PX)

        def settled(width=size[0]):
            assert desk.workspace.width() == width and cut_off(window) == []

        desk.qtbot.waitUntil(settled, timeout=20_000)
    for command in ("Exclude", "Interval", "Signals"):
        desk.command(command)
        dialog = desk.dialog(FormDialog)
        assert cut_off(dialog) == [] and dialog.height() <= window.height()
        dialog.reject()


def test_zoomed_to_one_beat_the_trends_follow_a_typed_time(desk):
    for _ in range(10):
        desk.press(Key.Key_Plus)
    desk.type_into(desk.transport.time_field, "10:04:20", Key.Key_Return)
    assert desk.views.trends.range_s == pytest.approx((259.5, 260.5))
    desk.type_into(desk.transport.time_field, "11:00", Key.Key_Return)
    assert desk.state.cursor.time_s == 260


def test_play_goes_by_the_clock_and_stops_at_the_end(desk):
    desk.state.move_to(0)
    desk.choose(desk.transport.speed_box, "60×")
    desk.transport.advance(0.5)
    assert desk.state.cursor.time_s == 30
    desk.choose(desk.transport.speed_box, "600×")
    desk.press(Key.Key_Space)
    assert desk.transport.play_button.text() == "Pause"
    desk.until(lambda: desk.state.cursor.at_end)
    assert desk.transport.play_button.text() == "Play"


def test_stepping_walks_the_list(desk):
    desk.choose(desk.views.events.filter_box, "Notes")
    desk.state.move_to(0)
    desk.press(Key.Key_N)
    desk.press(Key.Key_N)
    assert desk.state.cursor.time_s == 130
    desk.choose(desk.views.events.filter_box, "Events and notes")
    for _ in desk.listed:
        desk.press(Key.Key_P)
    assert desk.views.events.rows.currentIndex().data().startswith("10:00:00  Reference")


def test_two_moments_are_compared(desk):
    desk.click_trends(165)
    desk.click(desk.transport.compare_button)
    desk.click_trends(275)
    assert desk.state.point.reference.start_s == 160
    assert desk.state.point.values["stc_vm_uv"] == pytest.approx(200, abs=30)
    assert desk.transport.values.full_text.startswith("Against A, 10:02:4")
    desk.click(desk.transport.compare_button)
    assert desk.state.point.values["stc_vm_uv"] < 20


def test_the_grid_is_true_and_callipers_measure_on_it(desk):
    view = desk.views.ecg.view
    desk.press(Key.Key_K)
    view.grab()  # shares the height out again, under the row that has appeared
    px_per_mm, origin = pixels_per_mm(view.screen()), view.paper.origin(1).toPoint()
    desk.drag(view, origin + QPoint(40, 0), origin + QPoint(40 + round(25 * px_per_mm), 0))
    assert [pair.length_s for pair in view.callipers] == [pytest.approx(1.0, abs=0.006)]
    assert view.readings[0].startswith("Y: ")

    # The calibration pulse, found in the picture itself, is 10 mm high.
    image = view.grab().toImage()
    column = [image.pixelColor(round(3 * px_per_mm), y).red() for y in range(image.height())]
    dark = np.flatnonzero(np.array(column[: int(view.paper.area.height())]) < 90)
    assert len(dark) / 3 == pytest.approx(10 * px_per_mm, abs=2)

    desk.choose(desk.views.ecg.lead_box, "12-lead")
    assert len(view.strip.leads) == 12 and "derived" in view.strip.caption
    assert not view.callipers


def test_rejecting_and_undoing(desk):
    desk.press(Key.Key_X)
    assert any("Rejected" in row for row in desk.listed)
    assert desk.views.events.summary.text().startswith("No ischaemic episode stands")
    assert len(desk.views.trends.chart.content.rejected) == 1
    desk.press(Key.Key_Z, CTRL)
    assert desk.views.events.progress.text() == "1 finding to review · not signed"
    desk.press(Key.Key_Y, CTRL)
    assert desk.views.events.verdicts.buttons["rejected"].isChecked()


def test_a_verdict_is_signed_with_the_name_given_until_the_desk_is_left(desk):
    desk.click(desk.header.reviewer_button)
    desk.type_into(desk.dialog(ReviewerDialog).field, "=A <b>", Key.Key_Return)
    desk.press(Key.Key_C)
    assert desk.state.findings.episodes[0].signature.name == "=A <b>"
    desk.click(desk.header.back_button)
    assert desk.state.reviewer == ""


def test_a_reference_in_an_episode_is_taken_only_after_a_warning(desk):
    user = User(desk.qtbot, desk.window)
    desk.click_trends(165)
    desk.click(desk.transport.compare_button)  # against itself, ST has not changed
    warning = user.answering("Cancel", lambda: desk.command("Reference here, from"))
    assert "µV off its reference" in warning and not desk.state.review.done
    user.answering("Set reference anyway", lambda: desk.command("Reference here, from"))
    assert len(desk.state.review.done) == 1


def test_two_real_leads_are_reviewed_by_name_without_the_loop(desk, data):
    desk.window.review(data / "edb" / "e0103_x.hea")
    desk.settle()
    views = desk.views
    assert sum("Episode" in row for row in desk.listed) == 4
    assert views.ecg.view.strip.leads == ("V4", "MLIII") and not views.loop.isVisible()
    assert "ST MLIII" in desk.transport.values.full_text
    assert views.trends.chart.content.limits("st_change_uv") == [100]


def test_excluding_switching_to_live_and_removing_the_edit(desk):
    desk.command("Exclude")
    dialog = desk.dialog(ExcludeDialog)
    desk.type_into(dialog.range.end, "10:00:10", Key.Key_Return)
    assert "must end after" in dialog.complaint.text()
    desk.type_into(dialog.range.end, "10:04:00", Key.Key_Return)
    desk.settle()
    assert desk.header.edited_button.isChecked() and not desk.state.findings.episodes
    assert "Excluded" in desk.transport.values.full_text
    desk.click(desk.header.original_button)
    assert len(desk.state.findings.episodes) == 1 and "ST change" in desk.transport.values.full_text

    desk.choose(desk.views.events.filter_box, "Edits")
    rows = desk.views.events.rows
    desk.qtbot.mouseClick(rows.viewport(), LEFT, pos=QPoint(30, 10))
    desk.click(desk.views.events.remove_button)
    assert desk.listed == [] and not desk.header.edited_button.isVisible()


def test_the_j_point_moves_only_when_asked_for(desk):
    view, width_ms = desk.views.details.beat_view, desk.state.point.values["qrs_duration_ms"]
    desk.press(Key.Key_J)
    for key in (Key.Key_Right, Key.Key_Right, Key.Key_Right, Key.Key_Return):
        desk.press(key)
    desk.settle()
    assert desk.state.point.values["qrs_duration_ms"] == width_ms + 6
    start = view.j_point_positions()[0].toPoint()
    desk.drag(view, start, start + QPoint(20, 0))
    assert len(desk.state.review.done) == 1


def test_a_cancelled_analysis_is_said_to_lack_the_edits_and_can_be_restarted(desk, held_analysis):
    bar = desk.workspace.analysis_bar
    desk.click_trends(275)
    desk.command("Reference here, for the whole")
    desk.until(lambda: bar.bar.value() == 40)
    desk.click(bar.cancel_button)
    desk.settle()
    assert "do not hold all your edits" in desk.workspace.notices.texts[0]
    assert desk.header.original_button.isChecked()
    desk.click(desk.header.report_button)
    assert "does not hold all your edits" in desk.message()
    desk.command("Signals")
    dialog = desk.dialog(ExportDialog)
    dialog.accept()
    assert "does not hold all your edits" in dialog.complaint.text()
    dialog.reject()
    held_analysis.set()
    desk.command("Re-analyse")
    desk.settle()
    assert desk.state.point.reference.start_s == 270 and not desk.workspace.notices.texts


def test_an_edit_during_an_analysis_overtakes_it(desk, held_analysis):
    for time_s in (255, 275):
        desk.click_trends(time_s)
        desk.command("Reference here, for the whole")
    held_analysis.set()
    desk.settle()
    assert desk.state.point.reference.start_s == 270 and not desk.workspace.notices.texts


def test_another_file_is_analysed_after_the_one_that_it_replaces(desk, held_analysis, tmp_path):
    desk.command("Re-analyse")
    desk.window.review(write_edf(tmp_path / "next.edf"))
    held_analysis.set()
    desk.settle()
    assert desk.state.findings.title == "Automatic analysis"
    assert not desk.workspace.notices.texts


def test_closing_during_an_analysis_leaves_no_thread(desk, held_analysis):
    desk.command("Re-analyse")
    desk.window.shut_down()
    assert "review" not in [thread.name for thread in threading.enumerate()]


def test_a_report_is_finished_after_the_desk_is_left(desk, tmp_path):
    desk.press(Key.Key_R, CTRL)
    with choosing_file(tmp_path / "r"):
        desk.dialog(ReportDialog).accept()
    desk.click(desk.header.back_button)
    desk.settle()
    assert "Episode 1 at its peak" in page_texts(tmp_path / "r.pdf")[-2]


def test_exports_hold_the_range_and_the_verdicts(desk, tmp_path):
    desk.press(Key.Key_C)
    for kind, name in (("Trends", "t.csv"), ("Events", "e.csv"), ("EDF+", "s.edf")):
        desk.command("Signals")
        dialog = desk.dialog(ExportDialog)
        dialog.kind_box.setCurrentIndex(dialog.kind_box.findText(kind, Qt.MatchFlag.MatchContains))
        dialog.range.whole_box.click()
        dialog.deidentify_box.click()
        desk.type_into(dialog.range.start, "10:02:00")
        with choosing_file(tmp_path / name):
            desk.type_into(dialog.range.end, "10:03:00", Key.Key_Return)
        desk.settle()
    trends, events = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines()))
        for name in ("t.csv", "e.csv")
    )
    assert [float(row["start_s"]) for row in trends] == list(range(120, 180, 10))
    assert [row["verdict"] for row in events if row["kind"] == "ischaemia"] == ["confirmed"]
    assert not any(row["reviewer"] or row["reviewed_at"] for row in events)
    signal = open_signal(tmp_path / "s.edf")
    assert (signal.n_samples, signal.info.patient.name) == (30_000, "")
    signal.close()


def test_an_image_says_whose_it_is_and_when_unless_deidentified(desk, tmp_path):
    def saved(name):
        (tmp_path / "view.png").unlink(missing_ok=True)
        with choosing_file(tmp_path / "view.png"):
            desk.command(f"Image: {name}")
        desk.settle()
        return QImage(str(tmp_path / "view.png"))

    desk.state.move_to(130)
    view, image = desk.views.ecg.view.grab().toImage(), saved("ECG")
    band = image.height() - view.height()
    assert image.copy(0, band, view.width(), view.height()).convertToFormat(view.format()) == view
    assert len({image.pixel(x, band // 4) for x in range(200)}) > 2  # the band has writing on it
    assert PATIENT.name in image.text() and "4 Mar 2026 10:02:10" in image.text()
    desk.command("De-identify images")
    for name in ("ECG", "Trends"):
        text = saved(name).text()
        assert "De-identified" in text and "0:02:10 from the start" in text
        assert PATIENT.name not in text and PATIENT.identifier not in text and "2026" not in text
    assert desk.views.ecg.view.findings is desk.state.findings
    with pytest.raises(AssertionError):
        desk.command("Image: Whole desk")


def test_a_bad_file_is_explained_and_the_open_one_stays(desk, tmp_path):
    (tmp_path / "bad.vcgrec").write_text("<b>not a recording</b>" * 50)
    desk.window.review(tmp_path / "bad.vcgrec")
    assert "not a VCG Monitor recording" in desk.message()
    assert desk.window.desk.path.name == "bed4.vcgrec"
    desk.click_trends(55)
    assert desk.state.point.start_s == 50


def test_the_library_lists_searches_and_opens(qtbot, window, monkeypatch):
    monkeypatch.setenv("VCGMON_NO_OPENGL", "1")
    write_recording(recordings_folder() / "a.vcgrec")
    write_recording(recordings_folder() / "b.vcgrec", Patient("12", "77", "Bo Berg"))
    (recordings_folder() / "c.vcgrec").write_text("damaged" * 200)
    window.show_review()
    desk, library = Desk(qtbot, window), window.desk.library
    desk.until(lambda: len(library.listed) == 3)
    assert [PATIENT.name, "=1+1", "4", "2026-03-04 10:00", "5 min", "1", "Simulated"] in (
        library.listed
    )
    assert library.listed[-1][-1] == "Unreadable"
    desk.type_into(library.search, "BERG 2026-03")
    assert [row[0] for row in library.listed] == ["Bo Berg"]
    desk.press(Key.Key_Return)
    assert window.desk.path.name == "b.vcgrec"
    desk.click(desk.header.library_button)
    assert library.recent.item(0).text() == "b.vcgrec"
