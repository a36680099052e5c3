"""A null audio device that keeps what it is given: ALSA's file plugin, for real processes."""

import ctypes.util

import numpy as np
import pytest

from vcgcore.alarms.tones import BURSTS

RATE_HZ = 44100
_CONFIGURATION = """
pcm.!default {{
    type plug
    slave {{
        format S16_LE
        rate {rate}
        channels 1
        pcm {{ type file; format raw; file "|cat >> {path}"; slave.pcm {{ type null }} }}
    }}
}}
"""


class Loudspeaker:
    def __init__(self, folder):
        if not ctypes.util.find_library("asound"):
            pytest.skip("ALSA is not installed")
        self._path = folder / "sound.raw"
        self._path.touch()
        self._heard_bytes = 0
        configuration = folder / "asound.conf"
        configuration.write_text(_CONFIGURATION.format(rate=RATE_HZ, path=self._path))
        self.environment = {"ALSA_CONFIG_PATH": str(configuration)}

    def forget(self):
        self._heard_bytes = self._path.stat().st_size // 2 * 2

    def heard(self):
        """The priorities whose pitch has sounded since `forget`."""
        data = self._path.read_bytes()[self._heard_bytes :]
        tenths = np.frombuffer(data, "<i2", len(data) // (RATE_HZ // 5) * (RATE_HZ // 10))
        tenths = tenths.reshape(-1, RATE_HZ // 10).astype(float)
        spectra = np.abs(np.fft.rfft(tenths[tenths.std(axis=1) > 3000]))
        pitches_hz = 10 * spectra.argmax(axis=1)
        return {
            priority
            for priority, burst in BURSTS.items()
            if (np.abs(pitches_hz - burst.pitch_hz) <= 10).any()
        }
