"""The reference of a patient whose ST scatters from beat to beat."""

import numpy as np

from tests import synthetic
from tests.running import run
from vcgcore.measures.batch import Batch
from vcgcore.settings import NewReference


def scattering(duration_s, scatter_uv, seed=0, level_uv=lambda at_s: 0):
    rng = np.random.default_rng(seed)

    def shape(at_s):
        return {"st_uv": synthetic.RESTING_ST_UV + level_uv(at_s) + rng.normal(0, scatter_uv, 3)}

    return synthetic.signal(duration_s, shape=shape)


def error_uv(beat, level_uv=0):
    return np.linalg.norm(Batch([beat]).st_uv[0] - synthetic.RESTING_ST_UV - level_uv)


def test_a_quiet_first_average_is_the_reference_at_once():
    first = run(scattering(30, 5)).points[0]
    assert first.reference is first.beat


def test_noisy_averages_are_pooled_into_a_truer_reference():
    results = [run(scattering(80, 50, seed)) for seed in range(10)]
    references = [result.points[-1].reference for result in results]
    singles = [result.points[0].beat for result in results if result.points[0].beat]
    assert all(result.points[0].reference is None for result in results)
    assert all(beat.n_beats > 20 and beat.end_s <= 70 for beat in references)
    assert np.mean([*map(error_uv, references)]) < 0.7 * np.mean([*map(error_uv, singles)])


def test_a_new_reference_holds_nothing_from_before_it_was_asked_for():
    xyz_uv = scattering(120, 45, level_uv=lambda at_s: 200 * (at_s >= 20))
    result = run(xyz_uv, commands=[NewReference(25)])
    assert error_uv(result.points[-1].reference, 200) < 30


def test_averages_from_before_a_long_gap_are_left_out():
    xyz_uv = scattering(200, 45, level_uv=lambda at_s: 200 * (at_s >= 60))
    xyz_uv[20 * 500 : 100 * 500] = np.nan
    reference = run(xyz_uv).points[-1].reference
    assert reference.n_beats > 15
    assert error_uv(reference, 200) < 30
