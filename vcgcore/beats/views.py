"""What the beat finder looks at, made from conditioned signal by filters alone."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.beats.losses import Gap, LossBridge
from vcgcore.beats.network import FRAME, Features, Network, thinned, whole_numbers
from vcgcore.beats.qrs_band import BandFilter
from vcgcore.beats.tape import Frames, Overlap
from vcgcore.leads.names import FRANK_ELECTRODES
from vcgcore.leads.system import LeadSystem
from vcgcore.results import BEAT_RATE_HZ

_TENTH = BEAT_RATE_HZ // 10  # of a second


class Views(NamedTuple):
    band: Floats  # (leads, samples)
    energy: Floats
    features: Ints  # (frames, leads, features)
    live: Bools
    gaps: list[Gap]  # that are bridged in these views
    signs: Floats | None  # if the network has read the features already


def _on_electrodes(system: LeadSystem) -> bool:
    return system.has_xyz and system.leads[0] in FRANK_ELECTRODES


def n_viewed(system: LeadSystem) -> int:
    """Frank's electrodes are viewed as X, Y, Z: their common reference may be noisy."""
    return len(system.leads) - (len(FRANK_ELECTRODES) - 3) * _on_electrodes(system)


class Viewer:
    def __init__(self, system: LeadSystem) -> None:
        self._system, n_leads = system, n_viewed(system)
        self._bridge, self._tenths = (
            LossBridge(len(system.leads)),
            Frames(len(system.leads), _TENTH),
        )
        self._gaps: list[Gap] = []
        self._previous = Overlap(len(system.leads), 1)
        self._frames = Frames(n_leads, FRAME)
        self._band, self._features = BandFilter(n_leads), Features(n_leads)
        # Without X, Y, Z there is less to measure, so of two processes this one has time to spare.
        self._network = None if system.has_xyz else Network()

    def push(self, signal_uv: Floats) -> Views | None:
        """Take (leads, samples). There are no views until a tenth of a second is complete."""
        signal_uv, gaps = self._bridge.push(signal_uv)
        self._gaps += gaps
        signal_uv = self._tenths.push(signal_uv)
        if not signal_uv.size:
            return None
        gaps, self._gaps = self._gaps, []
        if _on_electrodes(self._system):
            signal_uv = np.vstack([self._xyz(signal_uv), signal_uv[len(FRANK_ELECTRODES) :]])
        features, live = self._features.push(thinned(self._frames.push(signal_uv)))
        counts = whole_numbers(features)
        signs = self._network.push(counts, live) if self._network else None
        return Views(*self._band.push(signal_uv), counts, live, gaps, signs)

    def _xyz(self, signal_uv: Floats) -> Floats:
        """As far as the live electrodes show them. Where those change, a gap hides the step."""
        live = np.isfinite(self._previous.extend(signal_uv))
        changes = np.flatnonzero((live[:, 1:] != live[:, :-1]).any(axis=0))
        xyz_uv = np.full((3, signal_uv.shape[1]), np.nan)
        for change, stop in pairwise([-1, *changes.tolist(), signal_uv.shape[1]]):
            here, piece = live[:, stop], slice(change + 1, stop)
            axes = self._system.axes(here)
            if axes.any():
                xyz_uv[:, piece] = np.einsum("al,ln->an", axes[:, here], signal_uv[here, piece])
        return xyz_uv
