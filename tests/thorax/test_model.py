from dataclasses import replace

import numpy as np
import pytest

from tests.validation.thorax import supine_thorax
from vcgcore.arrays import angle_deg
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES
from vcgcore.thorax.aiming import by_optimisation, by_truncated_svd, own_share
from vcgcore.thorax.anatomy import TISSUES, Anatomy
from vcgcore.thorax.build import aim, summarise
from vcgcore.thorax.conductor import Conductor, graded_edges
from vcgcore.thorax.fields import shipped_fields
from vcgcore.thorax.reciprocity import Thorax
from vcgcore.thorax.regions import ELECTRODES, POSTURES, REGIONS, adjacent
from vcgcore.thorax.ventricle import ATLAS, Patch, injury_moments, territory, wall

REBUILD = "run `vcgmon thorax --out resources`"


def assert_shipped(name, solved, shipped):
    assert abs(solved - shipped).max() <= 1e-4 * abs(shipped).max(), f"{name}: {REBUILD}"


def test_the_shipped_fields_match_the_code_for_every_electrode():
    fields = shipped_fields()
    solved = summarise(supine_thorax().lead_fields()[None])
    assert_shipped("wall_vectors", solved.pop("wall_vectors"), fields.wall_vectors)
    for name, values in solved.items():
        assert_shipped(name, values[0], getattr(fields, name)[0])
    assert_shipped("aimed_eight", aim(fields.wall_vectors, EIGHT_LEADS), fields.aimed_eight)
    assert_shipped("aimed_frank", aim(fields.wall_vectors, FRANK_ELECTRODES), fields.aimed_frank)
    assert fields.atlas_region.tolist() == [patches[0].region for patches in ATLAS], REBUILD


@pytest.mark.parametrize("posture", list(POSTURES)[1:])
def test_the_shipped_fields_match_the_code_in_every_posture(posture):
    thorax = Thorax(Anatomy(posture=POSTURES[posture]))
    moments = sum(injury_moments(patch, True) for patch in territory("anterior"))
    shipped_uv = shipped_fields().typical_uv[list(POSTURES).index(posture), :, 1, 0]
    assert_shipped(posture, thorax.read_uv(thorax.inject(moments)), shipped_uv)


def test_a_changed_file_does_not_match():
    fields = shipped_fields()
    assert fields.matches(fields)
    assert not fields.matches(replace(fields, aimed_frank=fields.aimed_frank * 1.01))


def test_two_tissues_in_series_obey_ohms_law_on_a_graded_grid():
    edges_mm = [graded_edges((-100, 100), (-20, 20), 5.0), *[np.array([0.0, 5, 10])] * 2]
    bar = Conductor(edges_mm, lambda points: np.where(points[..., 0] < 0, 1e-3, 2.5e-4))
    first, left, right, last = bar.probes(
        np.array([(x, 5, 5) for x in (-95, -45, 45, 95)])
    ).toarray()
    volts = bar.solve(first - last)
    assert (left - right) @ volts == pytest.approx((45 / 1e-3 + 45 / 2.5e-4) / 100, rel=1e-4)


def test_the_torso_has_every_tissue_and_enough_nodes():
    points_mm = np.random.default_rng(0).uniform(-170, 170, (20_000, 3))
    assert set(Anatomy().tissue(points_mm)) == set(range(len(TISSUES)))
    assert supine_thorax().conductor.n_nodes >= 90_000


@pytest.mark.parametrize("posture", POSTURES.values())
def test_the_wall_is_muscle_and_the_electrodes_are_on_the_skin(posture):
    anatomy = Anatomy(posture=posture)
    in_wall = anatomy.tissue(anatomy.from_heart(wall().points_mm))
    assert (in_wall == TISSUES.index("heart muscle")).all()
    sites_mm = anatomy.electrodes_mm()
    assert (anatomy.tissue(sites_mm) == TISSUES.index("thorax")).all()
    assert (anatomy.tissue(sites_mm * (1.1, 1, 1.1)) == TISSUES.index("air")).all()


def test_electrodes_slip_by_the_distance_asked():
    slips_mm = np.tile((12.0, 16.0), (len(ELECTRODES), 1))
    moved_mm = Anatomy().electrodes_mm(slips_mm) - Anatomy().electrodes_mm()
    assert np.linalg.norm(moved_mm[3:9], axis=1) == pytest.approx(20, abs=0.3)


@pytest.mark.parametrize(
    ("region", "towards"),
    [
        ("anterior", (0, -1, -1)),
        ("septal", (-1, 0, -1)),
        ("lateral", (1, -1, 0)),
        ("inferior", (-0.5, 1, 0)),
        ("posterior", (0.5, 0.5, 1)),
        ("apical", (1, 1, -1)),
    ],
)
def test_injury_points_out_of_its_wall_if_transmural_and_in_if_subendocardial(region, towards):
    patch = territory(region)[0]
    assert REGIONS[patch.region] == region
    inner, whole = (injury_moments(patch, t).sum(axis=0) @ Anatomy().heart_axes for t in (0, 1))
    assert angle_deg(whole, np.array(towards)) < 35
    assert angle_deg(inner, np.array(towards)) > 145


def test_an_injury_of_the_whole_wall_has_no_border_and_so_no_source():
    assert abs(injury_moments(Patch(0, 0, 500), True)).max() < 1e-18


def test_the_local_frames_are_orthonormal():
    frames = wall().frames
    assert abs(frames @ frames.mT - np.eye(3)).max() < 1e-9


def test_adjacency():
    assert [r for r in REGIONS if adjacent("anterior", r)] == ["septal", "lateral", "apical"]
    assert sum(adjacent("apical", region) for region in REGIONS) == 5


def test_with_a_lead_for_every_source_both_methods_aim_perfectly():
    vectors = np.random.default_rng(0).normal(size=(18, 6, 3))
    for weights in (by_truncated_svd(vectors, 18), by_optimisation(vectors, np.zeros((18, 1)))):
        assert own_share(weights, vectors) == pytest.approx(1, abs=0.01)


def test_no_nearby_lead_beats_the_optimised_one():
    vectors = shipped_fields().lead_vectors(EIGHT_LEADS)
    vectors = vectors / abs(vectors).max()
    weights = by_optimisation(vectors, np.zeros((8, 1)))
    best, random = own_share(weights, vectors), np.random.default_rng(0)
    for _ in range(50):
        nudged = weights * random.normal(1, 0.03, weights.shape)
        assert (own_share(nudged, vectors) <= best + 1e-3).all()
