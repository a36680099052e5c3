"""A known signal, and a device that reads it from an emulator."""

import time
from contextlib import contextmanager

import numpy as np

from vcgcore.devices.amplifier import Mode
from vcgcore.devices.checks.window import Window
from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.leads.names import XYZ
from vcgcore.stream import Block, Gap, StreamInfo

PATIENCE_S = 60


def tones_uv(times_s):
    """X, Y, Z that differ from one another, and from themselves inverted."""
    phase = 2 * np.pi * np.outer(times_s, [1.0, 2.0, 3.0])
    return [500, 800, 300] * (np.sin(phase) + 0.4 * np.cos(2 * phase))


class ArrayFile:
    def __init__(self, samples_uv, rate_hz, leads=XYZ):
        self.info, self.n_samples, self._uv = (
            StreamInfo(rate_hz, leads),
            len(samples_uv),
            samples_uv,
        )

    def read_uv(self, start, stop):
        return self._uv[start:stop]


def tones_file():
    return ArrayFile(tones_uv(np.arange(30_000) / 500), 500.0)


class Rig:
    def __init__(self, emulator, device):
        self.emulator, self.device, self.items = emulator, device, []
        self.info = device.open()

    def read_until(self, done):
        deadline = time.monotonic() + PATIENCE_S
        while not done():
            assert time.monotonic() < deadline, self.device.status
            self.items += self.device.read()

    def read_for(self, seconds):
        wanted = self.device.status.received_samples + seconds * self.info.rate_hz
        self.read_until(lambda: self.device.status.received_samples >= wanted)

    @property
    def gaps(self):
        return [item for item in self.items if isinstance(item, Gap)]

    def raw(self):
        """Since the last gap."""
        after = max(
            (i + 1 for i, item in enumerate(self.items) if isinstance(item, Gap)), default=0
        )
        blocks = self.items[after:]
        off = [np.zeros(b.values.shape, bool) if b.off is None else b.off for b in blocks]
        return Block(np.vstack([block.values for block in blocks]), np.vstack(off))

    def window(self):
        return Window.of(self.device.profile, self.info, self.raw())


@contextmanager
def rig(profile, signal=None, *, speed=20.0, mode=Mode.ECG, **options):
    with Emulator(profile, signal or tones_file(), speed=speed, **options) as emulator:
        device = SerialDevice(emulator.profile, mode)
        try:
            yield Rig(emulator, device)
        finally:
            device.close()


def error_from_tones_uv(xyz_uv, rate_hz):
    """The RMS difference from the tones, at the best shift and without the offsets."""
    second = xyz_uv[-round(rate_hz) :]
    truth = tones_uv(np.arange(len(second)) / rate_hz)
    return min((second - np.roll(truth, shift, 0)).std(0).max() for shift in range(len(second)))
