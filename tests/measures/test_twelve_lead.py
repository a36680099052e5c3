import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.measures.shapes import (
    QRS,
    T,
    blank,
    bump,
    eight_lead_beat,
    lifelike_uv,
    make_beat,
    seeds,
    triangle,
    values,
)
from vcgcore.leads.names import EIGHT_LEADS, XYZ
from vcgcore.leads.system import lead_system
from vcgcore.leads.transforms import DOWER
from vcgcore.measures.catalogue import MEASURES

R_WAVE = bump(0, 6)


def test_hypertrophy_voltages():
    beat = eight_lead_beat(R_WAVE, I=900, II=400, V1=-800, V3=-1100, V5=1500, V6=1700)
    assert values(beat)["cornell_voltage_mv"] == approx(1.1 + 0.7)
    assert values(beat)["sokolow_lyon_mv"] == approx(0.8 + 1.7)


def test_an_absent_wave_adds_nothing():
    beat = eight_lead_beat(R_WAVE + 0.1, I=-500, V1=700, V3=700, V5=1000)
    assert values(beat)["cornell_voltage_mv"] == 0
    assert values(beat)["sokolow_lyon_mv"] == approx(1.1)


@given(st.floats(-179, 179))
def test_the_frontal_axis_is_that_of_einthovens_triangle(axis_deg):
    lead_i, lead_ii = 1000 * np.cos(np.radians([axis_deg, axis_deg - 60]))
    beat = eight_lead_beat(R_WAVE, I=lead_i, II=lead_ii)
    assert values(beat)["frontal_axis_deg"] == approx(axis_deg, abs=1e-6)


def test_equal_r_and_s_leave_the_axis_indeterminate():
    beat = eight_lead_beat(bump(-10, 5) - bump(10, 5), I=800, II=900)
    assert "frontal_axis_deg" not in values(beat)


@pytest.mark.parametrize("angle_deg", [0, 60, 90, 180])
def test_tcrt_is_the_cosine_between_straight_loops(angle_deg):
    leads, angle = blank(8), np.radians(angle_deg)
    leads[QRS, 2] = 1000 * triangle(QRS)
    leads[T, 2:4] += np.outer(300 * triangle(T), (np.cos(angle), np.sin(angle)))
    leads[178:183, 5] = 600  # under 70 % of the peak, so it has no say
    assert values(make_beat(leads, EIGHT_LEADS))["tcrt"] == approx(np.cos(angle))


@given(seeds)
def test_tcrt_does_not_depend_on_an_orthogonal_mix_of_the_leads(seed):
    leads = lifelike_uv(seed) @ DOWER.T
    mix = np.linalg.qr(np.random.default_rng(seed).normal(size=(8, 8)))[0]
    before, after = (values(make_beat(each, EIGHT_LEADS))["tcrt"] for each in (leads, leads @ mix))
    assert after == approx(before)


def test_a_lead_that_is_off_costs_only_the_measures_that_need_it():
    xyz = lifelike_uv()
    leads = np.c_[xyz, xyz @ DOWER.T]
    whole = values(make_beat(leads.copy(), XYZ + EIGHT_LEADS))
    leads[:, 3 + EIGHT_LEADS.index("V3")] = np.nan
    lost = whole.keys() - values(make_beat(leads, XYZ + EIGHT_LEADS)).keys()
    margins = {"st_elevation_margin_uv", "st_depression_margin_uv"}
    assert lost == {"tcrt", "cornell_voltage_mv", "st_v3_uv", "st_criteria", *margins}


def test_values_from_derived_leads_are_marked():
    for leads, derived in (
        (XYZ, {"tcrt", "st_v2_uv"}),
        (EIGHT_LEADS, {"svg_magnitude_mvms"}),
        (XYZ + EIGHT_LEADS, set()),
    ):
        keys = ("tcrt", "st_v2_uv", "svg_magnitude_mvms", "qtc_ms")
        assert {key for key in keys if MEASURES[key].is_derived(lead_system(leads))} == derived
