"""No excuse is without bound, and an alarm says what a cardiologist would."""

import numpy as np
import pytest

from tests import synthetic
from tests.events.test_beat_shapes import BLOCKS, left_block
from tests.running import run
from tests.synthetic import RESTING_ST_UV
from vcgcore import Settings
from vcgcore.events.causes import Excuse, fit_causes
from vcgcore.events.wording import episode_rule
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES
from vcgcore.leads.system import dipole_vectors, lead_system
from vcgcore.measures.st import Cause
from vcgcore.measures.st_summary import leads_in_words, why_st_differs

RATE_HZ = 250


def with_st(duration_s, corners_s, shares, vector_uv, rate_hz=500):
    shape = synthetic.st_course(corners_s, shares, vector_uv)
    return synthetic.signal(duration_s, shape=shape, rate_hz=rate_hz)


@pytest.mark.parametrize(
    "vector_uv", [(0, 80, 0), (0, -105, 0)], ids=["past the criteria", "twice the threshold"]
)
def test_a_change_that_takes_45_minutes_is_ischaemia(vector_uv):
    shape = synthetic.st_course([0, 2700], [0, 1], vector_uv)
    xyz_uv = synthetic.signal(2850, synthetic.regular(2850, 45), shape, 125)
    result = run(xyz_uv, Settings(interval_s=30), 125)
    assert len(result.of_kind("ischaemia")) == 1
    assert why_st_differs(result.points[45]) == "slow drift"


def in_tachycardia(vector_uv):
    """A sudden tachycardia of 170 from 60 s, with no P wave, and an ST change."""
    times_s = np.r_[synthetic.regular(60), np.arange(60.2, 200, 60 / 170)]

    def shape(at_s):
        if at_s < 60:
            return lambda time_ms: synthetic.beat(time_ms, 0.857)
        st_uv = RESTING_ST_UV + np.array(vector_uv)
        return lambda time_ms: synthetic.beat(time_ms, 0.353, st_uv, p_wave=False)

    return run(synthetic.signal(200, times_s, shape))


def test_depression_in_a_tachyarrhythmia_is_a_deviation_that_names_it():
    result = in_tachycardia([-200, -100, 60])
    (deviation,) = result.of_kind("st_deviation")
    assert not result.of_kind("ischaemia")
    assert deviation.text.startswith("ST depression")
    assert "Probably from the tachyarrhythmia" in deviation.text
    assert result.column("st_change_uv")[-1] > 100


def test_elevation_in_a_tachyarrhythmia_is_ischaemia():
    assert in_tachycardia([0, 300, 0]).of_kind("ischaemia")


@pytest.mark.parametrize(("size_uv", "kinds"), [(150, []), (300, ["st_deviation"])])
def test_a_moved_pq_level_is_silent_only_up_to_twice_the_threshold(size_uv, kinds):
    def raised_pq(time_ms):
        hump = np.interp(time_ms, [-130, -100, -45, -15], [0, 1, 1, 0])[:, None]
        return synthetic.beat(time_ms, 0.857) + hump * np.array([size_uv, 0, 0])

    xyz_uv = synthetic.signal(160, shape=lambda t: raised_pq if t > 40 else {})
    result = run(xyz_uv[:, :2], leads=("V5", "MLII"))
    assert result.column("st_change_raw_uv")[-1] > 0.8 * size_uv
    assert result.kinds == kinds
    assert all("PQ level" in event.text for event in result.of_kind("st_deviation"))


def test_an_episode_that_began_during_a_turn_ends():
    xyz_uv = with_st(260, [37, 39, 130, 132], [0, 1, 1, 0], [80, 0, -310])
    (episode,) = run(synthetic.turn(xyz_uv, 25, (18, -12, 5), 1.35)).of_kind("ischaemia")
    assert episode.end_s <= 140


def test_the_watched_number_says_why_it_is_not_the_raw_one():
    result = run(synthetic.turn(synthetic.signal(100), 32, (18, -12, 5), 1.35))
    assert [why_st_differs(result.points[index]) for index in (1, -1)] == ["", "turn in bed"]


@pytest.mark.parametrize("leads", ["XYZ", ("MLII", "V1")], ids=["XYZ", "two leads"])
def test_a_block_that_keeps_coming_is_announced_once(leads):
    xyz_uv = synthetic.signal(
        640, shape=lambda t: BLOCKS["right"] if t % 160 > 70 else {}, rate_hz=RATE_HZ
    )
    result = run(
        xyz_uv[:, 3 - len(leads) :] * (1, 1, -1)[3 - len(leads) :], rate_hz=RATE_HZ, leads=leads
    )
    assert result.kinds == ["conduction_change"]


