from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from vcgcore.analysis import average_beat
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, XYZ
from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import evaluate
from vcgcore.measures.location import injury_region, locate_change, regional_change_uv
from vcgcore.results import BEAT_CENTRE
from vcgcore.simulation import Ischaemia, Scenario, Turn, demo_patient
from vcgcore.thorax.regions import REGIONS


@cache
def model_beat(posture="supine", region=None, leads=XYZ + EIGHT_LEADS, size_uv=250):
    episodes = (Ischaemia(0, 60, region, size_uv, ramp_s=1),) if region else ()
    scenario = Scenario(duration_s=60, turns=(Turn(0, posture, 1),), episodes=episodes)
    return average_beat(demo_patient(scenario, leads=leads).read_uv(1000, 6000), 500, leads)


def with_lead_off(beat, lead):
    leads_uv = beat.leads_uv.copy()
    leads_uv[:, beat.leads.index(lead)] = np.nan
    return replace(beat, leads_uv=leads_uv)


def against_rest(*beats):
    return Batch(beats, Batch([model_beat(leads=beats[0].leads)]))


@pytest.mark.parametrize("leads", [EIGHT_LEADS, FRANK_ELECTRODES])
def test_the_absolute_st_names_each_region_and_none_at_rest(leads):
    beats = [model_beat("supine", region, leads, 400) for region in (None, *REGIONS)]
    found = injury_region(Batch(beats))
    assert np.isnan(found[0])
    # The resting ST vector points to the apex, and may draw one neighbour there.
    misses = [int(index) for true, index in enumerate(found[1:]) if index != true]
    assert misses in ([], [REGIONS.index("apical")])


def test_a_small_deviation_names_no_region():
    assert np.isnan(injury_region(Batch([model_beat(region="inferior", size_uv=30)]))).all()


@pytest.mark.parametrize(
    ("width_ms", "st_share", "named"), [(90, 0.2, 1), (150, 0.2, 0), (150, 0.5, 1)]
)
def test_st_opposite_a_wide_qrs_is_no_injury_unless_out_of_proportion(width_ms, st_share, named):
    beat = model_beat(leads=EIGHT_LEADS)
    first, last = BEAT_CENTRE - width_ms // 4, BEAT_CENTRE + width_ms // 4
    course = np.zeros(len(beat.leads_uv))
    course[first:last], course[last : last + 100] = np.hanning(last - first), -st_share
    blocked = replace(
        beat,
        leads_uv=np.outer(course, (400, 100, -1500, -2200, -1800, -600, 300, 600)),
        boundaries=replace(beat.boundaries, qrs_onset=first, j_point=last),
    )
    assert np.isfinite(injury_region(Batch([blocked]))).sum() == named


@pytest.mark.parametrize("leads", [XYZ + EIGHT_LEADS, EIGHT_LEADS, FRANK_ELECTRODES])
def test_normalising_takes_a_turn_out_of_the_regions(leads):
    batch = against_rest(model_beat("left side", leads=leads))
    assert abs(regional_change_uv(batch, False)).max() > 80
    assert abs(regional_change_uv(batch, True)).max() < 25


@pytest.mark.parametrize("posture", ["supine", "left side", "right side"])
def test_a_change_is_located_in_any_posture(posture):
    batch = against_rest(*(model_beat(posture, region, size_uv=150) for region in REGIONS))
    found = {name: locate_change(batch, row, True) for row, name in enumerate(REGIONS)}
    # In real occlusions, the septum's pattern comes from the right ventricle.
    septal = found.pop("septal")
    assert (septal.region, septal.artery) in {("septal", "LAD"), ("inferior", "RCA")}
    misses = {name: place.region for name, place in found.items() if place.region != name}
    assert misses in ({}, {"lateral": "apical"})


def test_the_reference_shows_no_change_from_itself():
    assert abs(regional_change_uv(against_rest(model_beat()), True)).max() < 0.1


def test_x_y_z_alone_or_a_chest_lead_off_gives_no_location_measure():
    whole = model_beat(region="anterior")
    keys = {"injury_region", "st_septal_uv", "stc_septal_uv", "stc_septal_ms_uv"}
    intact, lead_off = evaluate(against_rest(whole, with_lead_off(whole, "V4")))
    (vector_only,) = evaluate(against_rest(model_beat(region="anterior", leads=XYZ)))
    assert keys <= intact.keys()
    for values in (lead_off, vector_only):
        assert "stc_vm_uv" in values and not keys & values.keys()
