"""The link's figures, and what the checks found."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from vcgcore.devices.checks.electrodes import Reading
from vcgcore.stream import LinkStatus
from vcgmon.setup.bench import Finding
from vcgmon.toolkit.theme import Theme, plain_label, with_role

_NO_FIGURE = "—"
_NEGLIGIBLE_MAINS_UV = 5.0


class FindingsPanel(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        with_role(self, "card")
        self._marks = {
            False: ("!", theme.alarm_low),
            None: ("•", theme.muted),
            True: ("✓", theme.good),
        }
        self.findings: Sequence[Finding] = ()
        self.rate, self.loss, self.mains = (plain_label(_NO_FIGURE) for _ in range(3))
        figures = QGridLayout()
        figures.setHorizontalSpacing(12)
        figures.setColumnMinimumWidth(
            1, self.fontMetrics().horizontalAdvance("00.00 % (00000 samples)")
        )
        for row, (title, label) in enumerate(
            (("Sample rate", self.rate), ("Packet loss", self.loss), ("Mains", self.mains))
        ):
            figures.addWidget(plain_label(title, "muted"), row, 0)
            figures.addWidget(label, row, 1)
        figures.setRowStretch(3, 1)
        self._scroll = QScrollArea(widgetResizable=True)
        self._scroll.setAccessibleName("Findings")
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        layout = QHBoxLayout(self)
        layout.addWidget(self._scroll, 1)
        layout.addSpacing(12)
        layout.addLayout(figures)
        self.setFixedHeight(6 * self.fontMetrics().height() + 24)

    def show_figures(self, link: LinkStatus, readings: Mapping[str, Reading]) -> None:
        rate = loss = mains = _NO_FIGURE
        if link.connected:
            rate = (
                f"{link.measured_rate_hz:.1f} Hz measured"
                if link.measured_rate_hz
                else "measuring…"
            )
        if due := link.received_samples + link.lost_samples:
            share = f"{100 * link.lost_samples / due:.2f} % ({link.lost_samples} samples)"
            loss = share if link.lost_samples else "none"
        if levels := [
            (r.mains_uv, r.mains_hz) for r in readings.values() if r.mains_uv is not None
        ]:
            level_uv, hz = max(levels)
            negligible = level_uv < _NEGLIGIBLE_MAINS_UV
            mains = (
                f"under {_NEGLIGIBLE_MAINS_UV:g} µV"
                if negligible
                else f"{level_uv:.0f} µV at {hz} Hz"
            )
        for label, text in ((self.rate, rate), (self.loss, loss), (self.mains, mains)):
            label.setText(text)

    def show_findings(self, findings: Sequence[Finding]) -> None:
        if findings == self.findings:
            return
        self.findings = findings
        page = QWidget()
        rows = QVBoxLayout(page)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setSpacing(3)
        for finding in findings:
            symbol, ink = self._marks[finding.good]
            mark = plain_label(symbol)
            mark.setStyleSheet(f"color: {ink}; font-weight: 700")
            mark.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
            mark.setFixedWidth(self.fontMetrics().height())
            text = plain_label(finding.text, wrap=True)
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            if finding.good is False:
                text.setStyleSheet(f"color: {ink}")
            row = QHBoxLayout()
            row.addWidget(mark)
            row.addWidget(text, 1)
            rows.addLayout(row)
        rows.addStretch()
        self._scroll.setWidget(page)