def test_sgarbossas_criteria_are_for_left_block_and_not_for_right():
    def right_block(time_ms):  # with a deep S in V1 before its late R
        deep_uv = np.exp(-0.5 * ((time_ms - 10) / 12) ** 2)[:, None] * (0, 0, 900)
        return deep_uv + synthetic.beat(
            time_ms, 0.857, np.array([0, 0, 150]), late_uv=(-400, -50, -550)
        )

    left, right = (
        run(synthetic.signal(12, shape=lambda _, b=b: b)) for b in (left_block, right_block)
    )
    assert "sgarbossa" in left.points[0].values
    assert right.points[0].values["qrs_duration_ms"] >= 120
    assert "sgarbossa" not in right.points[0].values


@pytest.mark.parametrize(
    ("mm", "words"),
    [
        (
            {
                "I": 1.0,
                "III": -0.9,
                "aVR": -0.8,
                "aVL": 0.9,
                "V1": 0.3,
                "V2": 2,
                "V3": 2.9,
                "V4": 2,
                "V5": 1,
            },
            "ST elevation V2-V5, I, aVL, up to 2.9 mm; depression III",
        ),
        (
            {"II": 1.2, "III": 1.5, "V2": -2.0},
            "ST elevation II, III, up to 1.5 mm; depression V2, 2.0 mm",
        ),
        ({"aVR": 0.8, "V5": -1.6, "V6": -1.2}, "ST depression V5, V6, up to 1.6 mm; elevation aVR"),
        ({"MLII": -1.3, "V5": 0.1}, "ST depression MLII, 1.3 mm"),
        ({"I": 0.3, "II": 0.1}, "ST elevation I, 0.3 mm"),
    ],
)
def test_leads_are_named_as_a_cardiologist_would(mm, words):
    assert leads_in_words(mm) == words


@pytest.fixture(scope="module")
def inferior_uv():
    return with_st(70, [19, 21], [0, 1], [0, 250, 0])


@pytest.mark.parametrize(("leads", "derived"), [("XYZ", True), (EIGHT_LEADS, False)])
def test_the_text_has_leads_millimetres_and_the_vector(inferior_uv, leads, derived):
    (episode,) = run(inferior_uv @ dipole_vectors(leads).T, leads=leads).of_kind("ischaemia")
    assert episode.text.startswith("ST elevation II, III, aVF, up to 3.")
    assert ("derived leads" in episode.text) == derived
    assert ("Probable RCA" in episode.text) != derived
    assert "µV, towards the feet" in episode.text


def test_the_text_still_names_the_leads_with_a_frank_electrode_off(inferior_uv):
    leads_uv = inferior_uv @ dipole_vectors(FRANK_ELECTRODES).T
    leads_uv[15 * 500 :, FRANK_ELECTRODES.index("Frank M")] = np.nan
    (episode,) = run(leads_uv, leads=FRANK_ELECTRODES).of_kind("ischaemia")
    assert episode.text.startswith("ST elevation II, III, aVF")


def test_behind_a_high_pass_filter_no_criteria_are_claimed(inferior_uv):
    result = run(inferior_uv, Settings(st_distorted=True))
    last = result.points[-1]
    assert not {"st_criteria", "st_elevation_margin_uv", "sgarbossa"} & last.values.keys()
    assert "stc_vm_ms_uv" in last.values
    assert "high-pass filter" in last.caution
    assert "no ST criteria are claimed" in result.of_kind("ischaemia")[0].text


def test_the_rule_is_stated_with_the_settings_in_force():
    rule = episode_rule(Settings(lead_threshold_uv=120), lead_system(("V5", "II")))
    assert "by 60 µV for 60 s, and by 120 µV for 30 s" in rule
    assert "240 µV that the QRS does not explain" in rule


def test_the_fit_finds_the_least_that_the_causes_leave_together():
    excuses = [
        Excuse(Cause.TURN, np.array([60.0, 60.0])),
        Excuse(Cause.DRIFT, np.array([0.0, -50.0])),
        Excuse(Cause.ZERO_LEVEL, np.array([-80.0, 0.0])),  # it points the wrong way
        Excuse(Cause.RATE, radius_uv=10.0),
    ]
    left_uv, taken_uv = fit_causes(np.array([100.0, 20.0]), excuses)
    assert left_uv == pytest.approx([30, 0], abs=1)
    assert [cause for cause, _ in taken_uv] == [Cause.TURN, Cause.DRIFT, Cause.RATE]
