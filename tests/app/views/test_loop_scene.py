"""What the loop view is given to draw."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.app.views.examples import BOUNDS, beat, point
from vcgcore.analysis import average_beat
from vcgcore.arrays import angle_deg, magnitude
from vcgcore.formats import open_signal
from vcgcore.resource_files import resource_path
from vcgcore.results import Wave
from vcgcore.settings import Settings
from vcgmon.toolkit.theme import DARK
from vcgmon.views.comparison import Stage
from vcgmon.views.loop import body_model, meshes, solids
from vcgmon.views.loop.camera import Camera
from vcgmon.views.loop.scene import Mode, Options, build_scene

QRS_ALONE = Options(waves=(Wave.QRS,), st_vector=False, principal_planes=True)
TURN = Camera(25, 20).rotation @ Camera().rotation.T


def exhibit(shown, options=QRS_ALONE, **changes):
    return build_scene(shown, replace(options, **changes), DARK).exhibits[0]


@given(st.floats(-720, 720), st.floats(-720, 720))
def test_no_drag_makes_a_mirror_image(right_deg, down_deg):
    rotation = Camera().turned(right_deg, down_deg).rotation
    assert rotation @ rotation.T == pytest.approx(np.eye(3))
    assert np.linalg.det(rotation) == pytest.approx(1)


def test_the_three_stages_of_a_real_loop(data):
    file = open_signal(data / "ptb" / "s0173lre.hea")
    reference = average_beat(file.read_uv(0, 10_000), 1000, file.info.leads, Settings())
    turned = replace(reference, leads=("X", "Y", "Z"), leads_uv=1.3 * reference.xyz_uv @ TURN.T)
    tilts_deg, gaps_uv = [], []
    for stage in Stage:
        drawn = exhibit(point(turned, reference), stage=stage)
        normals = [np.cross(*np.diff(disc.rim[:3], axis=0)) for disc in drawn.discs]
        tilts_deg.append(90 - abs(90 - angle_deg(*normals)))
        gaps_uv.append(magnitude(drawn.curves[0].points - drawn.curves[1].points).max())
    assert tilts_deg[0] > 10
    assert max(tilts_deg[1:]) < 1
    assert gaps_uv[0] > 100 and gaps_uv[1] > 100 and gaps_uv[2] < 1


def test_the_chosen_loop_is_the_one_that_fits():
    moved = point(beat(t=(-100, 250, -200)), beat())
    gaps_uv = {}
    for wave in Wave.QRS, Wave.T:
        reference, current = exhibit(
            moved, waves=(Wave.T,), stage=Stage.FITTED, fitted_on=wave
        ).curves
        gaps_uv[wave] = magnitude(reference.points - current.points).max()
    assert gaps_uv[Wave.T] < 0.2 * gaps_uv[Wave.QRS]


def test_arrows_point_the_way_the_loop_is_traced():
    samples = beat().loop_uv(Wave.QRS)
    tips, directions = exhibit(point(beat())).curves[0].arrowheads()
    nearest = magnitude(samples - tips[:, None]).argmin(axis=1)
    assert len(tips) > 1
    assert (angle_deg(directions, np.gradient(samples, axis=0)[nearest]) < 45).all()
    assert not len(exhibit(point(beat()), direction=False).curves[0].arrowheads()[0])


def test_drawing_keeps_every_qrs_sample_and_the_st_vector():
    current = beat(st_uv=(-120, 80, 40))
    qrs, st_vector = exhibit(point(current), st_vector=True).curves
    assert qrs.points[::2] == pytest.approx(current.loop_uv(Wave.QRS))
    assert st_vector.points == pytest.approx(np.array([[0, 0, 0], [-120, 80, 40]]))


def test_the_fast_qrs_is_brighter_than_the_slow_t():
    qrs, t = exhibit(point(beat()), waves=(Wave.QRS, Wave.T), mode=Mode.SPEED).curves
    assert qrs.shades.shape == qrs.points.shape
    assert np.median(qrs.shades[:, 1]) > t.shades[:, 1].max()


def test_what_cannot_be_drawn_is_said():
    fibrillating = beat(bounds=replace(BOUNDS, p_onset=None, p_end=None))
    options = Options(stage=Stage.FITTED, fitted_on=Wave.P)
    assert (
        "P loop is not measurable" in build_scene(point(fibrillating, beat()), options, DARK).note
    )
    assert "no reference yet" in build_scene(point(beat()), options, DARK).note
    doubted = point(beat(), beat(), caution="the fit is implausible")
    assert build_scene(doubted, options, DARK).note.startswith("The fit is implausible")


def test_the_frame_holds_still_for_small_changes_and_grows_for_large_ones():
    scenes = [
        build_scene(point(beat(qrs=np.multiply(size, (1000, 600, 300))), beat()), Options(), DARK)
        for size in (0.98, 1.02, 2)
    ]
    assert scenes[0].radius == scenes[1].radius
    for curve in scenes[2].exhibits[0].curves:
        assert magnitude(curve.points - scenes[2].centre).max() <= scenes[2].radius


@pytest.mark.parametrize("mode", Mode)
@pytest.mark.parametrize("stage", Stage)
def test_a_flat_or_straight_beat_gives_finite_meshes(mode, stage):
    options = Options(mode=mode, stage=stage, principal_planes=True)
    for odd in beat(turn=np.zeros((3, 3))), beat(turn=np.diag([1.0, 0, 0])):
        scene = build_scene(point(odd, odd), options, DARK)
        assert 0 < scene.radius < np.inf
        for drawn in scene.exhibits:
            assert np.isfinite(meshes.solid_parts(drawn, 1.0, 0.1).vertices).all()


def test_a_new_reference_gets_a_new_mesh():
    for size in (1, 2):
        scene = build_scene(point(beat(), beat(turn=size * np.eye(3))), Options(), DARK)
        (drawn,) = scene.exhibits
        reach_uv = max(magnitude(curve.points).max() for curve in drawn.curves)
        vertices = meshes.solid_parts(drawn, 1.0, 0.1).vertices
        assert magnitude(vertices[:, :3]).max() == pytest.approx(reach_uv)


def test_a_meshed_ball_has_a_balls_volume():
    points, triangles = solids.surface(
        solids.ellipsoid((0, 0, 0), (5, 5, 5)), (-7,) * 3, (7,) * 3, 0.6
    )
    assert np.linalg.det(points[triangles]).sum() / 6 == pytest.approx(
        4 / 3 * np.pi * 125, rel=0.02
    )


def test_the_shipped_figure_is_the_one_the_code_sculpts():
    fresh = body_model.sculpt()
    assert len(fresh["points"]) < 2**16, "triangles are indexed by 16 bits"
    with np.load(resource_path("body.npz")) as shipped:
        for name, tolerance in ("points", 0.002), ("colours", 2), ("triangles", 0):
            np.testing.assert_allclose(shipped[name] * 1.0, fresh[name] * 1.0, atol=tolerance)
