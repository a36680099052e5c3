from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vcgcore.analysis import analyze_file, measure
from vcgcore.arrays import magnitude
from vcgcore.errors import SettingsError
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, TWELVE_LEADS, XYZ
from vcgcore.leads.transforms import FRANK, TWELVE_FROM_EIGHT
from vcgcore.results import BeatLabel, EventKind
from vcgcore.simulation import DEMO, DEMO_SPEED, REST, Ischaemia, Scenario, Turn, demo_patient

CLEAN = replace(DEMO, noise_uv=0.0, wander_uv=0.0)


@pytest.fixture(scope="module")
def demo():
    return list(analyze_file(demo_patient()))


def trend(outputs, key, start_s, end_s):
    points = [point for output in outputs for point in output.points]
    return np.array([p.values[key] for p in points if start_s <= p.start_s and p.end_s <= end_s])


@given(st.integers(0, 20_000), st.integers(0, 10_000))
def test_any_stretch_equals_the_same_part_of_the_whole(start, count):
    whole = demo_patient(leads=XYZ).read_uv(0, 30_000)
    part = demo_patient(leads=XYZ).read_uv(start, start + count)
    assert np.array_equal(part, whole[start : start + count])


def test_reading_stops_at_the_end():
    patient = demo_patient(duration_s=2, leads=XYZ)
    assert patient.read_uv(900, 5000).shape == (100, 3)
    assert patient.read_uv(5000, 6000).shape == (0, 3)


def test_the_rate_only_changes_the_sampling():
    slow, fast = (demo_patient(CLEAN, rate_hz=rate, leads=XYZ) for rate in (200, 2000))
    assert slow.read_uv(0, 4000) == pytest.approx(fast.read_uv(0, 40_000)[::10], abs=5)


def test_the_scenario_repeats_days_later():
    patient = demo_patient(CLEAN, duration_s=3 * 86_400, leads=XYZ)
    later = 400 * 600 * 500
    first, again = (patient.read_uv(at + 150_000, at + 155_000) for at in (0, later))
    assert abs(first - again).max() < 0.06 * abs(first).max()  # breathing goes its own way


def test_the_rounds_join_without_a_pause():
    beats = demo_patient(replace(REST, ectopic_share=0), duration_s=1900).beats()
    assert np.diff(beats.time_s) == pytest.approx(60 / REST.heart_rate_bpm, rel=0.1)
    assert np.diff(beats.time_s).std() > 0.01


def test_the_leads_obey_einthoven_and_frank():
    leads_uv = demo_patient(CLEAN, leads=XYZ + FRANK_ELECTRODES).read_uv(0, 2000)
    assert leads_uv[:, 3:10] @ FRANK.T == pytest.approx(leads_uv[:, :3], abs=0.5)
    noisy_uv = demo_patient(leads=TWELVE_LEADS).read_uv(0, 2000)
    eight_uv = noisy_uv[:, [TWELVE_LEADS.index(lead) for lead in EIGHT_LEADS]]
    assert abs(eight_uv @ TWELVE_FROM_EIGHT.T - noisy_uv).max() <= 0.5


def test_the_resting_beat_is_that_of_a_healthy_adult():
    patient = demo_patient(REST)
    samples_uv = patient.read_uv(0, 10_000)
    values = measure(samples_uv, 500, patient.info.leads)
    assert 1300 < magnitude(samples_uv[:1000, :3]).max() < 1550
    assert 85 <= values["qrs_duration_ms"] <= 100
    assert 350 <= values["qt_ms"] <= 420
    assert 120 <= values["st_vm_uv"] <= 150
    assert values["st_criteria"] == "none"
    assert values["injury_region"] is None


def test_the_engine_finds_the_true_beats_and_the_ectopic_ones(demo):
    truth = demo_patient().beats(0, 598)
    found = [beat for output in demo for beat in output.beats if beat.time_s < 598]
    assert [beat.time_s for beat in found] == pytest.approx(truth.time_s, abs=0.06)
    other = np.array([beat.label is BeatLabel.OTHER for beat in found])
    assert other[truth.ectopic].all()
    assert other[~truth.ectopic].mean() < 0.02  # a quick turn outruns the beat's template
    assert 3 <= truth.ectopic.sum() <= 20


def test_the_demo_makes_its_point_within_a_minute(demo):
    assert DEMO.duration_s / DEMO_SPEED <= 60
    for start_s, end_s in ((110, 210), (460, 540)):  # on the left side, before and after ischaemia
        assert trend(demo, "stc_vm_uv", start_s, end_s).min() > 60
        assert trend(demo, "qrs_vd_uvs", start_s, end_s).min() > 20
        assert trend(demo, "stc_vm_ms_uv", start_s, end_s).max() < 20
        assert trend(demo, "qrs_vd_ms_uvs", start_s, end_s).max() < 4
    assert trend(demo, "stc_vm_ms_uv", 250, 410).min() > 150
    assert trend(demo, "qrs_vd_ms_uvs", 250, 410).min() > 12
    events = {event.key: event for output in demo for event in output.events}.values()
    (episode,) = [event for event in events if event.kind is EventKind.ISCHAEMIA]
    assert (episode.start_s, episode.end_s) == pytest.approx((210, 450), abs=25)


def test_the_true_injury_is_the_st_shift_in_the_signal():
    sick = replace(REST, episodes=(Ischaemia(0, 600, "inferior", 180, ramp_s=1),))
    patients = [demo_patient(scenario, leads=XYZ) for scenario in (REST, sick)]
    well, ill = (measure(patient.read_uv(2500, 12_500), 500, XYZ) for patient in patients)
    shift_uv = [ill[f"st_{axis}_uv"] - well[f"st_{axis}_uv"] for axis in "xyz"]
    true_uv = patients[1].injury_uv(np.array([15.0]))[0]
    assert magnitude(true_uv) == pytest.approx(180)
    assert shift_uv == pytest.approx(true_uv, abs=20)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: demo_patient(rate_hz=100), "200 to 2000 Hz"),
        (lambda: demo_patient(duration_s=float("nan")), "positive time"),
        (lambda: demo_patient(leads=("X", "V9")), "no lead named V9"),
        (lambda: Turn(0, "prone"), "posture 'prone'"),
        (lambda: Ischaemia(0, 60, "basal"), "region 'basal'"),
        (lambda: Ischaemia(60, 60), "end after"),
        (lambda: Scenario(heart_rate_bpm=0), "heart rate"),
        (lambda: Scenario(duration_s=1), "at least 10 s"),
    ],
)
def test_nonsense_is_refused(make, cause):
    with pytest.raises(SettingsError, match=cause):
        make()
