"""The memory of QRS shapes, and the origin of beats that rests on it."""

import numpy as np
import pytest

from tests import synthetic
from tests.running import run
from vcgcore.beats.shapes import MOST_SHAPES
from vcgcore.settings import Resume

BLOCK = {"late_uv": (-700, -200, -1100), "stretch": 1.3}


def shapes_between(result, start_s, end_s):
    return {beat.shape for beat in result.beats if start_s < beat.time_s < end_s}


def ventricular_s(result):
    return [beat.time_s for beat in result.beats if beat.origin == "ventricular"]


def blocked(at_s):
    return BLOCK if 20 < at_s < 50 or at_s > 80 else {}


def test_a_block_that_comes_and_goes_keeps_its_number_and_is_not_ventricular():
    result = run(synthetic.signal(100, synthetic.regular(100, 105), blocked))
    assert shapes_between(result, 1, 20) == shapes_between(result, 50, 80) == {1}
    assert shapes_between(result, 20, 50) == shapes_between(result, 80, 99) == {2}
    assert len(ventricular_s(result)) <= 2
    assert not result.of_kind("ventricular_tachycardia")


def test_a_restart_restores_the_shapes():
    xyz_uv = synthetic.signal(100, shape=blocked)
    point = run(xyz_uv[:35_000]).points[-1]
    result = run(xyz_uv, commands=[Resume(70.0, point.reference, bytes(point.memory))])
    assert shapes_between(result, 71, 80) == {1}
    assert shapes_between(result, 80, 99) == {2}
    assert not [time_s for time_s in ventricular_s(result) if time_s > 70]


def test_a_shape_that_changes_slowly_keeps_its_number():
    shape = lambda at_s: {"late_uv": np.multiply(BLOCK["late_uv"], at_s / 90)}  # noqa: E731
    assert shapes_between(run(synthetic.signal(90, shape=shape)), 1, 89) == {1}


def test_a_tachycardia_that_was_presumed_usual_alarms_when_it_returns():
    fast_s = np.r_[np.arange(0.5, 20, 0.5), np.arange(110, 120, 0.5)]
    times_s = np.sort(np.r_[fast_s, np.arange(20.6, 109.6, 0.8)])
    shape = lambda at_s: synthetic.ventricular if at_s in fast_s else {}  # noqa: E731
    events = run(synthetic.signal(120, times_s, shape)).of_kind("ventricular_tachycardia")
    assert events[-1].start_s == pytest.approx(110, abs=1)


def test_beats_of_endless_shapes_do_not_displace_the_usual_one():
    random = np.random.default_rng(0)
    times_s = synthetic.regular(80)
    odd_s = times_s[21:-5:2] - 0.3
    turns = {time_s: np.linalg.qr(random.normal(size=(3, 3)))[0] for time_s in odd_s}
    times_s[21:-5:2] = odd_s

    def shape(at_s):
        return (lambda t: synthetic.ventricular(t) @ turns[at_s]) if at_s in turns else {}

    result = run(synthetic.signal(80, times_s, shape))
    assert max(beat.shape for beat in result.beats) > MOST_SHAPES
    assert {beat.shape for beat in result.beats if beat.label == "dominant"} == {1}
    assert ventricular_s(result) == pytest.approx(odd_s, abs=0.05)


def test_a_lead_that_comes_on_late_founds_no_new_shape():
    xyz_uv = synthetic.signal(40)
    xyz_uv[:10_000, 0] = np.nan
    assert shapes_between(run(xyz_uv), 1, 39) == {1}
