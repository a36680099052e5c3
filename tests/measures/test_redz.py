"""Chapter 7's parameters on shapes whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest

from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import MEASURES, evaluate
from vcgcore.results import BEAT_SAMPLES, AverageBeat, Boundaries

ONSET, J_POINT = 170, 230
PHASE = np.linspace(0, 2 * np.pi, J_POINT - ONSET + 1)
QUARTER_TURN = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])


def beat(long_uv=500.0, short_uv=500.0, bulge_uv=0.0, st_uv=(100, 0, 0)):
    xyz_uv = np.zeros((BEAT_SAMPLES, 3))
    loop = long_uv * (1 - np.cos(PHASE)), short_uv * np.sin(PHASE), bulge_uv * np.sin(3 * PHASE)
    xyz_uv[ONSET : J_POINT + 1] = np.transpose(loop)
    xyz_uv[J_POINT + 1 : 300] = st_uv
    marks = Boundaries(ONSET, J_POINT)
    return AverageBeat(
        start_s=0,
        end_s=10,
        leads=("X", "Y", "Z"),
        leads_uv=xyz_uv,
        boundaries=marks,
        rr_s=1,
        n_beats=9,
    )


def values(current, reference=None):
    return evaluate(Batch([current], reference and Batch([reference])))[0]


def test_st_at_the_three_stages():
    moved = beat(st_uv=(100, 0, 60))
    result = values(replace(moved, leads_uv=2 * moved.leads_uv @ QUARTER_TURN.T), beat())
    expected = {
        "st_y_uv": 200,
        "st_x_us_uv": 200,
        "st_x_ms_uv": 100,
        "st_z_ms_uv": 60,
        "st_vm_uv": np.hypot(200, 120),
        "st_vm_ms_uv": np.hypot(100, 60),
        "stc_vm_uv": np.linalg.norm([100, 200, 120]),
        "stc_vm_us_uv": np.hypot(100, 120),
        "stc_vm_ms_uv": 60,
        "scale_factor": 0.5,
        "turn_angle_deg": 90,
    }
    assert {key: result[key] for key in expected} == pytest.approx(expected)


def test_qrs_vd_is_the_area_between_the_curves():
    result = values(beat(550, 550), beat())
    x_uvs, y_uvs = 50 * 0.12, 50 * 0.12 * 2 / np.pi
    assert result["qrs_vd_uvs"] == pytest.approx(np.hypot(x_uvs, y_uvs), rel=0.01)
    assert result["qrs_vd_signed_uvs"] == pytest.approx(x_uvs, rel=0.01)
    assert result["qrs_vd_us_uvs"] == pytest.approx(result["qrs_vd_uvs"])
    assert result["qrs_vd_ms_uvs"] == pytest.approx(0, abs=1e-6)


def test_the_last_quarter_of_the_loop_is_not_fitted():
    changed = beat().leads_uv.copy()
    changed[ONSET + 46 : J_POINT, 2] += 400
    result = values(replace(beat(), leads_uv=changed), beat())
    assert result["mqd_mopt_uv"] == pytest.approx(0, abs=1e-3)
    assert result["qrs_vd_ms_uvs"] == pytest.approx(400 * 14 / 500)


def test_the_shape_of_a_circle_an_ellipse_and_a_saddle():
    circle, ellipse, saddle = values(beat()), values(beat(900, 300)), values(beat(bulge_uv=100))
    assert circle["qrs_length_area_per_mv"] == pytest.approx(2 / 0.5, rel=0.01)
    assert circle["qrs_eigenvalue_quotient"] == pytest.approx(1, rel=0.04)
    assert ellipse["qrs_eigenvalue_quotient"] == pytest.approx(9, rel=0.04)
    assert (circle["qrs_planarity_pct"], circle["qrs_avplan_uv"]) == pytest.approx((100, 0))
    assert saddle["qrs_avplan_uv"] == pytest.approx(100 / np.sqrt(2), rel=0.02)
    assert saddle["qrs_planarity_pct"] == pytest.approx(100 - 100 * 1e4 / 51e4, abs=0.1)


def test_what_a_degenerate_or_absent_loop_lacks_is_missing():
    line, point = values(beat(short_uv=0)), values(beat(0, 0))
    assert not {"qrs_eigenvalue_quotient", "qrs_length_area_per_mv"} & set(line)
    assert not {"scale_factor", "stc_vm_ms_uv", "qrs_planarity_pct"} & set(point)
    assert not {"t_scale_factor", "p_avplan_uv", "qt_ms"} & set(values(beat()))


def test_no_two_families_declare_one_key():
    from vcgcore.measures.catalogue import _FAMILIES

    assert sum(len(family.MEASURES) for family in _FAMILIES) == len(MEASURES)
