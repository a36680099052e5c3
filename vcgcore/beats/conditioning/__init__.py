"""The measuring path. It has no high-pass at all: the baseline comes from isoelectric points."""

from vcgcore.arrays import Floats
from vcgcore.beats.conditioning.artefacts import DropoutBridge, FlatLeads, SpikeRemover
from vcgcore.beats.conditioning.dropouts import FilledDropouts
from vcgcore.beats.conditioning.mains import MainsRemover
from vcgcore.beats.conditioning.pacing_tails import PacingTails
from vcgcore.beats.conditioning.resampling import Resampler
from vcgcore.leads.names import FRANK_ELECTRODES


class Conditioner:
    """(leads, samples) at the input's rate in; the same leads on the engine's grid out."""

    def __init__(self, rate_hz: float, leads: tuple[str, ...]) -> None:
        is_electrode = [name in FRANK_ELECTRODES for name in leads]
        self._flat = FlatLeads(rate_hz, is_electrode)
        self._dropouts = FilledDropouts(rate_hz, len(leads))
        self._bridge = DropoutBridge(rate_hz, is_electrode)
        self.spikes = SpikeRemover(rate_hz, len(leads))
        self._resampler = Resampler(rate_hz, len(leads))
        self.mains = MainsRemover(len(leads))
        self._tails = PacingTails(len(leads))
        self.rate_hz = self._resampler.rate_hz
        self._to_grid = self.rate_hz / rate_hz

    def push(self, block: Floats) -> Floats:
        stages = self._flat, self._dropouts, self._bridge, self.spikes, self._resampler, self.mains
        for stage in stages:
            block = stage.push(block) if block.size else block
        pulses = [round(edge * self._to_grid) for edge in self.spikes.take_edges()]
        return self._tails.push(block, pulses, int(self.spikes.n_judged * self._to_grid))
