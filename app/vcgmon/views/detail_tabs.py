"""The views of one moment, as tabs. Each is built when opened; only the one in sight is fed."""

from collections.abc import Callable
from typing import Any, cast

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QTabBar, QVBoxLayout, QWidget

from vcgcore.leads.system import LeadSystem
from vcgcore.measures.catalogue import MEASURES
from vcgcore.results import TrendPoint
from vcgmon.toolkit.theme import Theme, plain_label, with_role
from vcgmon.views.beat_view import BeatView
from vcgmon.views.comparison import NAMES
from vcgmon.views.details.values_table import ValuesTable
from vcgmon.views.lead_changes_view import LeadChangesView

# Takes the theme, and gives a widget with `show_point(TrendPoint | None)` and perhaps `set_names`
# and `set_lead_system`.
Factory = Callable[[Theme], Any]

# A tab is there only if the leads can give this measure.
_NEEDS = {
    "ST map": "st_criteria",
    "Bull’s eye": "stc_vm_uv",
    "Velocity": "ischaemia_index",
    "Phase": "dipole_rms_mv",
}


def _velocity(theme: Theme) -> QWidget:
    from vcgmon.views.details.velocity_view import VelocityView

    return VelocityView(theme)


def _st_map(theme: Theme) -> QWidget:
    from vcgmon.views.details.st_map import StMap

    return StMap(theme)


def _bulls_eye(theme: Theme) -> QWidget:
    from vcgmon.views.bullseye import BullsEye

    return BullsEye(theme)


def _phase_planes(theme: Theme) -> QWidget:
    from vcgmon.views.details.phase_planes import PhasePlanes

    return PhasePlanes(theme)


class DetailTabs(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        with_role(self, "card")
        self._theme = theme
        self._point: TrendPoint | None = None
        self._names = NAMES
        self._system: LeadSystem | None = None
        self._factories: list[Factory] = []
        self._built: dict[int, Any] = {}
        self._fed: set[int] = set()
        self.beat_view = BeatView(theme)
        self.tab_bar = QTabBar(expanding=False)
        self._stack = QStackedWidget()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(1, 1, 1, 3)
        layout.setSpacing(0)
        layout.addWidget(self.tab_bar)
        layout.addWidget(self._stack, 1)
        self.caution = plain_label(wrap=True)
        self.caution.setContentsMargins(6, 0, 6, 0)
        self.caution.hide()
        layout.addWidget(self.caution)
        beat_view = self.beat_view
        self.add_tab("Beat", lambda _: beat_view, "The average beat over the reference")
        self.add_tab("Leads", LeadChangesView, "Each lead over the reference, with its ST change")
        self.add_tab("ST map", _st_map, "ST level in each of the 12 leads")
        self.add_tab("Bull’s eye", _bulls_eye, "ST change by region of the heart: a model estimate")
        self.add_tab("Velocity", _velocity, "Linear and angular velocity along the beat")
        self.add_tab("Phase", _phase_planes, "Phase diagrams of X, Y and Z")
        self.add_tab("Values", ValuesTable, "Every measure")
        self.tab_bar.currentChanged.connect(self._refresh)
        self._refresh()

    def add_tab(self, title: str, factory: Factory, tip: str = "") -> None:
        self._factories.append(factory)
        self.tab_bar.setTabToolTip(self.tab_bar.addTab(title), tip)

    @property
    def titles(self) -> list[str]:
        return [self.tab_bar.tabText(index) for index in range(self.tab_bar.count())]

    @property
    def current_view(self) -> QWidget:
        return cast(QWidget, self._built[self.tab_bar.currentIndex()])

    def show_tab(self, title: str) -> None:
        self.tab_bar.setCurrentIndex(self.titles.index(title))

    def show_point(self, point: TrendPoint | None) -> None:
        if point is not self._point:
            self._point = point
            self._fed.clear()
            if self.isVisible():
                self._refresh()

    def set_names(self, reference: str = NAMES[0], current: str = NAMES[1]) -> None:
        if (reference, current) != self._names:
            self._names = (reference, current)
            self._fed.clear()
            self._refresh()

    def set_caution(self, caution: str) -> None:
        """Why ST cannot be trusted, such as a filter that distorts it. It stands under each tab."""
        self.caution.setText(caution[:1].upper() + caution[1:])
        self.caution.setVisible(bool(caution))

    def set_lead_system(self, system: LeadSystem) -> None:
        if system is self._system:
            return
        self._system = system
        hidden = {title for title, key in _NEEDS.items() if not MEASURES[key].is_offered(system)}
        if self.titles[self.tab_bar.currentIndex()] in hidden:
            self.tab_bar.setCurrentIndex(0)
        for index, title in enumerate(self.titles):
            self.tab_bar.setTabVisible(index, title not in hidden)
        self._fed.clear()
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        index = self.tab_bar.currentIndex()
        if index not in self._built:
            self._built[index] = self._factories[index](self._theme)
            self._stack.addWidget(self._built[index])
        view = self._built[index]
        if index not in self._fed:
            self._fed.add(index)
            if hasattr(view, "set_names"):
                view.set_names(*self._names)
            if self._system and hasattr(view, "set_lead_system"):
                view.set_lead_system(self._system)
            view.show_point(self._point)
        self._stack.setCurrentWidget(view)
