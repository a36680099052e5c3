"""Lines of text that the user should read, each with its buttons."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from vcgmon.toolkit.theme import Theme, plain_label, with_role

_LEAST_BUTTON_PX = 50


@dataclass(frozen=True)
class Notice:
    text: str
    colour: str = ""  # of its edge; the accent when empty
    buttons: Mapping[str, Callable[[], object]] = field(default_factory=dict, compare=False)
    dismissible: bool = False
    lists_buttons: bool = False  # the text only introduces them, so they follow it closely


def reference_notice(finding: str, following: bool, follow: Callable[[], object]) -> Notice:
    """It cannot be hidden until resolution is followed."""
    if following:
        return Notice(f"{finding}. Its resolution is followed.", dismissible=True)
    text = f"{finding}. Only a change from it counts as an episode: read the ECG."
    return Notice(text, buttons={"Follow resolution": follow})


class NoticeBar(QWidget):
    """Hidden while it has nothing to say. Notices past `most` wait for their turn."""

    def __init__(self, theme: Theme, most: int = 2) -> None:
        super().__init__()
        self._theme = theme
        self.most = most
        self._offered: tuple[Notice, ...] = ()
        self._dismissed: set[str] = set()
        self._rows: dict[Notice, QWidget] = {}
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(3)
        self.hide()

    @property
    def texts(self) -> list[str]:
        return [notice.text for notice in self._rows]

    def show_notices(self, notices: Iterable[Notice]) -> None:
        self._offered = tuple(dict.fromkeys(notices))
        self._dismissed &= {notice.text for notice in self._offered}
        shown = [n for n in self._offered if n.text not in self._dismissed][: self.most]
        if [(n, *n.buttons) for n in shown] == [(n, *n.buttons) for n in self._rows]:
            return
        for row in self._rows.values():
            self._layout.removeWidget(row)
            row.hide()
            row.deleteLater()
        self._rows = {notice: self._row(notice) for notice in shown}
        for row in self._rows.values():
            self._layout.addWidget(row)
            row.show()
        self.setVisible(bool(shown))

    def _dismiss(self, notice: Notice) -> None:
        self._dismissed.add(notice.text)
        self.show_notices(self._offered)

    def _row(self, notice: Notice) -> QWidget:
        row = QFrame()
        row.setObjectName("notice")
        row.setStyleSheet(
            f"#notice {{ background: {self._theme.raised}; border-radius: 3px;"
            f"border-left: 5px solid {notice.colour or self._theme.accent} }}"
        )
        layout = QHBoxLayout(row)
        layout.setContentsMargins(8, 2, 2, 2)
        label = plain_label(notice.text, wrap=True)
        label.setMinimumWidth(0 if notice.lists_buttons else 120)
        label.setMargin(4)
        layout.addWidget(label, 0 if notice.lists_buttons else 1)
        actions = dict(notice.buttons)
        if notice.dismissible:
            actions["Hide"] = lambda: self._dismiss(notice)
        for text, action in actions.items():
            button = with_role(QPushButton(text), "compact")
            button.setMinimumWidth(_LEAST_BUTTON_PX)  # so that many cannot widen the window
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            button.clicked.connect(lambda _checked=False, action=action: action())
            layout.addWidget(button)
        if notice.lists_buttons:
            layout.addStretch()
        return row
