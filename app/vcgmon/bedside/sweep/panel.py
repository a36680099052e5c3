"""The sweep with its choice of leads and gain."""

import math
from collections.abc import Sequence

from PySide6.QtWidgets import QComboBox, QVBoxLayout, QWidget

from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.leads.system import LeadSystem
from vcgcore.messages.snapshot import Snapshot, display_leads
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.preferences import load_preferences, remember
from vcgmon.bedside.sweep.canvas import SPEED_MM_S, Traces
from vcgmon.bedside.sweep.lanes import GAINS_MM_MV
from vcgmon.bedside.sweep.live import LiveSweep, spoilt_by
from vcgmon.toolkit.labels import ElidedLabel
from vcgmon.toolkit.shortcuts import Key
from vcgmon.toolkit.theme import Theme
from vcgmon.views.controls import choice, control_row

CHOSEN, VECTOR, TWELVE = "Chosen", "X Y Z", "12 leads"
AIMED, RECORDED = "Aimed leads", "All leads"
_NO_LEAD = "–"


def traces_of(theme: Theme, system: LeadSystem, names: Sequence[str]) -> Traces:
    """Up to four columns of three or more lanes. X, Y and Z have their own colours."""
    inks = dict(zip(XYZ, theme.axes, strict=True)) if system.has_xyz else {}
    return Traces(
        tuple(names),
        tuple(map(display_leads(system).index, names)),
        tuple(inks.get(name, theme.good) for name in names),
        rows=math.ceil(len(names) / min(math.ceil(len(names) / 3), 4)),
    )


def preferred_leads(system: LeadSystem) -> tuple[str, ...]:
    """Those last chosen on this computer or, if this stream lacks one, its own first three."""
    offered, chosen = display_leads(system), load_preferences().leads
    return chosen if 2 <= len(chosen) <= 3 and set(chosen) <= set(offered) else offered[:3]


class SweepPanel(QWidget):
    def __init__(self, theme: Theme, monitor: Monitor) -> None:
        super().__init__()
        self._theme, self._monitor = theme, monitor
        self._system = system = monitor.snapshot.system
        leads = display_leads(system)
        self._sets = _lead_sets(system)
        self.leads = choice(f"Leads ({Key.LEADS.text})", dict.fromkeys(self._sets, ""))
        self.leads.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.leads.setCurrentText(load_preferences().lead_set)
        self.leads.setHidden(len(self._sets) == 1)
        offered = (*TWELVE_LEADS, *XYZ) if system.has_xyz else leads
        self.lead_boxes = [
            choice("First lead", dict.fromkeys(offered, "")),
            choice("Second lead", dict.fromkeys(offered, "")),
            choice("Third lead, or none", dict.fromkeys((_NO_LEAD, *offered), "")),
        ]
        for box, lead in zip(self.lead_boxes, preferred_leads(system), strict=False):
            box.setMaxVisibleItems(len(offered) + 1)
            box.setCurrentText(lead)
        gains = {"Auto gain": None} | {f"{gain:g} mm/mV": gain for gain in GAINS_MM_MV}
        self.gain = choice("Gain", dict.fromkeys(gains, ""))
        self.caption = ElidedLabel("muted")
        self.sweep = LiveSweep(theme, monitor, self._choices())

        controls = control_row(self.leads, *self.lead_boxes, self.gain)
        controls.addSpacing(4)
        controls.addWidget(self.caption, 1)
        controls.setContentsMargins(0, 3, 0, 0)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.sweep, 1)
        layout.addLayout(controls)
        self._show_lead_boxes()
        self.gain.currentTextChanged.connect(lambda name: self.sweep.set_gain(gains[name]))
        for box in (self.leads, *self.lead_boxes):
            box.currentIndexChanged.connect(self._take_choice)

    def next_leads(self) -> None:
        self.leads.setCurrentIndex((self.leads.currentIndex() + 1) % self.leads.count())

    def offer_aimed_leads(self, offered: bool) -> None:
        index = self.leads.findText(AIMED)
        if offered and index < 0 and AIMED in self._sets:
            self.leads.addItem(AIMED)
        elif not offered and index >= 0:
            self.leads.removeItem(index)

    def advance(self) -> None:
        """Draw one frame."""
        sweep = self.sweep
        sweep.advance()
        facts = (
            "Other leads, as one is off" * (sweep.traces != sweep.choices[0]),
            origin(self._monitor.snapshot, sweep.traces.names),
            f"{SPEED_MM_S:g} mm/s",
            f"{sweep.gain_mm_mv:g} mm/mV",
            "excerpts" * sweep.in_excerpts,
        )
        self.caption.set_text(
            " · ".join(filter(None, facts)), "V: ventricular beat. P: paced beat."
        )

    @property
    def _chosen(self) -> tuple[str, ...]:
        names = (box.currentText() for box in self.lead_boxes)
        return tuple(name for name in names if name != _NO_LEAD)

    def _choices(self) -> list[Traces]:
        sets = self._sets | {CHOSEN: self._chosen}
        names = (sets[self.leads.currentText()], *filter(None, self._sets.values()))
        return [traces_of(self._theme, self._system, leads) for leads in names]

    def _show_lead_boxes(self) -> None:
        for box in self.lead_boxes:
            box.setVisible(self.leads.currentText() == CHOSEN)

    def _take_choice(self) -> None:
        self._show_lead_boxes()
        self.sweep.set_choices(self._choices())
        if self._system.has_xyz:  # a file's own lead names mean nothing for the next patient
            remember(lead_set=self.leads.currentText(), leads=self._chosen)


def origin(snapshot: Snapshot, leads: Sequence[str]) -> str:
    """Say if these leads are not measured; else empty."""
    system = snapshot.system
    if off := dict.fromkeys(off for lead in leads for off in spoilt_by(snapshot, lead)):
        return f"Not true without {', '.join(off)}"
    if not system.has_xyz:
        return ""
    if system.twelve_lead_derived and set(leads) & set(TWELVE_LEADS):
        return "Derived leads (Dower)"
    if system.xyz_derived and set(leads) & set(XYZ):
        return f"Derived X, Y, Z ({'Kors' if snapshot.settings.transform == 'kors' else 'Dower'})"
    return "" if leads[0] in (*XYZ, *TWELVE_LEADS) else "Model estimate"


def _lead_sets(system: LeadSystem) -> dict[str, tuple[str, ...]]:
    """What the list offers. The chosen leads are the user's, and so are left empty here."""
    leads = display_leads(system)
    if not system.has_xyz:
        return {CHOSEN: (), RECORDED: leads} if len(leads) > 2 else {RECORDED: leads}
    sets = {CHOSEN: (), VECTOR: XYZ, TWELVE: TWELVE_LEADS}
    aimed = tuple(name for name in leads if name not in (*XYZ, *TWELVE_LEADS))
    return sets | {AIMED: aimed} if aimed else sets
