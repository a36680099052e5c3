"""Uses the review desk by mouse and keyboard."""

from contextlib import contextmanager

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QMessageBox

WAIT_MS = 60_000
LEFT = Qt.MouseButton.LeftButton


class Desk:
    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.workspace = window.desk.workspace
        self.state, self.views = self.workspace.state, self.workspace.views
        self.header, self.transport = self.workspace.header, self.workspace.transport
        QApplication.processEvents()

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=WAIT_MS)

    def settle(self):
        self.until(lambda: not (self.state.analysis.running or self.workspace.saving.running))

    def click(self, widget):
        assert widget.isVisible() and widget.isEnabled()
        self.qtbot.mouseClick(widget, LEFT)

    def press(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        QApplication.processEvents()  # so that a dialog which has just closed gives up the focus
        self.window.activateWindow()  # with no window manager, nothing does so after a dialog
        self.until(lambda: QApplication.activeWindow() is self.window.window())
        self.qtbot.keyClick(QApplication.focusWidget() or self.window, key, modifier)

    def drag(self, widget, start, end):
        self.qtbot.mousePress(widget, LEFT, pos=start)
        self.qtbot.mouseMove(widget, end)
        self.qtbot.mouseRelease(widget, LEFT, pos=end)

    def click_trends(self, time_s):
        chart = self.views.trends.chart
        position = QPoint(round(chart.sheet().window.x(time_s)), chart.height() // 2)
        self.qtbot.mouseClick(chart.viewport(), LEFT, pos=position)

    def type_into(self, field, text, then=None):
        field.setFocus()
        field.selectAll()
        self.qtbot.keyClicks(field, text)
        if then:
            self.qtbot.keyClick(field, then)

    def choose(self, box, text):
        box.setCurrentIndex(box.findText(text))
        box.activated.emit(box.currentIndex())

    def command(self, start_of_text):
        actions = self.header.edit_menu.actions() + self.header.export_menu.actions()
        (action,) = (a for a in actions if a.text().startswith(start_of_text))
        assert action.isEnabled()
        action.trigger()

    def dialog(self, kind):
        (dialog,) = (d for d in self.window.findChildren(kind) if d.isVisible())
        return dialog

    def message(self):
        """The text of the message box, which is then closed."""
        self.until(lambda: any(b.isVisible() for b in self.window.findChildren(QMessageBox)))
        box = self.dialog(QMessageBox)
        text = box.text()
        box.accept()
        return text

    @property
    def listed(self):
        rows = self.views.events.rows.model()
        return [rows.index(row).data() for row in range(rows.rowCount())]


@contextmanager
def choosing_file(path):
    """Types a name into the file dialog that opens meanwhile."""

    def answer():
        if isinstance(dialog := QApplication.activeModalWidget(), QFileDialog):
            timer.stop()
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
            dialog.accept()

    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    timer = QTimer(interval=10)
    timer.timeout.connect(answer)
    timer.start()
    yield
    assert not timer.isActive(), "no file dialog opened"
