"""Sculpts the torso. `python -m vcgmon.views.loop.body_model` rewrites resources/body.npz.

Sizes are centimetres: x to the patient's left, y up from the floor, z forwards.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcgcore.arrays import Floats
from vcgcore.resource_files import resource_path
from vcgmon.views.loop.solids import (
    Solid,
    blend,
    carve,
    coat,
    ellipsoid,
    limb,
    normals,
    paired,
    surface,
)

_WAIST_CM, _MIDDLE_CM, _HALF_HEIGHT_CM = 106.0, 141.0, 35.0
_TO_PATIENT_AXES = np.array([1.0, -1.0, -1.0])  # a half turn about x
_STONE, _HEART = (150, 162, 176), (176, 84, 128)


def _trunk() -> Solid:
    core = blend(
        7,
        ellipsoid((0, 130, 0), (16, 17.5, 10.8)),  # rib cage
        ellipsoid((0, 111, 0.8), (13.8, 17, 9.6)),  # waist
    )
    muscles = blend(
        4,
        core,
        paired(ellipsoid((6.8, 135.5, 4.4), (9.4, 8, 4.4))),  # chest
        paired(ellipsoid((7, 135, -4.6), (7.4, 9.5, 4.4))),  # shoulder blades
        paired(limb((2, 146.5, -1.8, 4.6), (15.5, 141, -0.8, 5))),  # from the neck to the shoulder
        limb((0, 144, -1.2, 5.6), (0, 160, -1, 5.0)),  # neck
    )
    spine = limb((0, 142, -11.2, 1.2), (0, 128, -13.4, 1.6), (0, 112, -12.2, 1.4))
    return carve(2, muscles, spine)


def _head() -> Solid:
    """It has no features but the nose, which shows where the patient faces."""
    skull = blend(3, ellipsoid((0, 166, 0), (7.6, 9.4, 9.4)), ellipsoid((0, 160, 3), (5.8, 7, 6)))
    return blend(1, skull, limb((0, 165, 8.6, 0.8), (0, 161, 10.8, 1.3)))


def _torso() -> Solid:
    shoulder = paired(limb((19, 139, -0.6, 5.2), (22, 128, -0.6, 4.3)))
    return carve(1, blend(2.2, _trunk(), shoulder, _head()), lambda cm: cm[..., 1] - _WAIST_CM)


def _daylight(torso: Solid, points: Floats, outwards: Floats) -> Floats:
    """Less than 1 in hollows and creases, where other parts stand close over the surface."""
    open_share = [np.clip(torso(points + cm * outwards) / cm, 0, 1) for cm in (1.5, 3.0, 6.0)]
    return np.asarray(0.55 + 0.45 * np.mean(open_share, axis=0))


def sculpt() -> dict[str, NDArray[Any]]:
    """The torso in the patient's axes, two units tall and centred on the origin."""
    torso = _torso()
    # The heart's outline on the chest wall, from its base down and left to its apex.
    heart = coat(torso, 0.9, limb((2.6, 133.5, 10, 5.4), (8.6, 127.6, 8.6, 3.4)))
    vertices, faces, count = [], [], 0
    for solid, shade, low, high, step_cm in (
        (torso, _STONE, (-30.4, 103, -16), (30, 179, 16), 1.6),
        (heart, _HEART, (-5, 121, 2), (16, 141, 15), 0.8),
    ):
        points, triangles = surface(solid, low, high, step_cm)
        outwards = normals(solid, points, step_cm / 2)
        shades = np.outer(_daylight(torso, points, outwards), shade)
        vertices.append(np.c_[(points - (0, _MIDDLE_CM, 0)) / _HALF_HEIGHT_CM, outwards, shades])
        faces.append(triangles + count)
        count += len(points)
    table = np.concatenate(vertices)
    return {
        "points": (table[:, :3] * _TO_PATIENT_AXES).astype(np.float16),
        "normals": np.round(127 * table[:, 3:6] * _TO_PATIENT_AXES).astype(np.int8),
        "colours": np.round(table[:, 6:]).astype(np.uint8),
        "triangles": np.concatenate(faces).astype(np.uint16),
    }


if __name__ == "__main__":
    np.savez_compressed(resource_path("body.npz"), allow_pickle=False, **sculpt())
