"""A few words on how one part of the equipment is doing."""

from vcgmon.bedside.elided_label import ElidedLabel
from vcgmon.toolkit.theme import Theme


class StateLabel(ElidedLabel):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._well: bool | None = None

    def show_state(self, text: str, explanation: str, well: bool) -> None:
        self.set_text(f"{'✓' if well else '✕'} {text}", explanation)
        if well != self._well:
            self._well = well
            self.setStyleSheet(f"color: {self._theme.muted if well else self._theme.alarm_low}")
