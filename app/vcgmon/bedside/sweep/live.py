"""A sweep that draws a bed's newest samples, in the first of several lead choices with a signal."""

from collections.abc import Sequence

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.messages.snapshot import Phase, Snapshot, display_leads
from vcgcore.results import BeatOrigin
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.sweep.canvas import Sweep, Traces
from vcgmon.bedside.sweep.excerpts import FASTEST_WHOLE_SPEED, Excerpts
from vcgmon.bedside.wording import standby_text
from vcgmon.toolkit.theme import Theme

SILENT_AFTER_S = 2.0
_LETTERS = {BeatOrigin.VENTRICULAR: "V", BeatOrigin.PACED: "P"}


class LiveSweep(Sweep):
    """One lost lead can take all derived ones with it. The later `choices` then stand in."""

    def __init__(self, theme: Theme, monitor: Monitor, choices: Sequence[Traces]) -> None:
        snapshot = monitor.snapshot
        assert snapshot.info is not None
        self._leads = display_leads(snapshot.system)
        super().__init__(theme, snapshot.info.rate_hz, len(self._leads), choices[0])
        self._monitor = monitor
        self._run = monitor.view.run
        self.choices = choices
        self.position = 0  # the next sample to draw
        self._silent_s = 0.0
        self._blank_s = np.zeros(len(self._leads))  # how long each lead has had no true signal
        self._excerpts = Excerpts(self.rate_hz, len(self._leads) + 1)

    @property
    def in_excerpts(self) -> bool:
        return (self._monitor.snapshot.speed or 1.0) > FASTEST_WHOLE_SPEED

    def set_choices(self, choices: Sequence[Traces]) -> None:
        self.choices = choices
        self._show_first_with_signal()

    def start_afresh(self) -> None:
        """Forget the picture, which has grown old while `advance` was not called."""
        self.position = 0
        self._excerpts = Excerpts(self.rate_hz, len(self._leads) + 1)
        self.clear()

    def advance(self) -> None:
        """Draw one frame."""
        snapshot, elapsed_s = self._monitor.snapshot, self._monitor.elapsed_s
        rows = self._take()
        halted = snapshot.paused or snapshot.phase is not Phase.RUNNING
        was_silent = self._silent_s > SILENT_AFTER_S
        self._silent_s = (
            0 if halted or np.isfinite(rows[:, 1:]).any() else self._silent_s + elapsed_s
        )
        if snapshot.phase is Phase.LOST:
            self._silent_s = 2 * SILENT_AFTER_S
        silent = self._silent_s > SILENT_AFTER_S
        if silent and not was_silent:  # a frozen trace would pass for a beating heart
            self.clear()
        if len(rows):
            self._note_blank_leads(rows[:, 1:], snapshot)
        if self.in_excerpts and snapshot.phase is not Phase.LOST:
            rows = self._excerpts.rest(rows) if halted else self._excerpts.take(rows, elapsed_s)
        for time_s, origin in snapshot.status.beat_marks:
            if origin in _LETTERS:
                self.mark_beat(time_s, _LETTERS[origin])
        self.append(rows[:, 1:], rows[:, 0])
        self.set_message(_message(snapshot, silent))

    def _take(self) -> Floats:
        """A row for each new sample: its time, and then the leads. A lost stretch leaves a gap."""
        view = self._monitor.view
        if view.run != self._run:
            self._run = view.run
            self.start_afresh()
        chunk = view.sweep(self.position)
        if chunk is None or chunk.leads != self._leads:
            return np.empty((0, 1 + len(self._leads)))
        if chunk.rate_hz != self.rate_hz:  # thinned for the network
            self.set_rate(chunk.rate_hz)
            self.start_afresh()
        missed = min(chunk.start - self.position, round(chunk.rate_hz)) if self.position else 0
        self.position = chunk.stop
        rows = np.c_[np.arange(chunk.start, chunk.stop) / chunk.rate_hz, chunk.samples_uv]
        return np.concatenate([np.full((missed, rows.shape[1]), np.nan), rows])

    def _note_blank_leads(self, samples_uv: Floats, snapshot: Snapshot) -> None:
        usable = np.asarray(np.isfinite(samples_uv).any(axis=0))
        if snapshot.status.leads_off:
            usable &= [not spoilt_by(snapshot, lead) for lead in self._leads]
        self._blank_s = np.where(usable, 0.0, self._blank_s + len(samples_uv) / self.rate_hz)
        self._show_first_with_signal()

    def _show_first_with_signal(self) -> None:
        has_signal = self._blank_s < SILENT_AFTER_S
        usable = (traces for traces in self.choices if has_signal[list(traces.columns)].any())
        if (traces := next(usable, self.choices[0])) != self.traces:
            self.set_traces(traces)


def spoilt_by(snapshot: Snapshot, lead: str) -> list[str]:
    """The leads that are off and from which `lead` is computed. A flat one still gives a trace."""
    system = snapshot.system
    sources = system.leads[: system.n_vector_leads]
    is_measured = not system.twelve_lead_derived if lead in TWELVE_LEADS else lead in sources
    if is_measured or not system.has_xyz:
        return []
    return [off for off in snapshot.status.leads_off if off in sources]


def _message(snapshot: Snapshot, silent: bool) -> str:
    if snapshot.phase is Phase.LOST:
        return "No contact with the monitor"
    if snapshot.phase is Phase.FAILED:
        return "Monitoring has stopped"
    if snapshot.phase is Phase.ENDED:
        return "End of the recording"
    if snapshot.paused:
        return "Paused"
    return standby_text(snapshot) or "No signal" * silent
