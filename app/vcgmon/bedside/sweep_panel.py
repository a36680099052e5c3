"""The sweep with its choice of leads and gain."""

import math

import numpy as np
from PySide6.QtWidgets import QVBoxLayout, QWidget

from vcgcore.arrays import Floats
from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.leads.system import LeadSystem
from vcgcore.messages.snapshot import Phase, Snapshot, display_leads
from vcgcore.messages.view import BedView
from vcgcore.stream import DeviceKind
from vcgmon.bedside.excerpts import FASTEST_WHOLE_SPEED, Excerpts
from vcgmon.bedside.sweep import GAINS_MM_MV, SPEED_MM_S, Sweep, Traces
from vcgmon.toolkit.labels import ElidedLabel
from vcgmon.toolkit.shortcuts import Key
from vcgmon.toolkit.theme import Theme
from vcgmon.views.controls import choice, control_row

VECTOR, TWELVE, AIMED, RECORDED = "X Y Z", "12 leads", "Aimed leads", "As recorded"
SILENT_AFTER_S = 2.0


class SweepPanel(QWidget):
    def __init__(self, theme: Theme, view: BedView, snapshot: Snapshot) -> None:
        super().__init__()
        assert snapshot.info is not None
        self._view = view
        self._run = view.run
        self.position = 0  # the next sample to draw
        self._silent_s = 0.0
        self._rate_hz = snapshot.info.rate_hz
        self._leads = leads = display_leads(snapshot.system)
        self._nothing: Floats = np.empty((0, len(leads)))
        self._excerpts = Excerpts(self._rate_hz, len(leads))
        self._sets = _trace_sets(theme, snapshot.system, leads)
        self._shown = next(iter(self._sets))
        self._blank_s = dict.fromkeys(self._sets, 0.0)  # how long each set has had no signal
        self.sweep = Sweep(theme, self._rate_hz, len(leads), self._sets[self._shown])
        self.leads = choice(f"Leads ({Key.LEADS.text})", dict.fromkeys(self._sets, ""))
        self.leads.currentTextChanged.connect(self._show_leads)
        gains = {"Auto gain": None} | {f"{gain:g} mm/mV": gain for gain in GAINS_MM_MV}
        self.gain = choice("Gain", dict.fromkeys(gains, ""))
        self.gain.currentTextChanged.connect(lambda name: self.sweep.set_gain(gains[name]))
        self.caption = ElidedLabel("muted")

        controls = control_row(self.leads, self.gain)
        controls.addWidget(self.caption, 1)
        controls.setContentsMargins(0, 3, 0, 0)
        controls.setSpacing(6)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.sweep, 1)
        layout.addLayout(controls)
        self.leads.setVisible(len(self._sets) > 1)

    def next_leads(self) -> None:
        self.leads.setCurrentIndex((self.leads.currentIndex() + 1) % self.leads.count())

    def advance(self, snapshot: Snapshot, elapsed_s: float) -> None:
        """Draw one frame."""
        samples_uv = self._take()
        halted = snapshot.paused or snapshot.phase is not Phase.RUNNING
        was_silent = self._silent_s > SILENT_AFTER_S
        self._silent_s = (
            0 if halted or np.isfinite(samples_uv).any() else self._silent_s + elapsed_s
        )
        if snapshot.phase is Phase.LOST:
            self._silent_s = 2 * SILENT_AFTER_S
        silent = self._silent_s > SILENT_AFTER_S
        if silent and not was_silent:  # a frozen trace would pass for a beating heart
            self.sweep.clear()
        self._watch_sets(samples_uv, snapshot)
        in_excerpts = (snapshot.speed or 1.0) > FASTEST_WHOLE_SPEED
        if in_excerpts and snapshot.phase is not Phase.LOST:
            excerpts = self._excerpts
            samples_uv = (
                excerpts.rest(samples_uv) if halted else excerpts.take(samples_uv, elapsed_s)
            )
        self.sweep.append(samples_uv)
        self.sweep.set_message(_message(snapshot, silent))
        chosen = self.leads.currentText()
        facts = [
            *[f"No {chosen}: a lead is off"] * (self._shown != chosen),
            self._origin(snapshot),
            f"{SPEED_MM_S:g} mm/s",
            f"{self.sweep.gain_mm_mv:g} mm/mV",
            *(["excerpts"] if in_excerpts else []),
        ]
        self.caption.set_text(" · ".join(facts))

    def _take(self) -> Floats:
        """The new samples. Two stretches are never joined as if they were one."""
        if self._view.run != self._run:
            self._run, self.position = self._view.run, 0
            self.sweep.clear()
        chunk = self._view.sweep(self.position)
        if chunk is None or chunk.leads != self._leads:
            return self._nothing
        if chunk.rate_hz != self._rate_hz:  # thinned for the network
            self._rate_hz = chunk.rate_hz
            self._excerpts = Excerpts(chunk.rate_hz, len(chunk.leads))
            self.sweep.set_rate(chunk.rate_hz)
        missed = min(chunk.start - self.position, round(chunk.rate_hz)) if self.position else 0
        self.position = chunk.stop
        return np.concatenate([np.full((missed, len(chunk.leads)), np.nan), chunk.samples_uv])

    def _watch_sets(self, samples_uv: Floats, snapshot: Snapshot) -> None:
        if len(samples_uv):
            known = np.isfinite(samples_uv)
            for name, traces in self._sets.items():
                blank_s = self._blank_s[name] + len(samples_uv) / self._rate_hz
                usable = known[:, traces.columns].any() and not _spoilt_by(snapshot, name)
                self._blank_s[name] = 0.0 if usable else blank_s
            self._show_leads()

    def _show_leads(self) -> None:
        """One lost lead can take all of a derived set with it. Those that remain then stand in."""
        names = (self.leads.currentText(), *self._sets)
        name = next((name for name in names if self._blank_s[name] < SILENT_AFTER_S), names[0])
        if name != self._shown:
            self._shown = name
            self.sweep.set_traces(self._sets[name])

    def _origin(self, snapshot: Snapshot) -> str:
        system, shown = snapshot.system, self._shown
        if off := _spoilt_by(snapshot, shown):
            return f"Not true without {', '.join(off)}"
        if shown == AIMED:
            return "Model estimate"
        if shown == TWELVE and system.twelve_lead_derived:
            return "Derived from X, Y, Z (Dower)"
        if shown == VECTOR and system.xyz_derived:
            method = "Kors" if snapshot.settings.transform == "kors" else "inverse Dower"
            return f"Derived from 12 leads ({method})"
        return "Simulated" if snapshot.kind is DeviceKind.SIMULATED else "Measured"


