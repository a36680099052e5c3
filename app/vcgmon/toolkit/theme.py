"""Colours and the style sheet, and helpers that keep a user's text from being read as markup."""

import html
from dataclasses import asdict, dataclass
from functools import cache
from string import Template
from typing import Literal, TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette, QPen
from PySide6.QtWidgets import QLabel, QMessageBox, QWidget

from vcgcore.resource_files import resource_path

Role = Literal["title", "heading", "muted", "notice", "card", "primary", "compact"]
_Widget = TypeVar("_Widget", bound=QWidget)


@dataclass(frozen=True, kw_only=True)
class Theme:
    """Colours as #rrggbb. Red and yellow belong to alarms; the axis colours to axes and traces."""

    window: str
    panel: str  # behind plots and fields
    raised: str  # buttons, menus and table headers
    border: str
    grid: str
    text: str
    muted: str
    disabled: str
    accent: str  # a fill, under `on_accent`
    good: str
    axes: tuple[str, str, str]  # X blue, Y red, Z green, as in Redz's thesis
    reference: str
    series: tuple[str, ...]  # curves that share a plot; the first is the current or main one
    ramp: tuple[str, ...]  # from little to much, steadily further from the background
    episode: str  # an ischaemic episode once it is history, not an alarm
    arrhythmia: str  # likewise
    on_accent: str = "#ffffff"
    # The priorities of IEC 60601-1-8, as fills. High takes white text, the others black.
    alarm_high: str = "#d81e28"
    alarm_medium: str = "#ffd21f"
    alarm_low: str = "#35d0e6"


DARK = Theme(
    window="#0b0f14",
    panel="#121820",
    raised="#1e2733",
    border="#303c4b",
    grid="#232d39",
    text="#e9eef4",
    muted="#9cabbc",
    disabled="#596777",
    accent="#2569b8",
    good="#4cc98a",
    axes=("#5aa7ff", "#ff7d75", "#55d187"),
    reference="#8e9bab",
    series=("#4fdcd0", "#c2a2ff", "#e9eef4", "#7db4ff", "#f2a0d3", "#c9a789"),
    ramp=("#7a3fc4", "#4a72f0", "#22b8d8", "#7cf0c0", "#ffffff"),
    episode="#e87fd0",
    arrhythmia="#ffa057",
)
LIGHT = Theme(
    window="#eef1f5",
    panel="#ffffff",
    raised="#f7f9fb",
    border="#c3ccd7",
    grid="#e3e8ee",
    text="#16202b",
    muted="#526173",
    disabled="#9aa6b4",
    accent="#1d62b4",
    good="#147a45",
    axes=("#1560c8", "#c4302b", "#13803f"),
    reference="#737f8d",
    series=("#007a78", "#7040c8", "#16202b", "#2f6fd0", "#b03585", "#85603f"),
    ramp=("#7fd8b4", "#1fa9c4", "#2f62d8", "#6a22a8", "#1c0a30"),
    episode="#a82890",
    arrhythmia="#ad4e00",
)


@cache
def style_sheet(theme: Theme) -> str:
    folder = resource_path("theme")
    template = Template((folder / "style.qss").read_text(encoding="utf-8"))
    return template.substitute(asdict(theme), images=folder.as_posix())


def apply_theme(widget: QWidget, theme: Theme) -> None:
    """Style a window, or one page of it, with everything inside."""
    palette = QPalette(QColor(theme.raised), QColor(theme.window))
    for role, value in (
        (QPalette.ColorRole.Base, theme.panel),
        (QPalette.ColorRole.Highlight, theme.accent),
        (QPalette.ColorRole.Link, theme.series[3]),
    ):
        palette.setColor(role, QColor(value))
    widget.setPalette(palette)
    widget.setProperty("themed", True)
    widget.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
    widget.setStyleSheet(style_sheet(theme))


def with_role(widget: _Widget, role: Role) -> _Widget:
    """Give a widget, before it is shown, one of the style sheet's named looks."""
    widget.setProperty("role", role)
    widget.setAttribute(Qt.WidgetAttribute.WA_StyledBackground, role == "card")
    return widget


def colour(value: str, opacity: float = 1.0) -> QColor:
    result = QColor(value)
    result.setAlphaF(opacity)
    return result


def pen(
    value: str | QColor, width: float = 1.0, style: Qt.PenStyle = Qt.PenStyle.SolidLine
) -> QPen:
    return QPen(QColor(value), width, style, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.BevelJoin)


def plain_label(text: str = "", role: Role | None = None, *, wrap: bool = False) -> QLabel:
    """A label that shows `<b>` as those three characters, now and after `setText`."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setWordWrap(wrap)
    return with_role(label, role) if role else label


def plain_tooltip(text: str) -> str:
    """`text` made safe for `setToolTip`, which would otherwise guess at markup."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>" if text else ""


def message_box(parent: QWidget | None, title: str, text: str) -> QMessageBox:
    box = QMessageBox(parent)
    box.setWindowTitle(title)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def show_message(parent: QWidget | None, title: str, text: str) -> QMessageBox:
    """Tell the user something. Returns at once; the box deletes itself when closed."""
    box = message_box(parent, title, text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
    return box


def confirm(parent: QWidget | None, title: str, text: str, action: str) -> bool:
    """Ask before `action`, which names the button. Enter and Escape both cancel."""
    box = message_box(parent, title, text)
    accept = box.addButton(action, QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    box.deleteLater()
    return box.clickedButton() is accept
