"""The progress of long work, with a button that cancels it."""

from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from vcgmon.toolkit.task import Task
from vcgmon.toolkit.theme import plain_label
from vcgmon.views.controls import tool_button


class TaskBar(QWidget):
    """Visible while its task runs."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self._task = task
        self._label = plain_label()
        self.bar = QProgressBar(textVisible=False)  # no one colour reads on both halves
        self.cancel_button = tool_button("Cancel", "Stop this work")
        self.cancel_button.clicked.connect(task.cancel)
        row = QHBoxLayout(self)
        row.setContentsMargins(6, 0, 0, 0)
        for widget, stretch in ((self._label, 0), (self.bar, 1), (self.cancel_button, 0)):
            row.addWidget(widget, stretch)
        task.changed.connect(self._show)
        self.hide()

    def _show(self) -> None:
        self._label.setText(self._task.title)
        self.bar.setValue(int(100 * self._task.share_done))
        self.setVisible(self._task.running)
