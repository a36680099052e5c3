"""The network must find the beats of any plain ECG, also of those unlike its patients'."""

import numpy as np
import pytest

from tests import synthetic
from tests.running import run
from vcgcore.beats.network import Network
from vcgcore.beats.views import Viewer
from vcgcore.leads.system import lead_system

TIME_S = np.arange(12 * 500) / 500


def assert_finds(times_s, samples_uv):
    result = run(samples_uv, leads=[f"ECG {n + 1}" for n in range(samples_uv.shape[1])])
    found_s = [beat.time_s for beat in result.beats if beat.label != "noise"]
    assert found_s == pytest.approx(times_s, abs=0.04)
    assert set(result.kinds) <= {"supraventricular_tachycardia"}


@pytest.mark.parametrize("rate_bpm", [25, 70, 150, 250])
@pytest.mark.parametrize(("size", "n_leads"), [(0.2, 1), (1, 3), (6, 15)])
def test_any_rate_size_and_number_of_leads(rate_bpm, size, n_leads):
    times_s = np.arange(0.2, 11.8, 60 / rate_bpm)
    views = np.c_[np.eye(3), np.random.default_rng(0).normal(0, 0.7, (3, 12))][:, :n_leads]
    assert_finds(times_s, size * synthetic.signal(12, times_s) @ views)


@pytest.mark.parametrize(("height_uv", "width_s"), [(500, 0.04), (500, 0.12), (5000, 0.08)])
def test_the_triangles_of_a_test_generator(height_uv, width_s):
    times_s = synthetic.regular(11.6, 60)
    triangles = np.maximum(1 - 2 * np.abs(TIME_S[:, None] - times_s) / width_s, 0).sum(axis=1)
    assert_finds(times_s, height_uv * triangles[:, None])


def test_a_lost_sample_in_every_qrs_costs_no_beat():
    times_s = synthetic.regular(11.6)
    samples_uv = synthetic.signal(12, times_s)
    samples_uv[np.rint(times_s * 500).astype(int)] = np.nan
    assert_finds(times_s, samples_uv)
    assert run(samples_uv).points[0].beat.n_beats >= 10


def test_the_signs_are_the_same_to_the_last_bit_in_any_blocks():
    def signs(n_blocks):
        viewer, network = Viewer(lead_system(("X", "Y", "Z"), "kors")), Network()
        blocks = np.array_split(synthetic.signal(12, noise_uv=150).T, n_blocks, axis=1)
        views = filter(None, map(viewer.push, blocks))
        return np.hstack([network.push(each.features, each.live) for each in views])[:, 30:]

    assert np.array_equal(signs(113), signs(1))
