"""From where the patient is seen. The projection is parallel, so one scale holds at every depth."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vcgcore.arrays import Floats

ZOOM_RANGE = (0.5, 30.0)
# Rows: screen right, screen up and towards the viewer, for someone who faces the patient.
_FACING = np.diag([1.0, -1.0, -1.0])


@dataclass(frozen=True)
class Camera:
    azimuth_deg: float = 0.0  # from the front round to the patient's left
    elevation_deg: float = 0.0  # up towards the head
    zoom: float = 1.0

    @cached_property
    def rotation(self) -> Floats:
        """Patient to screen: a proper rotation, so never a mirror image."""
        azimuth, elevation = np.radians([self.azimuth_deg, self.elevation_deg])
        cos, sin = np.cos(azimuth), np.sin(azimuth)
        turn = np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])
        cos, sin = np.cos(elevation), np.sin(elevation)
        tilt = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
        return np.asarray(tilt @ turn @ _FACING)

    def turned(self, right_deg: float, down_deg: float) -> "Camera":
        """The view after the near side of the scene is pulled right and down."""
        return replace(
            self,
            azimuth_deg=(self.azimuth_deg - right_deg + 180) % 360 - 180,
            elevation_deg=min(max(self.elevation_deg + down_deg, -90), 90),
        )

    def zoomed(self, factor: float) -> "Camera":
        return replace(self, zoom=min(max(self.zoom * factor, ZOOM_RANGE[0]), ZOOM_RANGE[1]))


@dataclass(frozen=True)
class Preset:
    camera: Camera
    seen_from: str


PRESETS = {
    "Left oblique": Preset(Camera(18, 26), "the front, a little to the left and above"),
    "Right oblique": Preset(Camera(-35, 15), "the front, a little to the right and above"),
    "Frontal": Preset(Camera(0, 0), "the front"),
    "Horizontal": Preset(Camera(0, 90), "above"),
    "Sagittal": Preset(Camera(90, 0), "the left"),
}
HOME = PRESETS["Left oblique"].camera  # most QRS loops are seen open from here


@dataclass(frozen=True, eq=False)
class Frame:
    """Places a scene on the screen: `centre` lands on `middle_px`."""

    rotation: Floats
    centre: Floats
    middle_px: tuple[float, float]
    px_per_unit: float

    def project(self, points: Floats) -> Floats:
        """Pixels, with y down, for points (..., 3)."""
        seen = (points - self.centre) @ self.rotation[:2].T
        return np.asarray(seen * [self.px_per_unit, -self.px_per_unit] + self.middle_px)