def _spoilt_by(snapshot: Snapshot, name: str) -> list[str]:
    """The leads that a derived set needs and that are off. A flat one still gives a trace."""
    if name == RECORDED or not snapshot.status.leads_off:
        return []
    system = snapshot.system
    vector_leads = system.leads[: system.n_vector_leads]
    measured = (
        not system.twelve_lead_derived if name == TWELVE else name == VECTOR and vector_leads == XYZ
    )
    return [] if measured else [lead for lead in snapshot.status.leads_off if lead in vector_leads]


def _message(snapshot: Snapshot, silent: bool) -> str:
    if snapshot.phase is Phase.LOST:
        return "No contact with the monitor"
    if snapshot.phase is Phase.FAILED:
        return "Monitoring has stopped"
    if snapshot.phase is Phase.ENDED:
        return "End of the recording"
    return "Paused" if snapshot.paused else "No signal" if silent else ""


def _trace_sets(theme: Theme, system: LeadSystem, leads: tuple[str, ...]) -> dict[str, Traces]:
    def traces(names: tuple[str, ...], colours: tuple[str, ...] = ()) -> Traces:
        rows = math.ceil(len(names) / min(math.ceil(len(names) / 3), 4))
        colours = colours or (theme.good,) * len(names)
        return Traces(names, tuple(map(leads.index, names)), colours, rows)

    if not system.has_xyz:
        return {RECORDED: traces(leads)}
    sets = {VECTOR: traces(XYZ, theme.axes), TWELVE: traces(TWELVE_LEADS)}
    if aimed := tuple(name for name in leads if name not in (*XYZ, *TWELVE_LEADS)):
        sets[AIMED] = traces(aimed)
    return sets
