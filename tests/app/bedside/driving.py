"""Ways to use the real window as a person would."""

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication

from tests.app.bedside.near_link import NearLink
from vcgcore.bed.plan import Plan
from vcgcore.bed.session import Session

PATIENCE_MS = 60_000


def _words(button):
    """Without the mark of its key, and without a countdown."""
    return " ".join(button.text().replace("&", "").split()).partition(" (")[0]


class User:
    def __init__(self, qtbot, window):
        self.qtbot = qtbot
        self.window = window

    @property
    def screen(self):
        return self.window.bed.screen

    @property
    def header(self):
        return self.window.bed.header

    @property
    def snapshot(self):
        return self.window.bed.monitor.snapshot

    @property
    def session(self):
        return self.window.bed.link.session

    @property
    def sounding(self):
        return self.window.bed.link.speaker.sounding

    def monitor(self, device):
        """A device of the test's own."""
        NearLink.session = Session(device)
        self.window.start(lambda: Plan(title="A test"))
        self.wait_for_bedside()

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def wait_for_bedside(self):
        self.wait(lambda: self.screen is not None and self.screen.isVisible())

    def pause_at(self, time_s):
        """Run the replay quickly to a moment, and wait until the screen shows it."""
        self.wait_for_bedside()
        device = self.session.device
        device.pause_at_sample = time_s * self.snapshot.info.rate_hz
        device.speed, device.paused = 100, False
        self.wait(lambda: device.paused and self.snapshot.paused)
        self.wait(lambda: self.snapshot.status.time_s > self.snapshot.time_s - 3)
        self.wait(lambda: self.window.bed.link.caught_up)
        self.wait(lambda: self.screen.commands.replay.pause.text() == "Play")
        self.wait(lambda: self.screen.past_s or self.screen.moment.point is self.snapshot.point)

    def numeric(self, title):
        return self.screen.readings.tiles[title].reading

    def press(self, key):
        """A shortcut. There is no window manager to give the focus back after a dialog."""
        self.window.activateWindow()
        self.wait(lambda: QApplication.activeWindow() is self.window)
        QTest.keySequence(self.window.focusWidget() or self.window, QKeySequence(key.sequence))

    def button(self, text, within=None):
        """The one visible button that reads `text`, once it is there and enabled."""

        def found():
            parent = within or QApplication.activeModalWidget() or self.window
            buttons = parent.findChildren(QAbstractButton)
            return [b for b in buttons if b.isVisible() and b.isEnabled() and _words(b) == text]

        self.wait(found)
        (button,) = found()
        return button

    def click(self, text, within=None):
        QTest.mouseClick(self.button(text, within), Qt.MouseButton.LeftButton)

    def click_at(self, widget, across, down):
        place = QPoint(round(across * widget.width()), round(down * widget.height()))
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=place)

    def dialog(self):
        self.wait(QApplication.activeModalWidget)
        return QApplication.activeModalWidget()

    def type_into(self, field, text):
        field.selectAll()
        QTest.keyClicks(field, text)

    def answering(self, answer, action):
        """Do something that asks a question, click `answer`, and return the question."""
        asked = []

        def reply():
            if box := QApplication.activeModalWidget():
                timer.stop()
                asked.append(box.text())
                self.click(answer, box)

        timer = QTimer(interval=10)
        timer.timeout.connect(reply)
        timer.start()
        action()
        timer.stop()
        assert asked, "nothing was asked"
        return asked[0]
