"""A signal file as electrodes on a patient, wired to a board as a profile says."""

from collections.abc import Collection
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from vcgcore.arrays import Floats
from vcgcore.devices.emulation.firmware import Inputs
from vcgcore.devices.profile import Profile
from vcgcore.errors import InputError
from vcgcore.leads.montage import MONTAGES
from vcgcore.leads.montage_dipole import lead_vectors
from vcgcore.leads.names import FRANK_ELECTRODES
from vcgcore.leads.system import LeadSystem, lead_system
from vcgcore.leads.transforms import FRANK, KORS
from vcgcore.stream import SignalFile

# Against the reference. Some exceed the ±187 mV that an ADS1299 takes at its default gain.
OFFSETS_UV = 1000.0 * np.array([240, -35, 60, -290, 15, 110, -80, 205, 45])
IMPEDANCES_OHM = 1000.0 * np.array([6, 9, 14, 7, 11, 18, 5, 8, 12])
NOISE_UV = 0.7
_CHUNK_S = 20.0
_MARGIN_S = 0.2
_KEPT_CHUNKS = 8


def electrode_potentials(system: LeadSystem, leads_uv: Floats, montage: str) -> Floats:
    """(samples, inputs) that give the file's own 12 leads back, or else its X, Y, Z."""
    xyz, weights = system.xyz(leads_uv), MONTAGES[montage].weights
    if montage == "xyz":
        return xyz
    if montage == "12-lead" and not system.twelve_lead_derived:
        return np.asarray(system.eight_leads(leads_uv) @ np.linalg.pinv(weights).T)
    to_xyz = FRANK if montage == "frank" else KORS @ weights
    if montage == "frank" and FRANK_ELECTRODES[0] in system.leads:
        first = leads_uv[:, [system.leads.index(name) for name in FRANK_ELECTRODES]]
    else:
        first = xyz @ lead_vectors(montage).T
    return np.asarray(first + (xyz - first @ to_xyz.T) @ np.linalg.pinv(to_xyz).T)


class WiredPatient:
    """The file repeats for ever. Where it has no data, the electrodes are off."""

    def __init__(self, file: SignalFile, profile: Profile) -> None:
        if file.n_samples < file.info.rate_hz:
            raise InputError("the file is too short to play: it needs at least 1 s")
        self._file = file
        self._profile = profile
        self._system = lead_system(file.info.leads)
        if not self._system.has_xyz:
            raise InputError(
                "an amplifier cannot be emulated from this file: it needs X, Y and Z, the 12 leads "
                f"or Frank's electrodes, and has {', '.join(self._system.leads[:12])}; "
                "'vcgmon --replay' plays it as it is"
            )
        self._rate_hz = 0.0
        self._chunks: dict[int, Floats] = {}
        self._noise = np.random.default_rng(0)

    def inputs(self, start: int, n_samples: int, rate_hz: float, off: Collection[str]) -> Inputs:
        profile = self._profile
        n_channels = max(min(profile.board.n_channels, 8), len(profile.channels))
        signal_uv = np.full((n_samples, n_channels), np.nan)
        signal_uv[:, profile.columns] = self._read(start, n_samples, rate_hz)
        signal_uv[:, [column for column, name in enumerate(profile.channels) if name in off]] = (
            np.nan
        )
        open_circuit = np.isnan(signal_uv)
        return Inputs(
            first_sample=start,
            signal_uv=np.where(open_circuit, 0.0, signal_uv),
            offset_uv=np.resize(OFFSETS_UV, n_channels),
            impedance_ohm=np.resize(IMPEDANCES_OHM, n_channels),
            open_circuit=open_circuit,
            reference_off=profile.reference in off,
        )

    def _read(self, start: int, n_samples: int, rate_hz: float) -> Floats:
        if rate_hz != self._rate_hz:
            self._rate_hz, self._chunks = rate_hz, {}
        ratio = Fraction(rate_hz / self._file.info.rate_hz).limit_denominator(1000)
        up, down = ratio.numerator, ratio.denominator
        length = self._file.n_samples * up // down
        size = up * max(1, round(_CHUNK_S * rate_hz / up))
        pieces = []
        while n_samples:
            index, within = divmod(start % length, size)
            if index not in self._chunks:
                if len(self._chunks) >= _KEPT_CHUNKS:
                    del self._chunks[next(iter(self._chunks))]
                chunk = self._resampled(index * size // up, size // up, up, down)
                self._chunks[index] = chunk[: length - index * size]
            pieces.append(self._chunks[index][within : within + n_samples])
            start, n_samples = start + len(pieces[-1]), n_samples - len(pieces[-1])
        return np.concatenate(pieces)

    def _resampled(self, first: int, count: int, up: int, down: int) -> Floats:
        """The wired channels, for `count` steps of `down` file samples from step `first`."""
        margin = int(_MARGIN_S * self._file.info.rate_hz / down) + 1
        before = min(margin, first)
        leads_uv = self._file.read_uv((first - before) * down, (first + count + margin) * down)
        channels_uv = self._channels(leads_uv[:, list(self._system.columns)])
        if up != down:
            level = np.nan_to_num(channels_uv[0])  # the filter's gain ripple would modulate it
            channels_uv = level + resample_poly(channels_uv - level, up, down, padtype="edge")
        channels_uv = channels_uv[before * up : (before + count) * up]
        return channels_uv + self._noise.normal(0.0, NOISE_UV, channels_uv.shape)

    def _channels(self, leads_uv: Floats) -> Floats:
        profile = self._profile
        names = MONTAGES[profile.montage].inputs
        potentials = electrode_potentials(self._system, leads_uv, profile.montage)
        if profile.reference:
            potentials = potentials - potentials[:, [names.index(profile.reference)]]
        return potentials[:, [names.index(name) for name in profile.wired]] / profile.corrections
