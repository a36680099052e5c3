"""A sample of the validation on real patients and real occlusions."""

import numpy as np
import pytest

from tests import semisynthetic as semi
from tests.validation import hard_cases, occlusions, patients
from vcgcore.thorax.occlusions import shipped


def scored(data, *names):
    return patients.score(data, [next(data.glob(f"*db/{name}.hea")) for name in names])


def test_the_four_episodes_of_e0103_are_found_and_no_other(data):
    counts = scored(data, "e0103_x")
    assert counts["labelled"] == counts["found"] == counts["episodes"] == 4


def test_labelled_episodes_are_found(data):
    counts = scored(data, "sele0104", "sele0110", "sele0116", "sele0129")
    assert counts["labelled"] == counts["found"] == counts["episodes"] == 4


def test_episode_free_records_raise_nothing(data):
    counts = patients.score(data, patients.groups(data)["free"])
    assert (counts["records"], counts["episodes"]) == (7, 0)


@pytest.mark.parametrize("name", ["109", "217", "221"], ids=["block", "pacing", "fibrillation"])
def test_st_is_watched_in_a_sick_heart_without_an_alarm(data, name):
    counts = scored(data, name)
    assert counts["episodes"] == 0
    assert counts["watched"] >= 0.95 * counts["intervals"]


def test_occlusions_alarm_soon_and_name_their_artery(data):
    counts, delays_s = occlusions.score(data, (6, 8, 36))  # one of each artery
    assert counts["occlusions"] == counts["caught"] == counts["right"] == counts["fits"] == 3
    assert counts["false"] == 0
    assert np.median(delays_s) <= 45


def test_the_shipped_figures_are_those_of_the_occlusions(data):
    for kept, learnt in zip(shipped(), occlusions.learnt(data), strict=True):
        assert kept == pytest.approx(learnt, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_an_occlusion_that_widens_a_real_qrs_alarms(data, seed):
    assert hard_cases.wide_qrs(data, semi.ptb_names(data)[5 * seed], seed) <= 70
