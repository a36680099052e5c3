"""Lead fields by reciprocal energisation, and the direct solution that they must equal."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.thorax.anatomy import STEP_MM, Anatomy
from vcgcore.thorax.regions import ELECTRODES, REGIONS
from vcgcore.thorax.ventricle import Patch, injury_moments, wall

_EARTH = ELECTRODES.index("LL")


class Thorax:
    """One anatomy, ready to solve. Every potential is against the left leg."""

    def __init__(self, anatomy: Anatomy, step_mm: float = STEP_MM) -> None:
        self.anatomy = anatomy
        self.conductor = anatomy.conductor(step_mm)
        points_mm = anatomy.from_heart(wall().points_mm)
        self._dipoles = self.conductor.dipoles(points_mm, anatomy.heart_axes)

    @cached_property
    def _electrode_currents(self) -> Floats:
        feeds = self.conductor.probes(self.anatomy.electrodes_mm()).toarray()
        return np.asarray(feeds - feeds[_EARTH])

    def lead_field(self, electrode: str) -> Floats:
        """(wall pieces, 3) in ohms per mm, along the heart's axes: one solution for all sources."""
        currents_a = self._electrode_currents[ELECTRODES.index(electrode)]
        return np.asarray(self._dipoles @ self.conductor.solve(currents_a)).reshape(-1, 3)

    def lead_fields(self, solved: Callable[[], None] = lambda: None) -> Floats:
        """(ELECTRODES, wall pieces, 3). Calls `solved` after each electrode."""
        fields = []
        for electrode in ELECTRODES:
            fields.append(self.lead_field(electrode))
            solved()
        return np.array(fields)

    def inject(self, moments: Floats) -> Floats:
        """The potential of every node in µV, from a dipole in each piece of the wall."""
        return 1e6 * self.conductor.solve(self._dipoles.T @ moments.ravel())

    def read_uv(self, potentials_uv: Floats, slips_mm: Floats | None = None) -> Floats:
        """(ELECTRODES,), optionally with the electrodes out of place."""
        probes = self.conductor.probes(self.anatomy.electrodes_mm(slips_mm))
        read_uv = probes @ potentials_uv
        return np.asarray(read_uv - read_uv[_EARTH])


def injuries_uv(fields: Floats, injuries: Sequence[tuple[Patch, ...]]) -> Floats:
    """(..., 2, injuries): the ST shift if subendocardial, then if transmural.

    `fields` is (..., wall pieces, 3), and each injury is the sum of its patches.
    """
    flat = 1e6 * fields.reshape(*fields.shape[:-2], -1)
    shifts_uv = {
        patch: np.stack([flat @ injury_moments(patch, deep).ravel() for deep in (False, True)], -1)
        for patch in set().union(*injuries)
    }
    return np.stack([sum(shifts_uv[patch] for patch in patches) for patches in injuries], -1)


def regional_mean(fields: Floats) -> Floats:
    """(..., REGIONS, 3): the mean over each region's muscle."""
    pieces = wall()
    shares = (pieces.region == np.arange(len(REGIONS))[:, None]) * pieces.volume_mm3
    return np.asarray(shares / shares.sum(axis=1, keepdims=True) @ fields)


def in_wall_frame(fields: Floats) -> Floats:
    """The same fields as radial, axial and circumferential components (section 4.2.4)."""
    return np.asarray(np.einsum("pdk,epk->epd", wall().frames, fields))
