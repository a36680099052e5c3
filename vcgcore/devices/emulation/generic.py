"""A home-built board that prints whole numbers, separated by commas."""

import numpy as np

from vcgcore.devices.emulation.firmware import Firmware, Inputs

_RANGE_UV = 400_000.0
_OFFSET_SHARE = 0.03  # shorter numbers, so that six columns fit into 115200 baud


class GenericFirmware(Firmware):
    _counter = 0

    def skip(self, n_samples: int) -> None:
        self._counter += n_samples

    def encode(self, inputs: Inputs) -> bytes:
        volts_uv = inputs.signal_uv + _OFFSET_SHARE * inputs.offset_uv
        volts_uv = np.where(inputs.floating, _RANGE_UV, volts_uv)[:, : len(self.profile.channels)]
        rows = np.rint(volts_uv / self.profile.uv_per_count).astype(np.int64)
        if modulus := self.profile.counter_modulus:
            rows = np.column_stack([(self._counter + np.arange(len(rows))) % modulus, rows])
        self._counter += len(rows)
        line = b",".join([b"%d"] * rows.shape[1]) + b"\r\n"
        return line * len(rows) % tuple(rows.ravel().tolist())


FIRMWARE = GenericFirmware
