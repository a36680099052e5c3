"""The measuring path. It has no high-pass at all: the baseline comes from isoelectric points."""

from vcgcore.arrays import Floats
from vcgcore.beats.artefacts import DropoutBridge, FlatLeads, SpikeRemover
from vcgcore.beats.mains import MainsRemover
from vcgcore.beats.resampling import Resampler
from vcgcore.leads.names import FRANK_ELECTRODES


class Conditioner:
    """(leads, samples) at the input's rate in; the same leads on the engine's grid out."""

    def __init__(self, rate_hz: float, leads: tuple[str, ...]) -> None:
        is_electrode = [name in FRANK_ELECTRODES for name in leads]
        self._flat = FlatLeads(rate_hz, is_electrode)
        self._bridge = DropoutBridge(rate_hz, is_electrode)
        self.spikes = SpikeRemover(rate_hz, len(leads))
        self._resampler = Resampler(rate_hz, len(leads))
        self.mains = MainsRemover(len(leads))
        self.rate_hz = self._resampler.rate_hz

    def push(self, block: Floats) -> Floats:
        for stage in (self._flat, self._bridge, self.spikes, self._resampler, self.mains):
            block = stage.push(block) if block.size else block
        return block
