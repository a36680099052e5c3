"""A whole review by keyboard and mouse, on a recording whose totals are known."""

import pytest
from PySide6.QtCore import QPoint, QRectF, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QApplication

from tests.app.bedside.test_layout import cut_off
from tests.app.report.pdf_text import page_texts
from tests.app.review.driving import LEFT, Desk, choosing_file
from tests.review.rhythms import MISSED_S, PAUSES_S, WIDE_S, K, write_rhythms
from vcgcore.review.beats.table import BeatClass
from vcgmon.paper.print_dialog import PrintDialog
from vcgmon.review.dialogs import AddFindingDialog, StripDialog
from vcgmon.review.report_dialog import ReportDialog

Key = Qt.Key
CTRL, SHIFT, ALT = (Qt.KeyboardModifier[f"{name}Modifier"] for name in ("Control", "Shift", "Alt"))


@pytest.fixture
def desk(qtbot, window, tmp_path):
    window.review(write_rhythms(tmp_path / "a.vcgrec"))
    return Desk(qtbot, window)


def verdicts(desk, kind):
    return [finding.verdict[0] for finding in desk.state.findings.of_kind(kind)]


def count(desk, beat_class):
    return desk.state.findings.beat_table.ectopy().by_class[beat_class]


def press_in_menu(desk, key):
    desk.until(QApplication.activePopupWidget)
    desk.qtbot.keyClick(QApplication.activePopupWidget(), key)


def test_reject_takes_the_selected_fibrillation_and_not_the_episode_around_it(desk):
    desk.press(Key.Key_N)
    assert "VF at" in desk.views.events.verdicts.subject.full_text
    desk.state.move_to(48)  # a look at what came before it
    desk.press(Key.Key_X)
    assert (verdicts(desk, K.VENTRICULAR_FIBRILLATION), verdicts(desk, K.ISCHAEMIA)) == (
        ["r"],
        ["n"],
    )
    assert desk.views.events.summary.text().startswith("1 ischaemic episode")
    desk.state.move_to(85)  # still in the episode, which nobody has selected
    desk.press(Key.Key_X)
    assert verdicts(desk, K.ISCHAEMIA) == ["n"]


def test_strips_are_judged_by_the_page_until_none_is_left(desk):
    desk.press(Key.Key_2)
    gallery = desk.views.strips.gallery
    for key in (Key.Key_X, Key.Key_C):  # the fibrillation comes first, and then the episode
        desk.press(key)
    assert desk.views.strips.kind_box.currentText() == "Pause: 16, 16 to review"
    assert cut_off(desk.window) == []
    on_page = len(gallery.page)
    desk.qtbot.mouseClick(gallery, LEFT, pos=gallery.box_of(on_page - 2).center().toPoint())
    desk.press(Key.Key_Right, SHIFT)
    desk.press(Key.Key_X)  # the page is not left while some on it have no verdict
    desk.press(Key.Key_C, SHIFT)
    rest = len(PAUSES_S) - on_page
    assert rest and verdicts(desk, K.PAUSE) == ["c"] * (on_page - 2) + ["r"] * 2 + ["n"] * rest
    desk.press(Key.Key_Z, CTRL)
    assert verdicts(desk, K.PAUSE).count("c") == 0
    desk.press(Key.Key_A, CTRL)
    desk.press(Key.Key_C)
    desk.press(Key.Key_R)
    press_in_menu(desk, Key.Key_S)
    assert verdicts(desk, K.SUPRAVENTRICULAR_TACHYCARDIA) == ["c"]
    for _ in range(2):  # one key too many changes nothing
        desk.press(Key.Key_X)
    assert desk.views.events.progress.text() == "Nothing to review · not signed"
    assert desk.views.events.summary.text().endswith("Pause\xa0×16 · SVT\xa0×1")


def test_a_group_one_of_its_beats_and_a_beat_on_the_ecg_are_relabelled(desk):
    desk.press(Key.Key_3)
    page = desk.views.beats
    desk.until(lambda: page.groups)
    assert cut_off(desk.window) == []
    desk.press(Key.Key_End)
    assert desk.state.cursor.time_s == MISSED_S[0] and "3 beats" in page.target.full_text
    desk.press(Key.Key_V)
    assert count(desk, BeatClass.VENTRICULAR) == len(WIDE_S)
    desk.qtbot.mouseClick(
        page.beat_gallery, LEFT, pos=page.beat_gallery.box_of(1).center().toPoint()
    )
    desk.press(Key.Key_X)
    assert [beat.label for beat in desk.state.findings.beats(519.5, 520.5)] == ["noise"]
    view = desk.views.ecg.view
    at = QPoint(round(view.x_of(0, 541.1)), 40)
    event = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, view.mapToGlobal(at))
    QApplication.sendEvent(view, event)
    press_in_menu(desk, Key.Key_S)
    assert [beat.origin for beat in desk.state.findings.beats(540.5, 541.5)] == ["supraventricular"]
    desk.click(desk.header.original_button)
    assert count(desk, BeatClass.VENTRICULAR) == len(WIDE_S) - len(MISSED_S)


