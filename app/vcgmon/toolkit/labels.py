"""Labels of one line that never widen the window or move their neighbours."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

from vcgmon.toolkit.theme import Role, Theme, plain_tooltip, with_role


class ElidedLabel(QLabel):
    """Text that is too long ends in an ellipsis, and is whole in the tooltip.

    With `keeps_px` it asks for the width of its text, and insists on that much of it at most.
    """

    def __init__(self, role: Role | None = None, *, keeps_px: int | None = None) -> None:
        super().__init__()
        self.full_text = ""
        self._explanation = ""
        self.setTextFormat(Qt.TextFormat.PlainText)
        self._keeps_px = keeps_px or 0
        across = QSizePolicy.Policy.Ignored if keeps_px is None else QSizePolicy.Policy.Maximum
        self.setSizePolicy(across, QSizePolicy.Policy.Preferred)
        if role:
            with_role(self, role)

    def set_text(self, text: str, explanation: str = "") -> None:
        if (text, explanation) != (self.full_text, self._explanation):
            self.full_text, self._explanation = text, explanation
            self.setToolTip(plain_tooltip(f"{text}\n{explanation}".strip()))
            self._elide()
            self.updateGeometry()

    def sizeHint(self) -> QSize:
        self.ensurePolished()
        width = self.fontMetrics().horizontalAdvance(self.full_text) + 2
        return QSize(width, super().sizeHint().height())

    def minimumSizeHint(self) -> QSize:
        return QSize(
            min(self.sizeHint().width(), self._keeps_px), super().minimumSizeHint().height()
        )

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._elide()

    def _elide(self) -> None:
        width = self.contentsRect().width()
        line = " ".join(self.full_text.split("\n"))
        self.setText(self.fontMetrics().elidedText(line, Qt.TextElideMode.ElideRight, width))


class StateLabel(ElidedLabel):
    """A few words on how one part of the equipment is doing."""

    def __init__(self, theme: Theme, *, keeps_px: int | None = None) -> None:
        super().__init__(keeps_px=keeps_px)
        self._theme = theme
        self._well: bool | None = None

    def show_state(self, text: str, explanation: str, well: bool) -> None:
        self.set_text(f"{'✓' if well else '✕'} {text}", explanation)
        if well != self._well:
            self._well = well
            self.setStyleSheet(f"color: {self._theme.muted if well else self._theme.alarm_low}")
