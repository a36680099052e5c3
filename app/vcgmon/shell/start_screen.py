"""The first page: admit a patient, open a file, or try the demo."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import (
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from vcgcore.bed.ward_defaults import load_defaults
from vcgcore.resource_files import resource_path
from vcgmon import ARRHYTHMIA_SCOPE, NOT_CERTIFIED, PRODUCT_NAME
from vcgmon.review import recent_files
from vcgmon.setup.profiles import last_profile
from vcgmon.toolkit.notice_bar import Notice, NoticeBar
from vcgmon.toolkit.theme import Theme, plain_label, plain_tooltip, with_role

_WIDTH_PX = 1080
_RECENT_HEIGHT_PX = 160


class StartScreen(QWidget):
    admit_requested = Signal(object)  # a Profile
    setup_requested = Signal()
    open_requested = Signal()
    replay_requested = Signal()
    library_requested = Signal()
    file_chosen = Signal(object)  # a Path
    demo_requested = Signal()
    about_requested = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.admit = _button("Admit a patient", lambda: self.admit_requested.emit(self._profile))
        self.setup = _button("Set up an amplifier…", self.setup_requested.emit)
        self.open = _button("Open a file…", self.open_requested.emit)
        self.library = _button("Recordings", self.library_requested.emit)
        self.replay = _button("Replay a file…", self.replay_requested.emit)
        self.demo = _button("Try the demo", self.demo_requested.emit)
        self.about = _button("About", self.about_requested.emit)
        with_role(self.admit, "primary")
        self.profile_label = plain_label(role="muted", wrap=True)
        self.recent = QListWidget()
        self.recent.setMinimumHeight(36)
        self.recent.setMaximumHeight(_RECENT_HEIGHT_PX)
        self.recent.setAccessibleName("Recent files")
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.itemClicked.connect(self._choose_file)
        self.recent.itemActivated.connect(self._choose_file)
        self.status = NoticeBar(theme)
        self._notices = QVBoxLayout()
        self._notices.addWidget(self.status)
        self.warnings = NoticeBar(theme)
        self._notices.addWidget(self.warnings)
        self._choices = QWidget()
        self._lay_out()
        self.refresh()

    def refresh(self) -> None:
        self._profile = profile = last_profile()
        self.admit.setVisible(profile is not None)
        self.profile_label.setText(
            "\n".join(filter(None, (profile.name, f"{profile.description}; {profile.port}")))
            if profile
            else "Watch a patient live through a serial amplifier. Everything is recorded."
        )
        _, warning = load_defaults()
        self.warnings.show_notices([Notice(warning)] if warning else [])
        self.recent.clear()
        for path in recent_files():
            item = QListWidgetItem(path.name, self.recent)
            item.setData(Qt.ItemDataRole.UserRole, str(path))
            item.setToolTip(plain_tooltip(str(path)))
        self.recent.setVisible(self.recent.count() > 0)
        self.setFocusProxy(self.admit if profile else self.demo)

    def place_offer(self, offer: QWidget) -> None:
        """Where it is read before anyone admits a patient."""
        self._notices.addWidget(offer)

    def set_busy(self, text: str, cancel: Callable[[], None] | None = None) -> None:
        self._choices.setEnabled(False)
        self.status.show_notices([Notice(text, buttons={"Cancel": cancel} if cancel else {})])

    def set_idle(self, problem: str = "", again: Callable[[], None] | None = None) -> None:
        self._choices.setEnabled(True)
        notice = Notice(problem, buttons={"Try again": again} if again else {}, dismissible=True)
        self.status.show_notices([notice] if problem else [])

    def _choose_file(self, item: QListWidgetItem) -> None:
        if self.isVisible():  # one click can be both a click and an activation
            self.file_chosen.emit(Path(item.data(Qt.ItemDataRole.UserRole)))

    def _lay_out(self) -> None:
        muted = partial(plain_label, role="muted", wrap=True)
        review = muted("Look through a recording or any ECG file. You can drop one here.")
        story = muted(
            "A simulated patient turns in bed and then has ischaemia, all within a minute. "
            "Or play a file as if it were live."
        )
        cards = QHBoxLayout(self._choices)
        cards.setContentsMargins(0, 0, 0, 0)
        cards.setSpacing(12)
        for card in (
            _card("Monitor", self.profile_label, self.admit, self.setup),
            _card("Review", review, self.open, self.library, self.recent),
            _card("Try it", story, self.demo, self.replay),
        ):
            cards.addWidget(card, 1)
        logo = plain_label()
        logo.setPixmap(QIcon(str(resource_path("icons") / "vcgmon.png")).pixmap(64, 64))
        names = QVBoxLayout()
        names.setSpacing(0)
        names.addWidget(plain_label(PRODUCT_NAME, "title"))
        names.addWidget(plain_label("Ischaemia monitoring by vectorcardiogram", "muted"))
        title = QHBoxLayout()
        title.addWidget(logo)
        title.addLayout(names)
        title.addStretch()
        title.addWidget(self.about)
        page = QWidget(maximumWidth=_WIDTH_PX)
        column = QVBoxLayout(page)
        column.setSpacing(12)
        column.addStretch(2)
        column.addLayout(title)
        column.addLayout(self._notices)
        column.addWidget(self._choices)
        column.addWidget(muted(f"{NOT_CERTIFIED} {ARRHYTHMIA_SCOPE}"))
        column.addStretch(3)
        row = QHBoxLayout(self)
        row.setContentsMargins(6, 0, 6, 0)
        row.addWidget(page)


def _button(text: str, action: Callable[[], object]) -> QPushButton:
    button = QPushButton(text, autoDefault=True)  # so that Enter presses it
    button.clicked.connect(lambda: action())
    return button


def _card(title: str, introduction: QWidget, *widgets: QWidget) -> QWidget:
    card = with_role(QWidget(), "card")
    column = QVBoxLayout(card)
    column.setContentsMargins(16, 12, 16, 16)
    introduction.setMinimumHeight(3 * introduction.fontMetrics().lineSpacing() + 4)
    for widget in (plain_label(title, "heading"), introduction, *widgets):
        column.addWidget(widget)
    column.addStretch()
    return card
