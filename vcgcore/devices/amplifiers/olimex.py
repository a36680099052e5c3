"""Olimex SHIELD-EKG-EMG and ModularEEG, packet format P2. Protocol: Olimex's demo sketch."""

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.devices.amplifier import Amplifier
from vcgcore.devices.framing import CountedFrames

_TOP_COUNT = 1023
_MID_COUNT = 512
_SUPPLY_UV = 3.3e6
_GAIN = 356  # the trimmer at 10; as shipped, near 80, the shield clips a normal QRS


class OlimexDecoder(CountedFrames):
    size = 17
    first_byte = 0xA5
    counter_offset = 3

    def well_formed(self, frames: Ints) -> Bools:
        header = (frames[:, 1] == 0x5A) & (frames[:, 2] == 2)
        return np.asarray(header & (frames[:, 4:16:2] <= _TOP_COUNT >> 8).all(axis=1))

    def unpack(self, frames: Ints) -> tuple[Floats, Bools]:
        codes = frames[:, 4:16:2] * 256.0 + frames[:, 5:16:2]
        return codes - _MID_COUNT, (codes <= 1) | (codes >= _TOP_COUNT - 1)


class Olimex(Amplifier):
    label = "Olimex SHIELD-EKG-EMG"
    n_channels = 6
    usual_baud = 57600
    usual_rate_hz = 250.0  # the sketch says 256, but its timer ticks every 4 ms
    usual_uv_per_count = _SUPPLY_UV / (_TOP_COUNT + 1) / _GAIN
    known_polarity = False  # the one public capture is inverted, and its wiring unknown
    high_pass_hz = 0.16
    warnings = (
        "The Olimex shield is unfit for ST measurement: its filters distort the ST segment, "
        "and its gain is unknown until calibrated.",
    )
    silence_remedy = "check that the Arduino has power and runs the P2 sketch"
    electrode_pin = "shield {} +"
    bipolar_pins = "shield {}"
    reference_pin = "every shield −"
    ground_pin = "DRL"

    def decoder(self) -> OlimexDecoder:
        return OlimexDecoder()


DRIVER = Olimex
