"""Fits a loop onto the reference by rotation about the origin and scaling (Redz 1998, chapter 6).

Departures from the thesis, which leaves mirror images unsolved (9.1):

- Eigenvectors have no sign, so one basis is never mapped onto the other. One normal is turned
  onto the other by the shortest rotation, for both signs, and the lower MQD wins.
- A thin loop has no stable plane. Its fit passes smoothly over to Kabsch's rotation, drawn
  towards no turn in proportion to the misfit, so noise cannot spin it about its long axis.
"""

from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.loops.loop import MAX_POINTS, Loops, cut_loops
from vcgcore.loops.plane import Planes, principal_planes
from vcgcore.loops.rotations import about_axis, cross, nearest_rotation, shortest_turn
from vcgcore.results import AverageBeat, Wave

FITTED_SHARE = 0.75  # the last quarter changes too much in disease

_SMALLEST_LOOP_UV = 5.0
_THINNEST = 0.04  # a plane needs this much width for its length, however clean the loop
_UNSTABLE, _STABLE = 1.5, 4.0  # the plane's width over the misfit


@dataclass(frozen=True, eq=False)
class Fits:
    """One row per loop; NaN where either loop is missing or has no size."""

    levelling: Floats  # (loops, 3, 3): makes the planes parallel
    rotation: Floats  # (loops, 3, 3): the levelling, then the turn within the plane
    scale: Floats
    plane_angle_deg: Floats
    rotation_angle_deg: Floats  # positive in the direction in which the reference is traced
    mqd_raw_uv: Floats
    mqd_uopt_uv: Floats
    mqd_mopt_uv: Floats
    misfit: Floats  # MQD mopt over the reference's RMS size


def fit_loops(current: Loops, reference: Loops) -> Fits:
    """Fit loops whose points correspond one to one to the reference's (one, or one each)."""
    target = np.nan_to_num(reference.points_uv) * reference.mask[..., None]
    moving = np.nan_to_num(current.points_uv) * current.mask[..., None]
    count = np.maximum(reference.count, 1)
    covariance = target.transpose(0, 2, 1) @ moving / count[:, None, None]
    own_power = np.einsum("bni,bni->b", moving, moving) / count
    target_power = np.einsum("bni,bni->b", target, target) / count
    valid: Bools = np.minimum(own_power, target_power) > _SMALLEST_LOOP_UV**2
    own_power, target_power = np.maximum(own_power, 1e-9), np.maximum(target_power, 1e-9)

    own_plane, target_plane = principal_planes(current), principal_planes(reference)
    normal = _traced_normal(target_plane, reference)
    size = np.sqrt(own_power * target_power)
    likeness = _match(nearest_rotation(covariance), covariance) / size
    least_misfit2 = np.maximum(1 - likeness**2, 1e-12)
    steady = nearest_rotation(covariance + (least_misfit2 * size)[:, None, None] * np.eye(3))
    trust = np.minimum(
        _plane_trust(own_plane, least_misfit2 * own_power),
        _plane_trust(target_plane, least_misfit2 * target_power),
    )[:, None, None]
    by_planes = _rotation_by_planes(own_plane, normal, covariance)
    rotation = nearest_rotation(trust * by_planes + (1 - trust) * steady)

    own_normal = np.einsum("bji,bj->bi", rotation, np.broadcast_to(normal, own_plane.normal.shape))
    levelling = shortest_turn(own_normal, normal, target_plane.axes[:, 0])
    scale = _match(rotation, covariance) / own_power

    def mqd(turn: Floats, factor: Floats | float = 1.0) -> Floats:
        square = factor**2 * own_power - 2 * factor * _match(turn, covariance) + target_power
        return np.asarray(np.sqrt(np.maximum(square, 0)))

    fitted_mqd = mqd(rotation, scale)
    results = (
        levelling,
        rotation,
        scale,
        np.degrees(np.arccos(np.minimum(np.abs((own_normal * normal).sum(axis=1)), 1))),
        np.degrees(_best_angle(normal, rotation @ levelling.transpose(0, 2, 1))),
        mqd(np.eye(3)),
        mqd(levelling),
        fitted_mqd,
        fitted_mqd / np.sqrt(target_power),
    )
    return Fits(*(np.where(valid, result.T, np.nan).T for result in results))


def _match(rotation: Floats, covariance: Floats) -> Floats:
    """Mean dot product of the turned loop with the reference: the higher, the lower the MQD."""
    return np.asarray((rotation * covariance).sum(axis=(-2, -1)))


