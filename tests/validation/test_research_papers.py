import numpy as np
import pytest

from tests.validation import braveheart, cruces, goussev


@pytest.mark.parametrize("key", [key for key in braveheart.PUBLISHED if key != "t_roundness"])
def test_bravehearts_example(data, key):
    expected = pytest.approx(braveheart.PUBLISHED[key], abs=braveheart.tolerance(key))
    assert braveheart.ours(data)[key] == expected


def test_bravehearts_t_roundness_lies_within_10_ms_of_our_j_point(data):
    low, high = braveheart.t_roundness_range(data)
    assert low - braveheart.tolerance("t_roundness") < braveheart.PUBLISHED["t_roundness"] < high


@pytest.mark.parametrize("name", ["1", "2", "4", "text"])
def test_goussevs_tables_lie_within_the_papers_sd(data, name):
    assert goussev.misses(data, goussev.PUBLISHED[name]) == []


def test_goussevs_table_3_follows_the_g_transformed_dipole(data):
    assert len(goussev.misses(data, goussev.PUBLISHED["3"])) <= 1
    assert len(goussev.misses(data, goussev.AS_DEFINED)) >= 5


def test_our_velocities_are_those_of_the_papers_own_steps(data):
    ours, literal = cruces.ten_beat_values(data)
    typical_error = np.median(np.abs(ours / literal - 1), axis=0)
    assert (typical_error < [0.25, 0.02, 0.02, 0.05]).all(), typical_error


def test_healthy_hearts_pass_the_index_and_rest_names_no_artery(data):
    assert (cruces.ten_beat_values(data)[0][:, 3] > cruces.INDEX_CUT_OFF).mean() > 0.9
    patterns = [point.values["artery_pattern"] for point in cruces.resting_points(data)]
    assert len(patterns) > 150 and np.count_nonzero(patterns) < 0.02 * len(patterns)
