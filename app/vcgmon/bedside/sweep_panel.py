"""The sweep with its choice of leads and gain, fed from a session."""

import math

import numpy as np
from PySide6.QtWidgets import QVBoxLayout, QWidget

from vcgcore.arrays import Floats
from vcgcore.bed import Phase, Session, Snapshot, SweepChunk
from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.leads.system import LeadSystem
from vcgcore.stream import DeviceKind
from vcgmon.bedside.elided_label import ElidedLabel
from vcgmon.bedside.excerpts import FASTEST_WHOLE_SPEED, Excerpts
from vcgmon.bedside.sweep import GAINS_MM_MV, SPEED_MM_S, Sweep, Traces
from vcgmon.toolkit.shortcuts import Key
from vcgmon.toolkit.theme import Theme
from vcgmon.views.controls import choice, control_row

VECTOR, TWELVE, AIMED, RECORDED = "X Y Z", "12 leads", "Aimed leads", "As recorded"
SILENT_AFTER_S = 2.0


class SweepPanel(QWidget):
    def __init__(
        self, theme: Theme, session: Session, system: LeadSystem, first: SweepChunk
    ) -> None:
        super().__init__()
        self._session = session
        self.position = first.start  # the next sample to draw
        self._silent_s = 0.0
        self._rate_hz = first.rate_hz
        self._nothing = first.samples_uv[:0]
        self._excerpts = Excerpts(first.rate_hz, len(first.leads))
        self._sets = _trace_sets(theme, system, first.leads)
        self._shown = next(iter(self._sets))
        self._blank_s = dict.fromkeys(self._sets, 0.0)  # how long each set has had no signal
        self.sweep = Sweep(theme, first.rate_hz, len(first.leads), self._sets[self._shown])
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

    def advance(self, snapshot: Snapshot, speed: float, elapsed_s: float) -> None:
        """Draw one frame."""
        samples_uv = self._nothing
        if (chunk := self._session.sweep(self.position)) is not None:
            samples_uv = chunk.samples_uv
            if chunk.start > self.position:  # never join two stretches as if they were one
                missed = min(chunk.start - self.position, round(chunk.rate_hz))
                gap = np.full((missed, len(chunk.leads)), np.nan)
                samples_uv = np.concatenate([gap, samples_uv])
            self.position = chunk.stop
        halted = snapshot.paused or snapshot.phase is not Phase.RUNNING
        was_silent = self._silent_s > SILENT_AFTER_S
        self._silent_s = (
            0 if halted or np.isfinite(samples_uv).any() else self._silent_s + elapsed_s
        )
        silent = self._silent_s > SILENT_AFTER_S
        if silent and not was_silent:  # a frozen trace would pass for a beating heart
            self.sweep.clear()
        self._watch_sets(samples_uv)
        in_excerpts = speed > FASTEST_WHOLE_SPEED
        if in_excerpts:
            samples_uv = self._excerpts.take(samples_uv, 0.0 if halted else elapsed_s)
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

    def _watch_sets(self, samples_uv: Floats) -> None:
        if len(samples_uv):
            known = np.isfinite(samples_uv)
            for name, traces in self._sets.items():
                blank_s = self._blank_s[name] + len(samples_uv) / self._rate_hz
                self._blank_s[name] = 0.0 if known[:, traces.columns].any() else blank_s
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
        if shown == AIMED:
            return "Model estimate"
        if shown == TWELVE and system.twelve_lead_derived:
            return "Derived from X, Y, Z (Dower)"
        if shown == VECTOR and system.xyz_derived:
            method = "Kors" if snapshot.settings.transform == "kors" else "inverse Dower"
            return f"Derived from 12 leads ({method})"
        return "Simulated" if snapshot.kind is DeviceKind.SIMULATED else "Measured"


def _message(snapshot: Snapshot, silent: bool) -> str:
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
