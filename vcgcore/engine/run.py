"""One unbroken run of the engine, from a start or a restart: conditioning, beats, trends."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.conditioning import Conditioner
from vcgcore.beats.views import Viewer
from vcgcore.engine.beat_stage import Beginning, Closed, Found, Piece, Stage
from vcgcore.engine.schedule import Schedule
from vcgcore.engine.trending import Slot, TrendBuilder
from vcgcore.leads.system import LeadSystem, lead_system
from vcgcore.results import Output, Status
from vcgcore.settings import Resume

_FLUSH_S = 4.0  # enough to carry the last sample through every stage
_PIECE_S = 300.0  # filters are slower on more at once, while the measures are quicker


class Run:
    def __init__(
        self,
        rate_hz: float,
        system: LeadSystem,
        schedule: Schedule,
        start_s: float,
        resume: Resume | None,
        new_stage: Callable[[Beginning], Stage],
    ) -> None:
        self._rate_hz, self._schedule, self._leads = rate_hz, schedule, system.leads
        self._conditioner = Conditioner(rate_hz, system.leads)
        self._viewer = Viewer(system)
        self._trends = TrendBuilder(resume, schedule.j_shift_ms(start_s))
        state, grid_hz = self._trends.state, self._conditioner.rate_hz
        self._stage = new_stage(Beginning(system, grid_hz, start_s, state.shapes, state.rhythm))
        self._gaps: list[tuple[float, str]] = []

    @property
    def status(self) -> Status:
        mains = self._conditioner.mains
        return replace(self._stage.status, mains_hz=mains.hz, mains_uv=mains.amplitude_uv)

    def explain(self, start_s: float, reason: str) -> None:
        """Give the reason for a gap that is about to be pushed."""
        self._gaps.append((start_s, reason))

    def push(self, block_uv: Floats) -> Output:
        """Take (leads, samples)."""
        step = round(_PIECE_S * self._rate_hz)
        pieces = (self._piece(block_uv[:, i : i + step]) for i in range(0, block_uv.shape[1], step))
        return self._output(Found.joined(map(self._stage.push, pieces)))

    def finish(self, end_s: float) -> Output:
        padding = np.full((len(self._leads), round(_FLUSH_S * self._rate_hz)), np.nan)
        output = self._output(self._stage.push(self._piece(padding, end_s)))
        unfinished = self._trends.close(end_s, "; still going on at the end")
        return replace(output, events=(*output.events, *unfinished))

    def _piece(self, block_uv: Floats, end_s: float | None = None) -> Piece:
        signal_uv = self._conditioner.push(block_uv)
        gaps, self._gaps = self._gaps, []
        views = self._viewer.push(signal_uv) if signal_uv.size else None
        spikes_s = self._conditioner.spikes.take_s()
        return Piece(signal_uv, views, spikes_s, gaps, self._schedule, end_s)

    def _output(self, found: Found) -> Output:
        points, events = self._trends.build(list(map(self._slot, found.intervals)))
        return Output(
            tuple(found.beats), tuple(points), (*found.events, *events), tuple(found.statuses)
        )

    def _slot(self, closed: Closed) -> Slot:
        schedule, span_s = self._schedule, (closed.start_s, closed.end_s)
        settings = schedule.settings(closed.start_s)
        return Slot(
            **vars(closed),
            settings=settings,
            system=lead_system(self._leads, settings.transform),
            j_shift_ms=schedule.j_shift_ms(closed.end_s),
            wants_reference=schedule.asks_for_reference(*span_s),
            excluded=bool(schedule.excluded(*span_s)),
        )
