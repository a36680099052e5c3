"""The number format of Texas Instruments' ADS129x converters."""

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints

FULL_SCALE_COUNTS = 2**23 - 1
ADS1299_REFERENCE_UV = 4.5e6
ADS1299_GAINS = (1, 2, 4, 6, 8, 12, 24)  # by gain code
TEST_SIGNAL_PER_REFERENCE = 2 / 2400  # peak to peak
RAILED_SHARE = 0.9  # as in the OpenBCI GUI


def int24(octets: Ints) -> Floats:
    """(samples, 3 * channels) big-endian two's complement bytes as counts."""
    padded = np.zeros((len(octets), octets.shape[1] // 3, 4), np.uint8)
    padded[..., :3] = octets.reshape(*padded.shape[:2], 3)
    return np.asarray(padded.view(">i4")[..., 0] >> 8, np.float64)


def railed(counts: Floats) -> Bools:
    return np.abs(counts) > RAILED_SHARE * FULL_SCALE_COUNTS