def test_full_disclosure_colours_a_finding_selects_it_and_prints(desk, tmp_path):
    desk.press(Key.Key_4)
    view = desk.views.disclosure.view

    def colour_at(time_s):
        corner = view.picture.place_of(QRectF(view.rect()), time_s).topLeft().toPoint()
        return view.grab().toImage().pixelColor(corner + QPoint(0, 5)).name()

    view.grab()
    desk.until(lambda: not view.loader.is_busy)
    assert colour_at(141.5) != colour_at(146.5) == "#ffffff"
    place = view.picture.place_of(QRectF(view.rect()), 141.5).center().toPoint()
    desk.qtbot.mouseClick(view, LEFT, pos=place)
    desk.press(Key.Key_X)
    assert verdicts(desk, K.PAUSE)[:3] == ["n", "r", "n"]
    desk.state.move_to(10)
    assert colour_at(141.5) == "#ffffff"
    for press, words in (
        (lambda: desk.click(desk.views.disclosure.print_button), "Full disclosure from"),
        (lambda: desk.press(Key.Key_P, CTRL), "ECG 4 Mar 2026"),
    ):
        press()
        dialog, path = desk.dialog(PrintDialog), tmp_path / f"{words}.pdf"
        desk.until(lambda dialog=dialog: dialog.sheets)
        dialog.save(path)
        desk.until(lambda: not desk.window.findChildren(PrintDialog))
        (text,) = page_texts(path)
        assert words in text and "Bo Berg" in text


def test_measuring_adding_signing_and_amending_reach_the_report(desk, tmp_path):
    def report(name, sign):
        desk.press(Key.Key_R, CTRL)
        dialog = desk.dialog(ReportDialog)
        assert cut_off(dialog) == []
        if sign:
            desk.qtbot.keyClicks(dialog.conclusion, "<b>Paroxysmal AF")
            dialog.sign_button.click()
            assert "your name" in dialog.complaint.text()
            desk.type_into(dialog.name, "Dr Holm")
        with choosing_file(tmp_path / name):
            dialog.sign_button.click() if sign else dialog.accept()
        desk.settle()
        return page_texts(tmp_path / name)

    view = desk.views.ecg.view
    desk.state.move_to(450)
    for key, legs_s in ((Key.Key_R, (449, 450)), (Key.Key_T, (449.96, 450.36))):
        desk.press(key, ALT)
        view.grab()
        y = round(view.paper.origin(0).y())
        desk.drag(view, *(QPoint(round(view.x_of(0, at_s)), y) for at_s in legs_s))
    rr, qt = view.readings
    assert "60 bpm" in rr and int(qt.split("QTcF ")[1][:3]) == pytest.approx(400, abs=12)
    desk.press(Key.Key_S, CTRL)
    desk.type_into(desk.dialog(StripDialog).field, "QT by hand", Key.Key_Return)
    desk.press(Key.Key_I)
    dialog = desk.dialog(AddFindingDialog)
    desk.choose(dialog.kind_box, "Atrial fibrillation")
    desk.type_into(dialog.range.start, desk.state.time_text(480))
    desk.type_into(dialog.range.end, desk.state.time_text(540), Key.Key_Return)

    pages = report("signed.pdf", sign=True)
    for words in (
        "Signed by Dr Holm",
        "<b>Paroxysmal AF",
        "fibrillation ×2, burden 30 %",
        "callipers",
    ):
        assert words in pages[0]
    text = " ".join(pages)
    assert "QT by hand" in text and qt in text and "PRELIMINARY" not in text
    assert not desk.header.undo_button.isEnabled()
    desk.press(Key.Key_X)
    pages = report("amended.pdf", sign=False)
    assert "Amended after it was signed by Dr Holm" in pages[0] and "burden 20 %" in pages[0]
    assert all("AMENDED" in page for page in pages) and "Amendments since" in pages[1]
