"""The dialog in which measures are chosen and arranged in panels."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QHBoxLayout,
    QHeaderView,
    QLineEdit,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from vcgcore.leads.system import LeadSystem
from vcgcore.measures.catalogue import MEASURES, why_not_offered
from vcgmon.toolkit.theme import Theme, apply_theme, plain_label, plain_tooltip, with_role
from vcgmon.views import measure_text
from vcgmon.views.trends.layouts import MAX_PANELS, TrendLayout, fits, raw_key, ready_layouts

_DATA = Qt.ItemDataRole.UserRole
_FEW = 40  # measures, which need no folding
_HINT = "Tick a measure to trend it. A normalised measure and its raw form share a panel."


class TrendPicker(QDialog):
    chosen = Signal(object)  # the layout, on OK

    def __init__(
        self, theme: Theme, layout: TrendLayout, system: LeadSystem | None, parent: QWidget
    ) -> None:
        super().__init__(parent)
        apply_theme(self, theme)
        self.setWindowTitle("Choose trends")
        self.trend_layout = layout
        self._system = system
        ready = ready_layouts(system)
        self.search = QLineEdit(placeholderText="Search measures", clearButtonEnabled=True)
        self.catalogue = QTreeWidget()
        self.items: dict[str, QTreeWidgetItem] = {}
        self._groups: dict[str, QTreeWidgetItem] = {}
        self._fill_catalogue()
        self.panels = QTreeWidget()
        self.panels.setHeaderHidden(True)
        self.panels.setItemsExpandable(False)
        self.panels.setRootIsDecorated(False)
        self.about = plain_label(_HINT, "muted", wrap=True)
        self.about.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.about.setMinimumHeight(3 * self.fontMetrics().lineSpacing() + 4)
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        with_role(self.buttons.button(QDialogButtonBox.StandardButton.Ok), "primary")
        self.ready_buttons = {name: _button(name) for name in ready}
        self.up_button, self.down_button = _button("Up"), _button("Down")
        self.remove_button, self.clear_button = _button("Remove"), _button("Clear")
        for button, towards in ((self.up_button, "above"), (self.down_button, "below")):
            button.setToolTip(
                f"Move a panel, or move a measure out of its panel or into the one {towards}"
            )
        self._lay_out()

        for name, button in self.ready_buttons.items():
            button.clicked.connect(partial(self._show, ready[name], ""))
        self.search.textChanged.connect(self._filter)
        self.catalogue.itemChanged.connect(self._toggle)
        self.catalogue.currentItemChanged.connect(self._explain)
        self.panels.currentItemChanged.connect(self._explain)
        self.panels.currentItemChanged.connect(self._enable_buttons)
        self.up_button.clicked.connect(partial(self._move, -1))
        self.down_button.clicked.connect(partial(self._move, 1))
        self.remove_button.clicked.connect(self._remove)
        self.clear_button.clicked.connect(partial(self._show, (), ""))
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self._show(layout, "")
        self._filter("")
        self.search.setFocus()

    def accept(self) -> None:
        self.chosen.emit(self.trend_layout)
        super().accept()

    def _lay_out(self) -> None:
        ready, arrange = QHBoxLayout(), QHBoxLayout()
        ready.addWidget(plain_label("Ready layouts"))
        for button in self.ready_buttons.values():
            ready.addWidget(button, 1)
        for button in (self.up_button, self.down_button, self.remove_button, self.clear_button):
            arrange.addWidget(button)
        grid = QGridLayout(self)
        grid.addLayout(ready, 0, 0, 1, 2)
        grid.addWidget(self.search, 1, 0)
        grid.addWidget(plain_label("Panels, from the top", "heading"), 1, 1)
        grid.addWidget(self.catalogue, 2, 0, 2, 1)
        grid.addWidget(self.panels, 2, 1)
        grid.addLayout(arrange, 3, 1)
        grid.addWidget(self.about, 4, 0)
        grid.addWidget(self.buttons, 4, 1, Qt.AlignmentFlag.AlignBottom)
        grid.setColumnStretch(0, 3)
        grid.setColumnStretch(1, 2)
        self.resize(940, 640)

    def _fill_catalogue(self) -> None:
        self.catalogue.setHeaderLabels(["Measure", "Short name", "Unit"])
        header = self.catalogue.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        groups = self._groups
        for key, measure in MEASURES.items():
            if measure.group not in groups:
                groups[measure.group] = QTreeWidgetItem(self.catalogue, [measure.group])
            name = measure_text.name(measure, self._system)
            reason = why_not_offered(measure, self._system) if self._system else ""
            cells = [f"{name}: {reason}" if reason else name, measure.short_name, measure.unit]
            item = QTreeWidgetItem(groups[measure.group], cells)
            item.setDisabled(bool(reason))
            item.setData(0, _DATA, key)
            item.setToolTip(0, plain_tooltip(measure_text.explanation(measure, self._system)))
            self.items[key] = item

    def _filter(self, search: str) -> None:
        listed = {measure.key for measure in measure_text.listed(self._system, search)}
        for key, item in self.items.items():
            item.setHidden(key not in listed)
        found = {MEASURES[key].group for key, item in self.items.items() if not item.isHidden()}
        for name, group in self._groups.items():
            group.setHidden(name not in found)
            group.setExpanded(bool(search.strip()) or len(listed) <= _FEW)
        self.about.setText(_HINT if found else "No measure matches the search.")

    def _explain(self, item: QTreeWidgetItem | None) -> None:
        if item and (key := item.data(0, _DATA)):
            self.about.setText(f"{MEASURES[key].meaning} Source: {MEASURES[key].source}.")

    def _toggle(self, item: QTreeWidgetItem) -> None:
        key = item.data(0, _DATA)
        if item.checkState(0) == Qt.CheckState.Unchecked:
            self._show(_without(self.trend_layout, key), "")
            return
        panels = list(self.trend_layout)
        room = [n for n, panel in enumerate(panels) if fits(panel, key)]
        kin = [
            n for n in room if any((raw_key(k) or k) == (raw_key(key) or key) for k in panels[n])
        ]
        if not kin and len(panels) < MAX_PANELS:
            panels.append((key,))
        elif room:
            panels[(kin or room)[-1]] += (key,)
        else:
            self.about.setText(f"All {MAX_PANELS} panels are full. Remove something first.")
        self._show(tuple(panels), key)

    def _selection(self) -> tuple[int, str] | None:
        """The selected panel's number, and the selected measure in it if there is one."""
        item = self.panels.currentItem()
        if item is None:
            return None
        return self.panels.indexOfTopLevelItem(item.parent() or item), item.data(0, _DATA) or ""

    def _remove(self) -> None:
        if selection := self._selection():
            (number, key), layout = selection, self.trend_layout
            self._show(_without(layout, key) if key else layout[:number] + layout[number + 1 :], "")

    def _move(self, step: int) -> None:
        if (selection := self._selection()) is None:
            return
        (number, key), panels = selection, list(self.trend_layout)
        target = number + step
        exists = 0 <= target < len(panels)
        rest = tuple(other for other in panels[number] if other != key)
        if key and rest and len(panels) < MAX_PANELS:
            panels[number : number + 1] = [rest, (key,)][::step]
        elif key and exists and fits(panels[target], key):
            panels[number], panels[target] = rest, (*panels[target], key)
        elif exists:
            panels[number], panels[target] = panels[target], panels[number]
        self._show(tuple(filter(None, panels)), key)
        if not key and (heading := self.panels.topLevelItem(target if exists else number)):
            self.panels.setCurrentItem(heading)

    def _show(self, layout: TrendLayout, selected: str) -> None:
        self.trend_layout = layout
        self.panels.clear()
        for number, panel in enumerate(layout, 1):
            heading = QTreeWidgetItem(self.panels, [f"Panel {number}"])
            heading.setForeground(0, self.palette().placeholderText())
            heading.setExpanded(True)
            for key in panel:
                item = QTreeWidgetItem(heading, [measure_text.name(MEASURES[key], self._system)])
                item.setData(0, _DATA, key)
                if key == selected:
                    self.panels.setCurrentItem(item)
        shown = {key for panel in layout for key in panel}
        self.catalogue.blockSignals(True)
        for key, item in self.items.items():
            item.setCheckState(
                0, Qt.CheckState.Checked if key in shown else Qt.CheckState.Unchecked
            )
        self.catalogue.blockSignals(False)
        self._enable_buttons()

    def _enable_buttons(self) -> None:
        for button in (self.up_button, self.down_button, self.remove_button):
            button.setEnabled(self.panels.currentItem() is not None)
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(bool(self.trend_layout))


def _button(text: str) -> QPushButton:
    return QPushButton(text, autoDefault=False)


def _without(layout: TrendLayout, key: str) -> TrendLayout:
    return tuple(filter(None, (tuple(k for k in panel if k != key) for panel in layout)))
