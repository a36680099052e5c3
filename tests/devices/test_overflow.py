"""A generic board's channel that runs into a limit which nobody has stated."""

import numpy as np
import pytest

from vcgcore.devices.overflow import OverflowMarker
from vcgcore.leads.names import XYZ
from vcgcore.simulation import demo_patient

RATE_HZ = 250


@pytest.fixture(scope="module")
def ecg_uv():
    return np.rint(demo_patient(leads=XYZ, rate_hz=RATE_HZ).read_uv(0, 20 * RATE_HZ))


def marked(counts, block=5):
    marker = OverflowMarker(RATE_HZ, np.ones(counts.shape[1]))
    return np.vstack([marker.mark(counts[at : at + block]) for at in range(0, len(counts), block)])


def drifting(ecg_uv, end_uv):
    """The first channel's offset grows."""
    return ecg_uv + np.rint(np.linspace(0, [end_uv, 0, 0], len(ecg_uv)))


@pytest.mark.parametrize(("step_uv", "offset"), [(1, 0), (5, 512), (20, 2048), (0.05, 0)])
def test_a_sound_signal_is_left_alone(ecg_uv, step_uv, offset):
    assert not marked(np.rint(ecg_uv / step_uv) + offset).any()


def test_pacing_pulses_are_no_wrap(ecg_uv):
    paced = ecg_uv / 4
    paced[100::200], paced[101::200] = 2000, -2000
    assert not marked(np.rint(paced)).any()


@pytest.mark.parametrize(
    ("low", "high", "offset", "end_uv"),
    [
        (-32768, 32767, 0, 40_000),
        (-32767, 32767, 0, -40_000),
        (0, 4095, 2048, -4000),
        (-9000, 9000, 0, 15_000),
    ],
)
def test_a_channel_at_its_limit_is_off(ecg_uv, low, high, offset, end_uv):
    true = drifting(ecg_uv, end_uv) + offset
    off, beyond = marked(np.clip(true, low, high)), (true <= low) | (true >= high)
    assert not (off & ~beyond).any() and off[beyond].mean() > 0.85


@pytest.mark.parametrize("low", [-32768, 0])
def test_a_channel_that_wraps_round_is_off_at_each_leap(ecg_uv, low):
    true = ecg_uv + low + np.array([65_000, 32_000, 32_000])  # X's R waves pass the top
    counts = (true - low) % 65536 + low
    off = marked(counts)
    leaps = np.flatnonzero(np.abs(np.diff(counts[:, 0])) > 30_000) + 1
    assert len(leaps) > 2 and off[leaps, 0].all() and not off[: leaps[0]].any()
    assert not off[:, 1:].any() and (marked(counts, block=1000) == off).all()
