import numpy as np
import pytest
from pytest import approx

from tests.measures.shapes import eight_lead_beat, rows
from vcgcore.measures import st_leads
from vcgcore.measures.catalogue import MEASURES
from vcgcore.results import BEAT_TIME_MS
from vcgcore.settings import Settings

LEVEL = (BEAT_TIME_MS >= 50).astype(float)  # from the J point on


def measured(shape=LEVEL, settings=None, **levels_uv):
    return rows([eight_lead_beat(shape, **levels_uv)], None, settings, [st_leads])[0]


def finding(settings=None, **levels_uv):
    value = measured(settings=settings, **levels_uv).get("st_criteria")
    return None if value is None else MEASURES["st_criteria"].text(value)


def test_each_lead_has_its_level():
    result = measured(I=40, II=100, V1=-30, V4=250)
    expected = {"i": 40, "ii": 100, "iii": 60, "avr": -70, "avl": -10, "avf": 80, "v1": -30}
    assert {lead: result[f"st_{lead}_uv"] for lead in expected} == approx(expected)
    by_lead = st_leads.st_by_lead_uv(eight_lead_beat(LEVEL, I=40, II=100, V4=250))
    assert (by_lead["−aVR"], by_lead["III"], by_lead["V4"]) == approx((70, 60, 250))


@pytest.mark.parametrize(
    ("levels_uv", "expected"),
    [
        ({}, "none"),
        ({"V4": 101, "V5": 101}, "elevation"),
        ({"V4": 100, "V5": 100}, "none"),
        ({"V4": 500, "V6": 500}, "none"),
        ({"V1": 300, "I": -50, "II": 55}, "none"),  # III and V1 are not neighbours
        ({"V2": -51, "V3": -51}, "depression"),
        ({"V2": -50, "V3": -400}, "none"),
        ({"I": 95, "II": 115}, "elevation"),  # II and inverted aVR
        ({"I": -60, "II": 100}, "elevation and depression"),
    ],
)
def test_two_contiguous_leads_must_pass_their_limits(levels_uv, expected):
    assert finding(**levels_uv) == expected


@pytest.mark.parametrize(
    ("sex", "age", "limit_uv"),
    [
        ("female", 30, 150),
        ("female", None, 150),
        ("male", 39, 250),
        ("male", 40, 200),
        ("male", None, 200),
        ("", 25, 250),
        ("", None, 200),
    ],
)
def test_limits_in_v2_and_v3_follow_sex_and_age(sex, age, limit_uv):
    settings = Settings(sex=sex, age_years=age)
    assert finding(settings, V2=limit_uv + 1, V3=limit_uv + 1) == "elevation"
    assert finding(settings, V2=limit_uv - 1, V3=limit_uv - 1) == "none"


def test_margins_belong_to_the_weaker_lead_of_the_worst_pair():
    result = measured(V3=400, V4=130, V5=-80, V6=-70)
    assert result["st_elevation_margin_uv"] == approx(30)
    assert result["st_depression_margin_uv"] == approx(20)


def test_the_criteria_look_at_the_j_point_and_the_trends_at_the_st_point():
    result = measured(np.clip(BEAT_TIME_MS - 50, 0, None) / 60, V4=300, V5=300)
    assert result["st_v4_uv"] == approx(300)
    assert result["st_criteria"] == 0


def test_a_lead_that_is_off_cannot_clear_the_patient():
    assert finding(V1=np.nan) is None
    assert finding(V1=np.nan, V5=200, V6=200) == "elevation"
