import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays

from tests.recording.samples import counts
from vcgcore.recording import coding

SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=12)


@given(arrays(np.float64, SHAPES) | arrays(np.float32, SHAPES) | arrays(np.int32, SHAPES))
def test_any_samples_come_back_exactly(values):
    np.testing.assert_array_equal(coding.decode_samples(coding.encode_samples(values)), values)


@given(arrays(bool, SHAPES).filter(np.any))
def test_flags_come_back(flags):
    assert (coding.decode_flags(coding.encode_flags(flags), flags.shape) == flags).all()


def test_counts_take_about_a_byte_each_and_scaled_counts_little_more():
    values = counts(4000).values
    assert len(coding.encode_samples(values)) < 1.0 * values.size
    assert len(coding.encode_samples(np.rint((values - 4e6) / 8) * 4.88)) < 1.0 * values.size


def test_a_changed_bit_in_a_trend_point_is_noticed():
    blob = bytearray(coding.encode_values([1.0, 2.0]))
    blob[7] ^= 1
    with pytest.raises(ValueError, match="checksum"):
        coding.decode_values(bytes(blob))
