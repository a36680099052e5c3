import zlib

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from vcgcore.messages import commands, news
from vcgcore.messages.codec import VERSION, MessageError, decode_message, decode_order, encode
from vcgcore.messages.packing import Packed
from vcgcore.messages.publisher import thin_sweep
from vcgcore.messages.snapshot import SweepChunk
from vcgcore.messages.view import BedView


def raw(*parts):
    return bytes([VERSION]) + msgspec.msgpack.encode(parts)


@given(arrays(float, (7, 3), elements=st.floats(-1e6, 1e6) | st.just(np.nan)))
def test_arrays_come_back_exactly_or_to_half_a_step(values):
    np.testing.assert_array_equal(Packed.of(values).unpacked(7, 3), values)
    np.testing.assert_allclose(Packed.of(values, 0.5).unpacked(7, 3), values, atol=0.32)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no version"),
        (b"\x80\x04K\x01.", "no version"),
        (bytes([VERSION + 1]), "newer version"),
        (bytes([VERSION]) * 2**22, "too large"),
        (raw("stay", "here", ["Explode"]), "malformed"),
        (raw("stay", "here", ["AskMoment", float("nan")]), "malformed"),
        (raw("stay", "here", ["SetLimits", {"rate_low_bpm": 0}]), "low rate limit"),
        (bytes([VERSION]) + b"\x91" * 100_000, "malformed"),
    ],
    ids=range(8),
)
def test_bad_bytes_are_refused_with_their_cause(data, cause):
    with pytest.raises(MessageError, match=cause):
        decode_order(data)


def test_the_first_versions_bytes_still_mean_the_same():
    kept = b"\x01\x93\xa1s\xa4desk\x92\xabAcknowledge\x91\xa9ischaemia"
    assert decode_order(kept) == commands.Order("s", "desk", commands.Acknowledge(("ischaemia",)))


@pytest.mark.parametrize("rows", [10, 2**24])
def test_an_array_that_inflates_beyond_its_shape_is_refused(rows):
    bomb = Packed(rows, 1, 1.0, zlib.compress(bytes(2**24)))
    with pytest.raises(MessageError):
        BedView(print).receive(news.Message("s", "r", 0, news.Sweep(0, 250.0, ("X",), bomb)))


@settings(max_examples=300)
@given(st.data())
def test_a_damaged_message_is_refused_or_harmless(told, data):
    by_kind = {
        type(decode_message(message).news): message for message in told[1][-40:] + told[1][:9]
    }
    by_kind[news.Point] = max(told[1], key=lambda message: b"Point" in message[:80])
    view = BedView(lambda _: None)
    for message in by_kind.values():
        damaged = bytearray(message)
        damaged[data.draw(st.integers(55, len(damaged) - 1))] = data.draw(st.integers(0, 255))
        try:
            view.receive(decode_message(bytes(damaged)))
        except MessageError as error:
            assert "\n" not in str(error)
    if snapshot := view.snapshot():
        assert np.isfinite([snapshot.time_s, *snapshot.numerics.values.values()]).all()


def test_the_thin_sweep_keeps_a_spike_and_joins_up():
    samples_uv = np.zeros((103, 1))
    samples_uv[41] = -2000
    sweep, position = thin_sweep(SweepChunk(1001, 1000.0, ("X",), samples_uv))
    thin_uv = sweep.samples_uv.unpacked(None, 1)
    assert (sweep.start, sweep.rate_hz, position, len(thin_uv)) == (251, 250, 1104, 25)
    assert thin_uv.min() == -2000 and len(encode(sweep)) < 80
