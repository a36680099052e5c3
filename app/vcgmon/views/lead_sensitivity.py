"""For the technician: what each lead sees, region by region."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRectF, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QHeaderView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from vcgcore.thorax.regions import DIRECTIONS, REGIONS
from vcgcore.thorax.sensitivity import LEAD_SETS, sensitivities
from vcgmon.toolkit.theme import Theme, plain_label
from vcgmon.views.painting import CENTRE, TOP, Canvas, write
from vcgmon.views.region_disc import draw_disc, shade, signed

_FULL_SCALE_PCT = 25.0
_DIRECTION_NAMES = {
    "radial": "Radial: out through the wall",
    "axial": "Axial: towards the apex",
    "circumferential": "Circumferential: around the ventricle",
}
_EXPLANATION = (
    "A model estimate: each figure is the region’s share of all that the lead sees, in per cent. "
    "Injury currents are mostly radial. There, plus means that an infarct of the region raises ST "
    "in the lead, and minus that it lowers it."
)


class _Disc(Canvas):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self.lead = ""
        self.shares_pct = [0.0] * len(REGIONS)
        self.setMinimumSize(180, 180)

    def paint(self, painter: QPainter, area: QRectF) -> None:
        title = f"{self.lead}, seen from the apex"
        box = write(painter, area.center().x(), area.top() + 6, title, self.theme.text, CENTRE, TOP)
        area = area.adjusted(8, box.height() + 12, -8, -8)
        disc = QRectF(0, 0, *[min(area.width(), area.height())] * 2)
        disc.moveCenter(area.center())
        draw_disc(painter, disc, self.shares_pct, _FULL_SCALE_PCT, self.theme)


class _BoldWhenSelected(QStyledItemDelegate):
    """The usual blue highlight would read as a negative sensitivity."""

    def initStyleOption(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().initStyleOption(option, index)
        if option.state & QStyle.StateFlag.State_Selected:
            option.state &= ~QStyle.StateFlag.State_Selected
            option.font.setBold(True)
            option.font.setUnderline(True)


class LeadSensitivityView(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._shares_pct: dict[str, list[float]] = {}
        self.lead_set = QComboBox()
        self.lead_set.setAccessibleName("Leads")
        self.lead_set.addItems(LEAD_SETS)
        self.direction = QComboBox()
        self.direction.setAccessibleName("Direction of the source")
        self.direction.addItems([_DIRECTION_NAMES[name] for name in DIRECTIONS])
        self.table = QTableWidget(0, len(REGIONS))
        self.table.setAccessibleName("Sensitivity of each lead to each region")
        self.table.setHorizontalHeaderLabels([region.capitalize() for region in REGIONS])
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setTabKeyNavigation(False)
        for header in (self.table.horizontalHeader(), self.table.verticalHeader()):
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
            header.setDefaultAlignment(Qt.AlignmentFlag.AlignCenter)
        self.table.setItemDelegate(_BoldWhenSelected(self.table))
        across = self.table.horizontalHeader()
        across.setMinimumSectionSize(max(map(across.sectionSizeHint, range(len(REGIONS)))) + 16)
        self.disc = _Disc(theme)

        choices = QHBoxLayout()
        choices.addWidget(self.lead_set)
        choices.addWidget(self.direction)
        choices.addStretch()
        layout = QGridLayout(self)
        layout.addLayout(choices, 0, 0, 1, 2)
        layout.addWidget(self.table, 1, 0)
        layout.addWidget(self.disc, 1, 1)
        layout.addWidget(plain_label(_EXPLANATION, "muted", wrap=True), 2, 0, 1, 2)
        layout.setColumnStretch(0, 2)
        layout.setColumnStretch(1, 1)
        layout.setRowStretch(1, 1)

        self.lead_set.currentIndexChanged.connect(self._fill)
        self.direction.currentIndexChanged.connect(self._fill)
        self.table.currentCellChanged.connect(self._show_lead)
        self._fill()

    def _fill(self) -> None:
        row_before = self.table.currentRow()
        self._shares_pct = {
            lead: (100 * shares[:, self.direction.currentIndex()]).tolist()
            for lead, shares in sensitivities(self.lead_set.currentText()).items()
        }
        self.table.setRowCount(len(self._shares_pct))
        self.table.setVerticalHeaderLabels(list(self._shares_pct))
        for row, shares_pct in enumerate(self._shares_pct.values()):
            for column, share_pct in enumerate(shares_pct):
                item = QTableWidgetItem(signed(share_pct))
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                item.setBackground(shade(self._theme, share_pct / _FULL_SCALE_PCT))
                self.table.setItem(row, column, item)
        row = row_before if 0 <= row_before < len(self._shares_pct) else 0
        self.table.setCurrentCell(row, 0)
        self._show_lead(row)

    def _show_lead(self, row: int) -> None:
        if 0 <= row < len(self._shares_pct):
            self.disc.lead, self.disc.shares_pct = list(self._shares_pct.items())[row]
            self.disc.update()
