"""Olimex's P2 sketch. The shield blocks the electrodes' offsets; its filters are not modelled."""

import numpy as np

from vcgcore.devices.emulation.firmware import Firmware, Inputs


class OlimexFirmware(Firmware):
    _counter = 0

    def skip(self, n_samples: int) -> None:
        self._counter += n_samples

    def encode(self, inputs: Inputs) -> bytes:
        n_samples = len(inputs.signal_uv)
        codes = np.clip(np.rint(512 + inputs.signal_uv / self.profile.uv_per_count), 0, 1023)
        codes[inputs.floating] = 1023
        packets = np.empty((n_samples, 17), np.uint8)
        packets[:, :3], packets[:, 16] = (0xA5, 0x5A, 0x02), 0x01
        packets[:, 3] = (self._counter + np.arange(n_samples)) % 256
        packets[:, 4:16] = codes.astype(">u2", order="C").view(np.uint8)
        self._counter += n_samples
        return packets.tobytes()


FIRMWARE = OlimexFirmware
