"""The About box: what the product is and is not, and its keys."""

from importlib.metadata import version

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QVBoxLayout, QWidget

from vcgmon import ARRHYTHMIA_SCOPE, NOT_CERTIFIED, PRODUCT_NAME
from vcgmon.toolkit.shortcuts import Key
from vcgmon.toolkit.theme import plain_label


class AboutDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"About {PRODUCT_NAME}")
        keys = QGridLayout()
        keys.setHorizontalSpacing(16)
        keys.setVerticalSpacing(3)
        rows = (len(Key) + 1) // 2
        for index, key in enumerate(Key):
            column, row = divmod(index, rows)
            keys.addWidget(plain_label(key.text), row, 2 * column)
            keys.addWidget(plain_label(key.meaning, "muted"), row, 2 * column + 1)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close, self)
        buttons.rejected.connect(self.reject)
        summary = (
            "Watches the ST vector for ischaemia, and tells it from a change of body position by "
            "fitting each loop to a reference (Redz, 1998)."
        )
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(f"{PRODUCT_NAME} {version('vcg-monitor')}", "title"))
        layout.addWidget(plain_label(summary, wrap=True))
        layout.addWidget(plain_label(f"{NOT_CERTIFIED} {ARRHYTHMIA_SCOPE}", "notice", wrap=True))
        layout.addWidget(plain_label("Keys", "heading"))
        layout.addLayout(keys)
        layout.addWidget(buttons)
