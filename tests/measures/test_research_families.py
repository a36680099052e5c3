"""What must hold for every research measure: invariances, degenerate input and batching."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from tests.measures import reference_page
from tests.measures.shapes import (
    FAMILIES,
    QRS,
    T,
    blank,
    lifelike_uv,
    make_beat,
    rotations,
    rows,
    scales,
    seeds,
    values,
)
from vcgcore.leads.names import EIGHT_LEADS
from vcgcore.leads.transforms import DOWER
from vcgcore.measures import catalogue, heterogeneity, morphology, velocity
from vcgcore.results import Boundaries

DECLARED = {measure.key: measure for family in FAMILIES for measure in family.MEASURES}
NEEDS_T = re.compile(r"t_|svg|sai|qrst|tcrt|qtc|dihedral|ischaemia|artery")
NEEDS_PLANE = re.compile(r".*(roundness|perimeter|loop_area|plane_rmse|coplanar|angular_v|turning)")


def matching(pattern):
    return {key for key in DECLARED if re.match(pattern, key)}


def missing(beat):
    return DECLARED.keys() - values(beat).keys()


def test_a_normal_beat_has_every_measure():
    assert not missing(make_beat(lifelike_uv()))


def test_intervals():
    result = values(make_beat(lifelike_uv(), rr_s=0.64))
    assert (result["qtc_bazett_ms"], result["qtc_ms"]) == approx((420 / 0.8, 420 / 0.64 ** (1 / 3)))
    assert (result["p_duration_ms"], result["pr_ms"]) == (100, 170)


@given(seeds, rotations)
def test_sizes_shapes_and_speeds_do_not_depend_on_how_the_heart_lies(seed, rotation):
    xyz = lifelike_uv(seed)
    before, after = values(make_beat(xyz)), values(make_beat(xyz @ rotation.T))
    for family in (heterogeneity, morphology, velocity):
        for measure in family.MEASURES:
            if not re.search(r"_[xyz]_|azimuth|elevation|sai_qrst", measure.key):
                assert after[measure.key] == approx(before[measure.key]), measure.key


@given(seeds, scales)
def test_each_measure_scales_as_its_unit_says(seed, scale):
    xyz = lifelike_uv(seed)
    before, after = values(make_beat(xyz)), values(make_beat(scale * xyz))
    for key in DECLARED.keys() - matching("ischaemia_index$|st_criteria|st_.*_margin"):
        unit = "mV" if key == "sobolev_norm" else DECLARED[key].unit
        power = 2 if "V²" in unit else 1 if "V" in unit else 0
        assert after[key] == approx(before[key] * scale**power, abs=1e-9), key


@given(seeds)
def test_no_measure_depends_on_where_the_beat_lies_on_its_grid(seed):
    beat = make_beat(lifelike_uv(seed))
    later = Boundaries(**{name: index + 7 for name, index in vars(beat.boundaries).items()})
    moved = replace(beat, leads_uv=np.roll(beat.leads_uv, 7, axis=0), boundaries=later)
    assert values(moved) == approx(values(beat))


def test_without_a_p_wave_only_its_measures_are_missing_and_say_why():
    lost = missing(make_beat(lifelike_uv(), p_onset=None, p_end=None))
    assert lost == matching("p_|pr_")
    assert all("not measurable" in DECLARED[key].when_missing for key in lost)


def test_without_an_end_of_t_only_its_measures_are_missing():
    assert missing(make_beat(lifelike_uv(), t_end=None)) == matching(NEEDS_T)


def test_a_flat_t_wave_has_no_measures():
    xyz = lifelike_uv()
    xyz[T] = np.random.default_rng(0).normal(20, 1, xyz[T].shape)
    assert missing(make_beat(xyz)) == matching(NEEDS_T) - matching("qtc")


@pytest.mark.parametrize("level_uv", [0.0, 300.0, np.nan, np.inf])
def test_a_dead_signal_has_no_loop_measures(level_uv):
    known = values(make_beat(blank() + level_uv)).keys()
    assert known <= matching("st_|qtc|pr_ms|p_duration")


@given(rotations)
def test_a_line_has_a_length_but_no_plane(rotation):
    beat = make_beat(np.outer(lifelike_uv()[:, 0], rotation[0]))
    lost = missing(beat) - matching(".*azimuth|frontal_axis")
    assert lost == matching(NEEDS_PLANE) | matching("dihedral|ischaemia|artery")


def test_a_wave_of_too_few_or_too_many_samples_is_missing():
    for j_point in (QRS.start + 1, QRS.start + 150):
        assert matching("qrs") <= missing(make_beat(lifelike_uv(), j_point=j_point))


def test_without_a_heart_rate_only_what_needs_one_is_missing():
    lost = missing(make_beat(lifelike_uv(), rr_s=np.nan))
    assert {"qtc_ms", "dipole_rms_mv", "ischaemia_index", "t_turning_speed_mrad_ms"} <= lost
    assert not lost & matching("svg|.*linear|.*roundness")


def test_a_beat_gives_the_same_bits_whatever_shares_its_batch():
    beats = [
        make_beat(
            (lifelike_uv(n) @ DOWER.T).astype("f4"),
            EIGHT_LEADS,
            rr_s=0.5 + n / 10,
            j_point=220 + n,
            t_end=360 + 3 * n if n % 4 else None,
        )
        for n in range(11)
    ]
    beats[3].leads_uv[:] = 0
    beats[5].leads_uv[:, 2] = np.nan
    assert rows(beats, beats[1]) == [values(beat, beats[1]) for beat in beats]


def test_no_two_families_declare_the_same_key_or_label():
    declared = [m for family in catalogue._FAMILIES for m in family.MEASURES]
    assert all(re.fullmatch(r"[a-z0-9_]+", m.key) for m in declared)
    assert len({m.key for m in declared}) == len({m.label for m in declared}) == len(declared)


def test_the_reference_page_is_current():
    page = reference_page.PATH.read_text(encoding="utf-8")
    assert page == reference_page.page(), f"run {reference_page.COMMAND}"
