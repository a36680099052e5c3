"""The measuring path. It has no high-pass at all: the baseline comes from isoelectric points."""

from vcgcore.arrays import Floats
from vcgcore.beats.artefacts import FlatLeads, SpikeRemover
from vcgcore.beats.mains import MainsRemover
from vcgcore.beats.resampling import Resampler
from vcgcore.leads.names import FRANK_ELECTRODES


class Conditioner:
    """(leads, samples) at the input's rate in; the same leads on the engine's grid out."""

    def __init__(self, rate_hz: float, leads: tuple[str, ...]) -> None:
        self._flat = FlatLeads(rate_hz, [name in FRANK_ELECTRODES for name in leads])
        self._spikes = SpikeRemover(rate_hz, len(leads))
        self._resampler = Resampler(rate_hz, len(leads))
        self.mains = MainsRemover(len(leads))
        self.rate_hz = self._resampler.rate_hz

    def push(self, block: Floats) -> Floats:
        return self.mains.push(self._resampler.push(self._spikes.push(self._flat.push(block))))
