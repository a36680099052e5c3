"""Time stamps as computers write them, with and without a stated rate and a counter."""

import numpy as np
import pytest

from vcgcore.errors import InputError
from vcgcore.formats.raw import from_memory
from vcgcore.formats.tables import clock_course
from vcgcore.formats.tables.timing import Counter, Stamps, find_timing, stamps_of

N = 12_000
SAMPLES = np.arange(N)


def stalled(t, lengths_s=(0.25, 0.6, 1.5, 0.05), catch_up=0.0):
    for start_s, length_s in zip((2, 7, 12, 20), lengths_s, strict=True):
        t = np.where(t >= start_s, np.maximum(t, start_s + length_s + catch_up * (t - start_s)), t)
    return t


def frozen(t):
    for start_s, length_s in ((2, 0.25), (7, 0.6), (12, 1.5)):
        t = np.where((t >= start_s) & (t < start_s + length_s), start_s, t)
    return t


def bunched(t, shortest_s, longest_s):
    random = np.random.default_rng(3)
    reads_s = random.uniform(shortest_s, longest_s, 9000).cumsum()
    return reads_s[np.searchsorted(reads_s, t)] + np.arange(len(t)) * 1e-9


CLOCKS = {
    "exact": lambda t: t,
    "stalls": stalled,
    "stalls that catch up slowly": lambda t: stalled(t, (0.25, 0.4, 0.3, 0.1), 0.7),
    "freezes": frozen,
    "small bunches": lambda t: bunched(t, 0.01, 0.05),
    "large bunches": lambda t: bunched(t, 0.3, 0.5),
    "ticks of Windows": lambda t: np.floor(t * 64) / 64,
    "late by chance": lambda t: np.maximum.accumulate(
        t + np.random.default_rng(4).exponential(0.003, len(t))
    ),
    "jitter and stalls": lambda t: stalled(t + np.random.default_rng(5).uniform(0, 0.0015, len(t))),
    "slow by 100 ppm": lambda t: stalled(t * 1.0001),
}


def timed(stamps_s, stated_hz=(500,), kept=SAMPLES, counter=None):
    """The timing, and the number of the sample that each place of the signal holds."""
    numbers = counter and Counter(lambda a, b: counter(kept)[a:b].astype(float), True)
    stamps = stamps_s if isinstance(stamps_s, Stamps) else stamps_of(1.7e9 + stamps_s, 1.0)
    timing = find_timing(from_memory([kept]), len(kept), stated_hz, stamps, numbers)
    return timing, timing.read_counts([0], 0, timing.n_samples)[:, 0]


@pytest.mark.parametrize("stated_hz", [(), (500,), (250, 500)])
@pytest.mark.parametrize("clock", CLOCKS)
def test_an_uneven_clock_changes_neither_rate_nor_length(clock, stated_hz):
    timing, _ = timed(CLOCKS[clock](SAMPLES / 500), stated_hz)
    if clock == "large bunches" and not stated_hz:
        assert timing.rate_hz in (None, 500)
    else:
        assert timing.rate_hz == pytest.approx(500, rel=0 if stated_hz else 2e-4)
    assert (timing.n_samples, timing.warnings) == (N, [])


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_real_pause_shows_through_it(clock):
    kept = np.delete(SAMPLES, range(8000, 9000))
    timing, held = timed(CLOCKS[clock](SAMPLES / 500)[kept], kept=kept)
    assert timing.n_samples == pytest.approx(N, abs=10 if "bunches" in clock else 2)
    assert np.flatnonzero(np.isnan(held))[0] == 8000
    assert len(timing.warnings) == 1


@pytest.mark.parametrize("n_lost", [1, 100, 256, 300, 512, 2000])
@pytest.mark.parametrize("clock", ["exact", "stalls", "small bunches", "late by chance"])
def test_stamps_show_what_a_wrapped_counter_hides(clock, n_lost):
    kept = np.delete(SAMPLES, [500, 501, *range(8000, 8000 + n_lost)])
    _, held = timed(CLOCKS[clock](SAMPLES / 500)[kept], kept=kept, counter=lambda n: n % 256)
    assert len(held) == N
    np.testing.assert_array_equal(held[kept], kept)


@pytest.mark.parametrize("counter", [lambda n: n + 70, lambda n: n % 1000, lambda n: n // 10])
def test_a_counter_outweighs_a_clock_that_is_set_forward(counter):
    timing, _ = timed(SAMPLES / 500 + 0.3 * (SAMPLES >= 5000), counter=counter)
    assert timing.n_samples == N
    assert "jumps at sample 5001 with no sample lost" in timing.warnings[0]


@pytest.mark.parametrize("back_s", [0.005, 0.4, 10, 3600])
@pytest.mark.parametrize("stated_hz", [(), (500,)])
def test_a_clock_that_is_set_back_loses_nothing(back_s, stated_hz):
    timing, _ = timed(SAMPLES / 500 - back_s * (SAMPLES >= 5000), stated_hz)
    assert (timing.rate_hz, timing.n_samples) == (500, N)
    assert "steps back at sample 5001" in timing.warnings[0]


@pytest.mark.parametrize(("before_s", "n_samples"), [(7190, N), (7000, N + 3600 * 500)])
def test_an_hour_skipped_on_the_hour_is_summer_time(before_s, n_samples):
    times_s = before_s + SAMPLES / 500 + 3600 * (SAMPLES >= 5000)
    timing, _ = timed(Stamps(lambda a, b: times_s[a:b], 1.0, is_wall_clock=True))
    assert (timing.n_samples, len(timing.warnings)) == (n_samples, 1)


def test_one_wild_stamp_is_no_gap():
    assert timed(SAMPLES / 500 + 500.0 * (SAMPLES == 700))[0].n_samples == N


@pytest.mark.parametrize(
    ("stated_hz", "clock", "rate_hz", "told"),
    [
        (512, "stalls", 512, "read at the stated 512 Hz"),
        (250, "exact", 500, "not the stated 250"),
        (250, "small bunches", None, "it states 250 Hz, and its time stamps run at"),
    ],
)
def test_stamps_against_a_stated_rate(stated_hz, clock, rate_hz, told):
    timing, _ = timed(CLOCKS[clock](SAMPLES / 500), (stated_hz,))
    assert (timing.rate_hz, timing.n_samples) == (rate_hz, N)
    assert told in "".join(timing.warnings) + timing.doubt


@pytest.mark.parametrize("order", [SAMPLES[::-1], np.random.default_rng(6).permutation(N)])
def test_rows_out_of_order_are_refused(order):
    with pytest.raises(InputError, match="sort the rows"):
        timed(order / 500)


def test_a_long_column_is_followed_in_pieces(monkeypatch):
    monkeypatch.setattr(clock_course, "_PIECE_ROWS", 3600)  # a stall lies across the first seam
    kept = np.delete(SAMPLES, [7200, 7201, 11_000])
    timing, held = timed(stalled(SAMPLES / 500)[kept], (), kept)
    assert timing.rate_hz == 500
    np.testing.assert_array_equal(held[kept], kept)
