"""Sculpts the body figure. `python -m vcgmon.views.loop.body_model` rewrites resources/body.npz.

Sizes are centimetres: x to the patient's left, y up from the floor, z forwards. The head and hands
are larger than life, so that they can be read in a figure 200 pixels tall.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vcgcore.arrays import Floats
from vcgcore.resource_files import resource_path
from vcgmon.views.loop.solids import (
    Point,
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

_MIDDLE_CM, _HALF_HEIGHT_CM = 90.0, 91.0
_TO_PATIENT_AXES = np.array([1.0, -1.0, -1.0])  # a half turn about x

_SKIN, _HAIR, _SHORTS = (214, 196, 180), (104, 80, 66), (58, 104, 164)
_HEART, _LIPS, _EYE_WHITE, _DARK = (214, 40, 120), (172, 116, 108), (238, 234, 230), (58, 50, 52)


def _trunk() -> Solid:
    core = blend(
        7,
        ellipsoid((0, 130, 0), (16, 17.5, 10.8)),  # rib cage
        ellipsoid((0, 111, 0.8), (13.8, 17, 9.6)),  # waist
        ellipsoid((0, 94, -0.3), (15.2, 11, 9.8)),  # pelvis
    )
    muscles = blend(
        4,
        core,
        paired(ellipsoid((6.8, 135.5, 4.6), (9.4, 8, 4.6))),  # chest
        paired(ellipsoid((7, 135, -4.6), (7.4, 9.5, 4.4))),  # shoulder blades
        paired(ellipsoid((6.2, 90, -3.4), (7.6, 8.6, 7))),  # buttocks
        paired(limb((2, 146.5, -1.8, 4.6), (15.5, 141, -0.8, 5))),  # from the neck to the shoulder
        limb((0, 144, -1.2, 5.6), (0, 160, -1, 5.3)),  # neck
    )
    spine = limb((0, 142, -11.2, 1.2), (0, 128, -13.4, 1.6), (0, 112, -12.2, 1.4))
    return carve(2, muscles, spine)


def _arm() -> Solid:
    return blend(
        2,
        ellipsoid((19.4, 137.6, -0.6), (5.4, 6.6, 5.7)),
        limb((20.5, 136.5, -0.6, 4.5), (24.6, 126, -0.6, 4.6), (28.4, 114.5, -1, 3.5)),
        limb((28.4, 114.5, -1, 3.4), (31, 108, 0, 3.9), (37.4, 92.5, 2.6, 2.3)),
    )


def _hand() -> Solid:
    """Palm forwards and thumb out, as in the anatomical position."""
    fingers = [
        limb((x, y, 3.3, 1.15), (x + spread, y - length, 4.6, 0.9))
        for x, y, spread, length in (
            (43.0, 84.4, 4.0, 7.8),
            (41.2, 83.0, 3.0, 9.0),
            (39.2, 82.4, 1.8, 8.6),
            (37.3, 82.8, 0.4, 6.8),
        )
    ]
    thumb = limb((39.8, 90, 3.4, 1.9), (44.2, 88.8, 4.6, 1.3), (47.4, 86.2, 5.2, 1.0))
    palm = blend(
        1.6,
        ellipsoid((39.7, 86, 3.1), (4.3, 5, 1.7)),
        limb((36.6, 94.5, 2.3, 2.4), (38, 90, 2.8, 2.1)),
    )
    return blend(0.6, palm, thumb, *fingers)


def _leg() -> Solid:
    foot = blend(
        3,
        limb((12, 3.6, -3, 3.5), (13.6, 3.2, 7, 3.2)),
        ellipsoid((14.4, 2.6, 11), (4.7, 2.6, 7.2)),
    )
    return blend(
        2.4,
        limb((8, 89, 0, 8.2), (9.6, 72, 0.8, 7.4), (10.4, 52, 0.8, 4.9)),
        ellipsoid((10.4, 50, 3.4), (3, 3.6, 2.6)),  # kneecap
        limb((10.4, 50, 0.2, 4.6), (11.2, 37, -1.4, 5.5), (11.8, 16, -1.2, 3.1), (12, 7, -1, 2.9)),
        foot,
    )


def _head() -> Solid:
    skull = blend(
        3,
        ellipsoid((0, 168, 0), (9, 10.6, 10.6)),
        ellipsoid((0, 161, 3), (7.2, 8.6, 7.4)),  # jaw
        ellipsoid((0, 154.8, 7), (3.2, 2.4, 2.8)),  # chin
    )
    face = carve(1.6, skull, paired(ellipsoid((3.8, 166.2, 11.2), (2.4, 1.3, 1.6))))
    nose = blend(
        0.8,
        limb((0, 167, 10, 0.75), (0, 162.6, 12.3, 1.15)),
        ellipsoid((0, 162, 10.9), (2.0, 1.0, 1.3)),
    )
    return blend(0.9, face, nose, paired(ellipsoid((9.1, 164.6, -0.4), (1.2, 2.9, 1.9))))


def _hair() -> Solid:
    cap = blend(
        2.5,
        ellipsoid((0, 169.6, -0.9), (9.8, 10.6, 11.1)),
        ellipsoid((0, 176, 4.4), (6.8, 4, 6.4)),
    )
    bare = blend(
        1.5,
        ellipsoid((0, 163, 9), (13, 10.6, 8.4)),
        limb((-12, 162, 0.6, 5.6), (12, 162, 0.6, 5.6)),
    )
    return carve(0.8, cap, bare)


def _heart_outline(points: Floats) -> Floats:
    """A heart, as on a playing card, over the left chest and reaching in from the front."""
    across, up = np.abs(points[..., 0] - 7.4), points[..., 1] - 131
    lobe = np.hypot(across - 2.9, up - 2.2) - 3.6
    point = np.maximum(0.77 * across - 0.64 * up - 4.43, up - 2.2)
    return np.asarray(
        np.maximum(np.minimum(lobe, np.maximum(point, across - 5.6)), 4 - points[..., 2])
    )


class _Part(NamedTuple):
    solid: Solid
    colour: tuple[int, int, int]
    low: Point
    high: Point
    step_cm: float


def _parts() -> list[_Part]:
    body = blend(2.2, _trunk(), paired(_arm()), paired(_leg()))
    hips = blend(2.2, _trunk(), paired(_leg()))
    head = _head()

    def on_face(thickness: float, outline: Solid, colour: tuple[int, int, int]) -> _Part:
        return _Part(
            coat(head, thickness, paired(outline)), colour, (-8, 155, 5), (8, 172, 14), 0.4
        )

    shorts = coat(hips, 0.9, lambda points: np.abs(points[..., 1] - 87) - 14)
    return [
        _Part(body, _SKIN, (-45.9, -3, -18), (46, 167, 24), 1.8),
        _Part(head, _SKIN, (-12.15, 149, -13), (12, 181, 16), 0.9),
        _Part(_hair(), _HAIR, (-13.2, 155, -15), (13, 184, 14), 1.2),
        _Part(paired(_hand()), _SKIN, (-51.85, 70, -3), (52, 99, 9), 0.85),
        _Part(shorts, _SHORTS, (-22.4, 69, -17), (22, 105, 15), 1.6),
        _Part(coat(body, 1.0, _heart_outline), _HEART, (-2, 121, 2), (16, 139, 15), 0.6),
        on_face(0.15, ellipsoid((3.8, 166.1, 9.2), (2.1, 0.9, 2.2)), _EYE_WHITE),
        on_face(0.35, ellipsoid((3.7, 166.1, 9.4), (0.95, 0.9, 1.6)), _DARK),
        on_face(
            0.3, limb((2, 168.8, 10.4, 0.6), (4.2, 169.2, 9.5, 0.65), (6.2, 168.6, 7.9, 0.5)), _HAIR
        ),
        on_face(
            0.3,
            limb((0, 158.4, 10.4, 0.75), (1.7, 158.5, 10.1, 0.65), (3.1, 159.1, 9.6, 0.45)),
            _LIPS,
        ),
    ]


def _daylight(whole: Solid, points: Floats, outwards: Floats) -> Floats:
    """Less than 1 in hollows and creases, where other parts stand close over the surface."""
    open_share = [np.clip(whole(points + cm * outwards) / cm, 0, 1) for cm in (1.5, 3.0, 6.0)]
    return np.asarray(0.55 + 0.45 * np.mean(open_share, axis=0))


def sculpt() -> dict[str, NDArray[Any]]:
    """The figure in the patient's axes, two units tall and centred on the origin."""
    parts = _parts()
    whole = blend(0.01, *(part.solid for part in parts[:3]))
    vertices, faces, count = [], [], 0
    for part in parts:
        points, triangles = surface(part.solid, part.low, part.high, part.step_cm)
        # Faces that lie under the skin are never seen.
        triangles = triangles[(whole(points) > -0.6 * part.step_cm)[triangles].any(axis=1)]
        used, corners = np.unique(triangles, return_inverse=True)
        points = points[used]
        outwards = normals(part.solid, points, part.step_cm / 2)
        shades = np.outer(_daylight(whole, points, outwards), part.colour)
        vertices.append(np.c_[(points - (0, _MIDDLE_CM, 0)) / _HALF_HEIGHT_CM, outwards, shades])
        faces.append(corners.reshape(-1, 3) + count)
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
