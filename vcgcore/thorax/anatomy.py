"""A parametric adult torso, and where the electrodes sit on it.

Millimetres; +X left, +Y feet, +Z back. The origin is on the body's axis, level with the ventricles.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from vcgcore.arrays import Bools, Floats
from vcgcore.thorax.conductor import Conductor, graded_edges
from vcgcore.thorax.regions import ELECTRODES, POSTURES, Posture
from vcgcore.thorax.ventricle import BASE_MM, CAVITY_MM, MUSCLE_OHM_CM, WALL_MM

# Hyttinen's table 4.4. "Thorax" is everything else: skeletal muscle, fat and the abdomen.
RESISTIVITY_OHM_CM = {
    "air": np.inf,
    "thorax": 460.0,
    "lung": 2100.0,
    "bone": 16000.0,
    "heart muscle": MUSCLE_OHM_CM,
    "blood": 160.0,
}
TISSUES = tuple(RESISTIVITY_OHM_CM)
STEP_MM = 5.0

_HALF_WIDTH_MM, _HALF_DEPTH_MM = 165.0, 112.0
_SQUARENESS = 2.5  # a chest's outline lies between an ellipse (2) and a box
_NECK_TOP_MM, _SHOULDER_MM, _HIP_MM = -250.0, -175.0, 340.0
_ARM_LEVEL_MM, _ARM_END_MM = -120.0, 225.0
_HEART_MM = np.array([36.0, 0.0, -30.0])
_TO_APEX = np.array([0.65, 0.45, -0.61])
_TO_ANTERIOR_WALL = np.array([-0.05, -0.77, -0.63])  # the groove between the ventricles

# On the trunk: degrees from the sternum towards the left, and level.
_TRUNK_SITES = {
    "V1": (-12, -16),  # fourth intercostal space
    "V2": (15, -16),
    "V3": (31, -1),
    "V4": (47, 14),  # fifth space, mid-clavicular line
    "V5": (68, 14),
    "V6": (90, 14),
    "LL": (60, 332),
    "Mason-Likar RA": (-50, -130),  # below the collarbones
    "Mason-Likar LA": (50, -130),
    "Mason-Likar LL": (65, 210),  # between the ribs and the iliac crest
    "A": (90, 0),
    "C": (45, 0),
    "E": (0, 0),
    "I": (-90, 0),
    "M": (180, 0),
}
_OTHER_SITES_MM = {
    "RA": (3 - _ARM_END_MM, _ARM_LEVEL_MM, 10),
    "LA": (_ARM_END_MM - 3, _ARM_LEVEL_MM, 10),
    "H": (0, -215, 72),
}


def _within(
    points_mm: Floats, centre_mm: tuple[float, ...], semi_mm: Floats | tuple[float, ...]
) -> Bools:
    """Inside an ellipsoid; an infinite semi-axis makes it a cylinder."""
    scaled = (points_mm - centre_mm) / semi_mm
    return np.asarray(np.einsum("...i,...i->...", scaled, scaled) <= 1)


def _outline(x_mm: Floats, z_mm: Floats) -> Floats:
    """The distance from the body's axis, as a share of the skin's in that direction."""
    power = np.abs(x_mm / _HALF_WIDTH_MM) ** _SQUARENESS
    return np.asarray((power + np.abs(z_mm / _HALF_DEPTH_MM) ** _SQUARENESS) ** (1 / _SQUARENESS))


@dataclass(frozen=True)
class Anatomy:
    """The defaults are the body that the shipped lead fields were solved in."""

    torso_scale: tuple[float, float, float] = (1.0, 1.0, 1.0)  # width, height, depth
    heart_scale: float = 1.0
    posture: Posture = POSTURES["supine"]

    @property
    def heart_axes(self) -> Floats:
        """Rows: the axes of the heart's own frame. Seen from the apex, lateral is clockwise."""
        apex = _TO_APEX / np.linalg.norm(_TO_APEX)
        onward = np.cross(_TO_ANTERIOR_WALL, apex)
        onward /= np.linalg.norm(onward)
        turn = Rotation.from_rotvec(self.posture.turn_deg, degrees=True)
        return turn.apply(np.array([np.cross(apex, onward), onward, apex]))

    @property
    def heart_centre_mm(self) -> Floats:
        return np.asarray(_HEART_MM * self.torso_scale + self.posture.shift_mm)

    def from_heart(self, points_mm: Floats) -> Floats:
        """Points of the heart's frame in the body's."""
        return self.heart_centre_mm + self.heart_scale * points_mm @ self.heart_axes

    def tissue(self, points_mm: Floats) -> np.ndarray[tuple[int, ...], np.dtype[np.int8]]:
        """An index into TISSUES for each of the points (..., 3)."""
        body = points_mm / self.torso_scale
        heart = (points_mm - self.heart_centre_mm) @ self.heart_axes.T / self.heart_scale
        x, y, z = np.moveaxis(body, -1, 0)
        outline = _outline(x, z)
        trunk = (outline <= 1) & (y >= _SHOULDER_MM) & (y <= _HIP_MM)
        neck = _within(body, (0, 0, 20), (55, np.inf, 55)) & (y >= _NECK_TOP_MM) & (y < 0)
        arms = _within(body, (0, _ARM_LEVEL_MM, 10), (np.inf, 55, 55)) & (abs(x) <= _ARM_END_MM)
        lungs = _within(body, (-82, 0, 5), (68, 160, 105)) | _within(
            body, (88, 0, 15), (62, 160, 95)
        )
        lungs &= (outline < 0.86) & (y < 50 + 0.35 * z)  # the diaphragm falls towards the back
        lungs &= ~_within(heart, (0, 0, 5), (42, 42, 72))  # the pericardium and its fat
        spine = _within(body, (0, 0, 58), (19, np.inf, 22)) & trunk
        sternum = _within(body, (0, -65, -98), (17, 100, 7))
        aorta = _within(body, (20, 0, 30), (12, np.inf, 12)) & (abs(y) < 120)
        vessels = aorta | (_within(body, (-8, 0, -25), (20, np.inf, 16)) & (y > -120) & (y < -30))
        ventricles = heart[..., 2] >= BASE_MM
        right = (11, -20, -6)
        tissue = np.zeros(x.shape, dtype=np.int8)
        for name, where in (  # each is laid over those before it
            ("thorax", trunk | neck | arms),
            ("lung", lungs),
            ("bone", spine | sternum),
            ("blood", vessels),
            ("heart muscle", _within(heart, (4, -14, -40), (33, 48, 27))),  # atria
            ("blood", _within(heart, (4, -14, -40), (30, 45, 24))),
            ("heart muscle", _within(heart, right, (39, 39, 58)) & ventricles),
            ("blood", _within(heart, right, (35, 35, 54)) & ventricles),
            ("heart muscle", _within(heart, (0, 0, 0), CAVITY_MM + WALL_MM) & ventricles),
            ("blood", _within(heart, (0, 0, 0), CAVITY_MM) & ventricles),
        ):
            tissue[where] = TISSUES.index(name)
        return tissue

    def conductor(self, step_mm: float = STEP_MM) -> Conductor:
        """The grid is `step_mm` fine wherever the heart may lie, and twice that elsewhere."""
        spans = np.array(
            [
                (-_ARM_END_MM, _ARM_END_MM),
                (_NECK_TOP_MM, _HIP_MM),
                (-_HALF_DEPTH_MM, _HALF_DEPTH_MM),
            ]
        )
        fine = np.array([(-45, 120), (-70, 70), (-115, 35)])
        edges_mm = [
            graded_edges(span * scale, box * scale, step_mm)
            for span, box, scale in zip(spans, fine, self.torso_scale, strict=True)
        ]
        siemens_per_mm = 1 / (10 * np.array(list(RESISTIVITY_OHM_CM.values())))
        return Conductor(edges_mm, lambda points_mm: siemens_per_mm[self.tissue(points_mm)])

    def electrodes_mm(self, slips_mm: Floats | None = None) -> Floats:
        """(ELECTRODES, 3). `slips_mm` (ELECTRODES, 2) moves those on the trunk around and down."""
        slips_mm = np.zeros((len(ELECTRODES), 2)) if slips_mm is None else slips_mm
        angle = np.radians(np.arange(-270, 271))
        ring_mm = np.column_stack([np.sin(angle), 0 * angle, -np.cos(angle)])
        ring_mm *= 0.98 / _outline(ring_mm[:, 0], ring_mm[:, 2])[:, None] * self.torso_scale
        arc_mm = np.r_[0, np.cumsum(np.linalg.norm(np.diff(ring_mm, axis=0), axis=1))]
        points = []
        for name, (around_mm, down_mm) in zip(ELECTRODES, slips_mm, strict=True):
            if name in _OTHER_SITES_MM:
                points.append(np.multiply(_OTHER_SITES_MM[name], self.torso_scale))
                continue
            degrees, level_mm = _TRUNK_SITES[name]
            at_mm = np.interp(np.radians(degrees), angle, arc_mm) + around_mm
            point = np.array([np.interp(at_mm, arc_mm, column) for column in ring_mm.T])
            height = self.torso_scale[1]
            point[1] = min(level_mm * height + down_mm, (_HIP_MM - 5) * height)
            points.append(point)
        return np.array(points)
