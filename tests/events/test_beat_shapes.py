"""ST is watched through a QRS that changes."""

from functools import partial

import numpy as np
import pytest

from tests import synthetic
from tests.running import run
from tests.synthetic import RESTING_ST_UV

INJURY_UV = np.array([0, 250, 0])


def left_block(time_ms, st_uv=(-70, -30, -130)):
    slurred_uv = np.exp(-0.5 * ((time_ms - 15) / 30) ** 2)[:, None] * (300, 0, 1300)
    return slurred_uv + synthetic.beat(time_ms, 0.857, np.array(st_uv), stretch=1.7)


BLOCKS = {
    "widened": {"stretch": 1.6},
    "right": {"late_uv": (-400, -50, -550), "st_uv": RESTING_ST_UV + np.array([45, 5, 60])},
    "left": left_block,
}
blocks = pytest.mark.parametrize("block", BLOCKS.values(), ids=BLOCKS)
lead_sets = pytest.mark.parametrize("leads", ["XYZ", ("MLII", "V1")], ids=["XYZ", "two leads"])


def analysed(xyz_uv, leads):
    return run(xyz_uv if leads == "XYZ" else xyz_uv[:, 1:] * (1, -1), leads=leads)


def injured(shape):
    def beat(time_ms):
        own_uv = shape(time_ms) if callable(shape) else synthetic.beat(time_ms, 0.857, **shape)
        return own_uv + np.interp(time_ms, [40, 80, 250, 340], [0, 1, 1, 0])[:, None] * INJURY_UV

    return beat


@blocks
@lead_sets
def test_a_block_that_comes_and_goes_is_announced_once_and_is_no_episode(block, leads):
    xyz_uv = synthetic.signal(480, shape=lambda t: block if 50 < t < 200 or 300 < t < 420 else {})
    result = analysed(xyz_uv, leads)
    assert "ischaemia" not in result.kinds
    first, *_ = result.of_kind("conduction_change")
    assert 50 <= first.start_s <= 60
    assert "new reference" not in first.text
    assert np.isfinite(result.column("st_change_uv")).mean() > 0.9
    assert result.column("st_change_uv")[-1] < 12


@blocks
@lead_sets
def test_ischaemia_behind_a_new_block_is_caught(block, leads):
    shape = lambda t: injured(block) if t > 200 else block if t > 50 else {}  # noqa: E731
    (episode,) = analysed(synthetic.signal(300, shape=shape), leads).of_kind("ischaemia")
    assert 200 < episode.detected_s <= 260


@blocks
def test_a_new_shape_does_not_end_or_zero_an_episode(block):
    shape = lambda t: injured(block if t > 120 else {}) if t > 40 else {}  # noqa: E731
    result = run(synthetic.signal(330, shape=shape))
    assert [(e.start_s, e.end_s) for e in result.of_kind("ischaemia")] == [(40, 330)]
    assert result.column("st_change_uv")[-1] > 150


@lead_sets
def test_an_occlusion_that_widens_the_qrs_is_ischaemia(leads):
    def shape(at_s):
        share = np.clip((at_s - 40) / 60, 0, 1)
        return {"stretch": 1 + 0.45 * share, "st_uv": RESTING_ST_UV + 1.6 * share * INJURY_UV}

    result = analysed(synthetic.signal(200, shape=shape), leads)
    (episode,) = result.of_kind("ischaemia")
    assert (episode.detected_s <= 110, episode.end_s) == (True, 200)
    assert not any("new reference" in event.text for event in result.events)


def test_a_ventricular_rhythm_is_averaged_only_when_it_has_lasted():
    result = run(synthetic.signal(220, shape=lambda t: synthetic.ventricular if t > 50 else {}))
    watched = np.isfinite(result.column("st_change_uv"))
    assert not watched[6:12].any() and watched[-3:].all()
    assert len(result.of_kind("conduction_change")) == 1 and not result.of_kind("ischaemia")


def test_a_new_block_with_concordant_elevation_is_ischaemia():
    ill = partial(left_block, st_uv=(250, 60, -130))
    result = run(synthetic.signal(220, shape=lambda t: ill if t > 50 else {}))
    (episode,) = result.of_kind("ischaemia")
    assert "Sgarbossa" in episode.text
    assert episode.end_s == 220
    assert len(result.of_kind("reference")) == 1