def _traced_normal(plane: Planes, loops: Loops) -> Floats:
    """The normal about which the loop runs anticlockwise, which gives RotVink a sign."""
    points = np.nan_to_num(loops.points_uv)
    swept = cross(points[:, :-1], points[:, 1:]).sum(axis=1)
    backwards = (swept * plane.normal).sum(axis=1, keepdims=True) < 0
    return np.where(backwards, -plane.normal, plane.normal)


def _plane_trust(plane: Planes, misfit_uv2: Floats) -> Floats:
    length, width, depth = np.sqrt(plane.eigenvalues).T
    doubt = np.maximum(np.sqrt(misfit_uv2), _THINNEST * length / _UNSTABLE) + 1e-9
    return np.asarray(np.clip(((width - depth) / doubt - _UNSTABLE) / (_STABLE - _UNSTABLE), 0, 1))


def _best_angle(normal: Floats, covariance: Floats) -> Floats:
    """Eq. 6.34 to 6.39, with the sign of 6.35 corrected, free of any choice of axes."""
    twist = covariance[..., [2, 0, 1], [1, 2, 0]] - covariance[..., [1, 2, 0], [2, 0, 1]]
    along_normal = (normal[..., :, None] * covariance * normal[..., None, :]).sum(axis=(-2, -1))
    in_plane = np.einsum("...ii->...", covariance) - along_normal
    return np.asarray(np.arctan2((twist * normal).sum(axis=-1), in_plane))


def _rotation_by_planes(own: Planes, normal: Floats, covariance: Floats) -> Floats:
    levellings = shortest_turn(np.array([own.normal, -own.normal]), normal, own.axes[:, 0])
    angles = _best_angle(normal, covariance @ levellings.swapaxes(-1, -2))
    rotations = about_axis(normal, angles) @ levellings
    first, second = _match(rotations, covariance)
    return np.asarray(np.where((first >= second)[:, None, None], *rotations))


def fit_wave(
    xyz_uv: Floats,
    span: tuple[Floats, Floats],
    reference_uv: Floats,
    reference_span: tuple[Floats, Floats],
    wave: Wave,
) -> Fits:
    """Fit one wave of many (samples, 3) beats. A span is the first and last index of each."""
    first, last = reference_span
    width = round(MAX_POINTS[wave] * FITTED_SHARE)
    target = cut_loops(reference_uv, first, first + np.floor(FITTED_SHARE * (last - first)), width)
    if wave is Wave.QRS:  # the engine has put every QRS on the reference's time base
        start, pace = np.broadcast_to(first, span[0].shape), np.ones(len(xyz_uv))
    else:  # P and T move and stretch with the heart rate
        start, pace = span[0], (span[1] - span[0]) / np.maximum(last - first, 1)
    found = np.isfinite(start + pace)[:, None]
    steps = np.minimum(np.arange(width), target.count[:, None] - 1)
    position = np.clip(np.nan_to_num(start[:, None] + pace[:, None] * steps), 0, None)
    below = np.minimum(position.astype(int), xyz_uv.shape[1] - 2)
    part = (position - below)[..., None]
    rows = below + xyz_uv.shape[1] * np.arange(len(xyz_uv))[:, None]
    samples = xyz_uv.reshape(-1, 3)
    points = samples.take(rows, axis=0) * (1 - part) + samples.take(rows + 1, axis=0) * part
    return fit_loops(Loops(points, target.mask & found), target)


@dataclass(frozen=True, eq=False)
class Normalised:
    """A whole beat at the three stages of the thesis's figure 6.2, by the fit of one wave."""

    original_uv: Floats
    parallel_uv: Floats
    fitted_uv: Floats
    rotation: Floats
    scale: float
    plane_angle_deg: float
    rotation_angle_deg: float
    mqd_mopt_uv: float


def normalise(
    beat: AverageBeat, reference: AverageBeat, wave: Wave = Wave.QRS
) -> Normalised | None:
    """None when either beat lacks the wave."""
    spans = beat.boundaries.span(wave), reference.boundaries.span(wave)
    if None in spans:
        return None
    own, target = ((bounds[:1], bounds[1:]) for bounds in np.array(spans, dtype=float))
    fits = fit_wave(beat.xyz_uv[None], own, reference.xyz_uv[None], target, wave)
    scale = float(fits.scale[0])
    if np.isnan(scale):
        return None
    return Normalised(
        original_uv=beat.xyz_uv,
        parallel_uv=beat.xyz_uv @ fits.levelling[0].T,
        fitted_uv=scale * beat.xyz_uv @ fits.rotation[0].T,
        rotation=fits.rotation[0],
        scale=scale,
        plane_angle_deg=float(fits.plane_angle_deg[0]),
        rotation_angle_deg=float(fits.rotation_angle_deg[0]),
        mqd_mopt_uv=float(fits.mqd_mopt_uv[0]),
    )
