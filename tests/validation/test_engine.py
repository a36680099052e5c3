import numpy as np

from tests import semisynthetic as semi
from tests.running import run
from tests.validation import episodes, intervals, normalisation
from vcgcore import Settings


def test_intervals_in_ludb(data):
    for key, (_, mean_limit, sd_limit) in intervals.LIMITS_MS.items():
        count, mean, sd = intervals.agreement(data, key)
        assert count >= (96 if key.startswith("q") else 80), key
        assert abs(mean) <= mean_limit, key
        assert sd <= sd_limit, key


def test_every_episode_is_caught_in_time_and_no_turn_alarms(data):
    counts, _ = episodes.totals(data, normalise=True, every=5)
    assert counts["in_time"] == counts["episodes"] == 10
    assert counts["false"] == counts["conduction"] == 0
    assert counts["named"] >= 0.9 * counts["turns"]


def test_without_normalisation_turns_do_alarm(data):
    case = episodes.build(data, semi.source(data, "s0222_re"), 6)
    _, points, events = run(case.xyz_uv, Settings(normalise=False))
    assert episodes.score(case, points, events)[0]["false"] > 0


def test_a_turn_is_removed_and_an_st_shift_measured(data):
    removed_pct, errors_uv, wander_ms = normalisation.results(data)
    assert removed_pct.min() >= 80
    assert np.nanmedian(errors_uv, axis=1).max() <= 25
    assert max(wander_ms) <= 4
