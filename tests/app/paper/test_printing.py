"""Print ECG and the summary, from a running bed."""

import threading
from collections import deque

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from tests.app.report.pdf_text import page_texts
from tests.bed.rig import HandFedDevice, stretch, wait_for
from vcgcore.bed.bed import Bed, Viewer
from vcgcore.bed.session import Session
from vcgcore.errors import VcgError
from vcgcore.messages.codec import decode_message, decode_order, encode
from vcgcore.messages.view import BedView
from vcgcore.stream import DeviceKind, Patient
from vcgmon.paper import print_dialog
from vcgmon.paper.pdf import PaperSize
from vcgmon.paper.print_dialog import PrintDialog
from vcgmon.paper.printers import Printer, send_to_printer
from vcgmon.paper.printing import print_ecg
from vcgmon.paper.summary_view import SummaryView
from vcgmon.toolkit.theme import DARK


@pytest.fixture(scope="module")
def bed(tmp_path_factory):
    """After 150 s, of which the last 110 are ischaemic."""
    path = tmp_path_factory.mktemp("bed") / "bed.vcgrec"
    device = HandFedDevice()
    device.kind = DeviceKind.REPLAY  # which may pause without an alarm
    bed = Bed(Session(device, patient=Patient(identifier="ID-7", name="Ann"), path=path))
    bed.start()
    device.send(stretch(0, 150))
    wait_for(lambda: bed.snapshot.status.time_s > 147 and bed.snapshot.recording.recorded_s == 150)
    yield bed
    bed.close()


class Screen(QWidget):
    """A viewer of the bed, behind encoded messages."""

    def __init__(self, bed, qtbot):
        super().__init__()
        self._qtbot, self._inbox = qtbot, deque()
        self.viewer = Viewer(lambda message: self._inbox.append(encode(message)))
        self.view = BedView(
            lambda order: bed.obey(decode_order(encode(order)), self.viewer), lost_after_s=600
        )
        bed.add_viewer(self.viewer)
        self.until(lambda: self.snapshot and self.view.caught_up)

    def until(self, condition):
        def look():
            while self._inbox:
                self.view.receive(decode_message(self._inbox.popleft()))
            self.snapshot = self.view.snapshot()
            return bool(condition())

        self._qtbot.waitUntil(look, timeout=60_000)

    def text_of(self, dialog, path):
        self.until(lambda: dialog.sheets)
        dialog.save(path)
        self.until(path.exists)
        (text,) = page_texts(path)
        return text


@pytest.fixture
def screen(bed, qtbot, monkeypatch):
    monkeypatch.setattr(print_dialog, "find_printers", lambda: [Printer("Ward", PaperSize.LETTER)])
    monkeypatch.setattr(PrintDialog, "_last_paper", None)
    monkeypatch.setattr(PrintDialog, "_last_printers", [])
    screen = Screen(bed, qtbot)
    qtbot.addWidget(screen)
    yield screen
    bed.remove_viewer(screen.viewer)


def test_now_and_a_past_moment_each_get_their_own_values(screen, tmp_path):
    texts = {
        time_s: screen.text_of(
            print_ecg(screen, screen.view, screen.snapshot, time_s), tmp_path / f"{time_s}.pdf"
        )
        for time_s in (None, 25.0)
    }
    v2_mm = {
        time_s: float(text.split("from reference ")[1].replace("−", "-").split()[8])
        for time_s, text in texts.items()
    }
    assert all("ID-7 · Ann" in text and "V6 derived" in text for text in texts.values())
    assert "Ischaemia from" in texts[None] and v2_mm[None] > 1
    assert "Ischaemia" not in texts[25.0] and abs(v2_mm[25.0]) < 0.3


def test_a_printer_that_hangs_and_fails_holds_nothing_up_and_is_told(screen, qtbot, monkeypatch):
    jobs, released = [], threading.Event()

    def hang(printer, title, sheets, paper):
        jobs.append((printer, title, len(sheets), paper))
        released.wait(60)
        raise VcgError("the print system did not answer")

    monkeypatch.setattr(print_dialog, "send_to_printer", hang)
    dialog = print_ecg(screen, screen.view, screen.snapshot)
    screen.until(lambda: dialog.focusWidget() is dialog.print_button)
    assert not dialog.isModal()
    qtbot.keyClick(dialog.print_button, Qt.Key.Key_Return)
    screen.until(lambda: jobs)
    qtbot.keyClick(dialog, Qt.Key.Key_Escape)
    assert jobs == [("Ward", "ECG", 1, PaperSize.LETTER)] and not dialog.isVisible()
    released.set()
    screen.until(dialog.isVisible)
    assert "not printed or saved: the print system did not answer" in dialog.status.text()
    assert dialog.save_button.isEnabled()


def test_the_child_process_names_a_printer_that_is_gone(qapp, monkeypatch, tmp_path):
    monkeypatch.setenv("CUPS_SERVER", str(tmp_path / "no-server"))
    with pytest.raises(VcgError, match=r"^the printer Gone is no longer there$"):
        send_to_printer("Gone", "ECG", [], PaperSize.A4)


def test_a_lost_bed_gives_no_page(screen):
    screen.view.lose()
    dialog = print_ecg(screen, screen.view, screen.view.snapshot())
    assert dialog.preview.text() == "There is nothing to print: no contact with the monitor."
    assert not dialog.save_button.isEnabled()


def test_the_summary_waits_for_its_trends_and_leads_to_an_episode(screen, qtbot, tmp_path):
    summary = SummaryView(DARK, screen.view)
    qtbot.addWidget(summary)
    summary.resize(1100, 500)
    summary.show()
    summary.show_snapshot(screen.snapshot)
    assert summary.shift is None and not summary.print_button.isEnabled()
    screen.until(lambda: summary.show_snapshot(screen.snapshot) or summary.shift)
    screen.until(lambda: summary.canvas.picture.lines)
    with qtbot.waitSignal(summary.time_clicked) as clicked:
        qtbot.keyClick(summary.canvas, Qt.Key.Key_Return)
    assert 40 < clicked.args[0] <= 150
    text = screen.text_of(summary.print_page(), tmp_path / "summary.pdf")
    assert all(words in text for words in ("ID-7 · Ann", "1 episode", "All 2 min 30 s so far"))
