from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests import semisynthetic as semi
from vcgcore.analysis import average_beat
from vcgcore.loops.loop import Loops
from vcgcore.loops.normalise import fit_loops, normalise
from vcgcore.loops.plane import principal_plane
from vcgcore.loops.rotations import rotation_vector, turn_angle_deg
from vcgcore.results import Wave

PHASE = np.linspace(0, 2 * np.pi, 60)
LOBE, SWING = 1 - np.cos(PHASE), np.sin(PHASE)
SHAPES = {
    "open": np.c_[600 * LOBE, 400 * SWING, 15 * np.sin(3 * PHASE)],
    "thin": np.c_[600 * LOBE, 8 * SWING, 7 * np.sin(2 * PHASE)],
    "line": np.c_[600 * LOBE, 0 * PHASE, 0 * PHASE],
    "figure of eight": np.c_[600 * LOBE, 200 * np.sin(2 * PHASE), 0 * PHASE],
    "twisted": np.c_[600 * LOBE, 250 * SWING, 250 * np.sin(2 * PHASE)],
}

rotations = st.integers(0, 2**32 - 1).map(lambda seed: Rotation.random(rng=seed).as_matrix())
sizes = st.floats(0.3, 3)


def fit(moving, target):
    mask = np.ones((1, len(target)), dtype=bool)
    return fit_loops(Loops(moving[None], mask), Loops(target[None], mask))


@pytest.fixture(scope="module")
def real_beats(data):
    names = semi.ptb_names(data)
    return [average_beat(semi.source(data, n).xyz_uv[:5000], 500, "XYZ") for n in names]


@given(rotation=rotations, size=sizes)
def test_any_rotation_and_scale_of_a_real_loop_is_recovered(real_beats, rotation, size):
    for beat in real_beats:
        moved = replace(beat, leads_uv=size * beat.xyz_uv @ rotation.T)
        for wave in (Wave.QRS, Wave.T):
            result = normalise(moved, beat, wave)
            assert result.scale == pytest.approx(1 / size, rel=1e-6)
            assert np.abs(result.rotation - rotation.T).max() < 1e-4
            assert np.abs(result.fitted_uv - beat.xyz_uv).max() < 0.1


@pytest.mark.parametrize("name", SHAPES)
@given(rotation=rotations, pose=rotations, size=sizes)
def test_every_shape_is_fitted_by_a_proper_rotation(name, rotation, pose, size):
    target = SHAPES[name] @ pose.T
    result = fit(size * target @ rotation.T, target)
    assert np.linalg.det(result.rotation[0]) == pytest.approx(1)
    assert result.mqd_mopt_uv[0] < 0.01


@pytest.mark.parametrize("name", SHAPES)
@given(pose=rotations, seed=st.integers(0, 1000))
def test_noise_causes_no_jump_during_a_turn(name, pose, seed):
    rng, target = np.random.default_rng(seed), SHAPES[name] @ pose.T
    axis = semi.direction(rng)
    for degrees in (0, 8, 16, 24):
        turn = Rotation.from_rotvec(axis * degrees, degrees=True).as_matrix()
        noisy, noisy_target = (
            loop + rng.normal(0, 8, loop.shape) for loop in (target @ turn.T, target)
        )
        result = fit(noisy, noisy_target)
        assert turn_angle_deg(result.rotation)[0] < degrees + 15
        assert abs(result.rotation_angle_deg[0]) < degrees + 15


def test_a_mirror_image_is_not_fitted_away():
    result = fit(SHAPES["twisted"] * [1, 1, -1], SHAPES["twisted"])
    assert result.mqd_mopt_uv[0] > 200


@given(tilt=st.floats(0, 80), spin=st.floats(-170, 170))
def test_the_two_angles_are_those_of_the_thesis(tilt, spin):
    flat = SHAPES["open"] * [1, 1, 0]
    result = fit(Rotation.from_euler("zx", [spin, tilt], degrees=True).apply(flat), flat)
    assert result.plane_angle_deg[0] == pytest.approx(tilt, abs=1e-3)
    # This loop runs clockwise about +Z, so undoing `spin` turns it along its own way.
    assert result.rotation_angle_deg[0] == pytest.approx(spin, abs=1e-3)
    assert result.mqd_uopt_uv[0] == pytest.approx(
        2 * abs(np.sin(np.radians(spin / 2))) * np.sqrt(np.square(flat).sum(axis=1).mean()),
        abs=0.01,
    )


@given(rotation=rotations, seed=st.integers(0, 1000))
def test_the_fit_is_close_to_kabschs_lower_bound(rotation, seed):
    target = SHAPES["open"]
    moving = (target + np.random.default_rng(seed).normal(0, 25, target.shape)) @ rotation.T
    turned = Rotation.align_vectors(target, moving)[0].apply(moving)
    scaled = turned * (turned * target).sum() / np.square(turned).sum()
    bound = np.sqrt(np.square(scaled - target).sum(axis=1).mean())
    assert bound - 1e-6 <= fit(moving, target).mqd_mopt_uv[0] < 1.15 * bound


def test_a_loop_without_size_has_no_fit():
    assert np.isnan(fit(np.zeros((60, 3)), SHAPES["open"]).scale).all()


def test_the_mass_centre_is_weighted_by_speed():
    """Lingering on one side of a circle must not draw the centre there."""
    angle = 2 * np.pi * np.linspace(0, 1, 400) ** 3
    plane = principal_plane(np.c_[np.cos(angle), 0 * angle + 5, np.sin(angle)])
    assert plane.centre_uv == pytest.approx([0, 5, 0], abs=1e-3)
    assert np.abs(plane.normal) == pytest.approx([0, 1, 0])


@given(rotation=rotations)
def test_the_rotation_vector_agrees_with_scipy(rotation):
    assert rotation_vector(rotation) == pytest.approx(Rotation.from_matrix(rotation).as_rotvec())
