"""Loss and rate by the host's clock, with arrivals scripted so that no real time passes."""

import numpy as np
import pytest

from vcgcore.devices.amplifier import Packets
from vcgcore.devices.timing import BurstWatch, LossClock, rounded_rate_hz

RATE_HZ = 250.0


def steady(first, seconds, rate_hz=RATE_HZ, start_s=None):
    """(arrival, first sample, count), five samples at a time."""
    start_s = first / RATE_HZ if start_s is None else start_s
    steps = range(0, round(seconds * rate_hz), 5)
    return [(start_s + (step + 5) / rate_hz, first + step, 5) for step in steps]


def run(arrivals, modulus=256):
    """The clock, and each gap as (samples given before it, its length)."""
    clock, given, expected = LossClock(RATE_HZ), [], 0
    for now_s, first, count in arrivals:
        lost = np.zeros(count, int)
        lost[0], expected = (first - expected) % modulus, first + count
        packets = Packets(np.zeros((count, 1)), lost, np.zeros((count, 1), bool))
        given += clock.add(packets, now_s, modulus)
    lost = np.concatenate([packets.lost_before for packets in given])
    assert len(lost) == sum(count for *_, count in arrivals)
    return clock, [(int(place), int(lost[place])) for place in np.flatnonzero(lost)]


@pytest.mark.parametrize("n_lost", [3, 200, 256, 300, 512, 700])
def test_the_clock_counts_the_counter_s_wraps(n_lost):
    assert run(steady(0, 2) + steady(500 + n_lost, 2))[1] == [(500, n_lost)]


def test_without_a_counter_the_clock_alone_counts():
    [(place, n_lost)] = run(steady(0, 2) + steady(900, 2), modulus=1)[1]
    assert place == 500
    assert n_lost == pytest.approx(400, abs=2)


@pytest.mark.parametrize("modulus", [1, 256])
@pytest.mark.parametrize("stall_samples", [150, 256, 1280])
def test_a_stalled_host_loses_nothing(modulus, stall_samples):
    resumed_s = 2 + stall_samples / RATE_HZ
    backlog = [(resumed_s + n / 5000, 500 + n, 2) for n in range(0, stall_samples, 2)]
    after = steady(500 + stall_samples, 8, start_s=backlog[-1][0])
    clock, gaps = run(steady(0, 2) + backlog + after, modulus)
    assert gaps == []
    assert not clock.meter.mismatch


def test_a_damaged_packet_within_a_backlog_is_one_lost_sample():
    backlog = [(6.0, 500, 100), (6.02, 601, 400), (6.04, 1001, 509)]
    assert run(steady(0, 2) + backlog + steady(1510, 1))[1] == [(600, 1)]


def test_overflow_during_a_stall_is_placed_after_the_backlog():
    assert run([*steady(0, 2), (7.0, 500, 120), *steady(1750, 2)])[1] == [(620, 1130)]


@pytest.mark.parametrize("modulus", [1, 256])
def test_bursts_and_haste_are_no_loss(modulus):
    bursts = [(1.024 * (n + 1), 256 * n, 256) for n in range(20)]
    assert run(bursts, modulus)[1] == []
    assert run(steady(0, 2, rate_hz=5000), modulus)[1] == []


def test_a_day_of_drift_is_not_saved_up_for_the_next_gap():
    slow = [(n / 249.9, n, 25) for n in range(0, 500_000, 25)]  # 0.8 s behind by the end
    assert run(slow + steady(500_001, 1, start_s=500_001 / 249.9))[1] == [(500_000, 1)]


@pytest.mark.parametrize(("true_hz", "mismatch"), [(250.3, False), (256, True), (125, True)])
def test_the_true_rate_is_measured_through_jitter(true_hz, mismatch):
    arrivals = steady(0, 12, true_hz)
    delays_s = np.random.default_rng(1).exponential(0.02, len(arrivals))
    times_s = np.maximum.accumulate([now_s for now_s, *_ in arrivals] + delays_s)
    clock, gaps = run([(now_s, *rest) for now_s, (_, *rest) in zip(times_s, arrivals, strict=True)])
    assert clock.meter.rate_hz == pytest.approx(true_hz, rel=0.003)
    assert (clock.meter.mismatch, gaps) == (mismatch, [])


def test_a_measured_rate_is_rounded_to_a_usual_one_only_if_it_is_near():
    assert list(map(rounded_rate_hz, (255.4, 250.6, 244.14, 976.6))) == [256, 250, 244, 977]


@pytest.mark.parametrize(
    ("every_s", "lost", "bursting"), [(0.5, 0, True), (0.5, 90, False), (4, 0, False)]
)
def test_dropouts_and_rare_pauses_are_no_bursts(every_s, lost, bursting):
    watch, packets = BurstWatch(), Packets(np.zeros((1, 1)), np.array([lost]), np.zeros((1, 1)))
    for n in range(20):
        watch.add(packets, 0.45, n * every_s)
    assert watch.bursting(19 * every_s) == bursting
    assert not watch.bursting(19 * every_s + 10)
