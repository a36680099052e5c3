"""What is kept of the solved model. It ships with the program, which never solves at start-up."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from vcgcore.arrays import Floats, Ints, frozen
from vcgcore.resource_files import resource_path
from vcgcore.thorax.electrodes import lead_weights

FILE_NAME = "lead_fields.npz"
# The last gives up some selectivity to bear noise and other bodies, and is the one on screen.
METHODS = ("truncated SVD", "optimisation", "robust optimisation")


@dataclass(frozen=True, eq=False)
class LeadFields:
    """The axes are named after the tuples of `thorax.regions`. Lead vectors are in ohms per mm.

    An axis of two injuries holds the subendocardial one, then the transmural.
    """

    wall_vectors: Floats  # (ELECTRODES, REGIONS, DIRECTIONS), supine
    heart_vectors: Floats  # (POSTURES, ELECTRODES, REGIONS, 3), along X, Y, Z turned with the heart
    typical_uv: Floats  # (POSTURES, ELECTRODES, 2, REGIONS): each artery's territory
    atlas_uv: Floats  # (POSTURES, ELECTRODES, 2, injuries)
    atlas_region: Ints  # (injuries,)
    aimed_eight: Floats  # (METHODS, REGIONS, DIRECTIONS, EIGHT_LEADS)
    aimed_frank: Floats  # (METHODS, REGIONS, DIRECTIONS, FRANK_ELECTRODES)

    def lead_vectors(self, leads: tuple[str, ...], mason_likar: bool = False) -> Floats:
        """(leads, REGIONS, DIRECTIONS)."""
        return np.tensordot(lead_weights(leads, mason_likar), self.wall_vectors, axes=1)

    def matches(self, other: "LeadFields") -> bool:
        """Equal but for the solver's tolerance and another machine's rounding."""
        return all(
            own.shape == theirs.shape and np.abs(own - theirs).max() <= 1e-3 * np.abs(own).max()
            for own, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
        )

    def save(self, path: Path) -> None:
        """Replace `path` only once the new file is whole."""
        partial = path.with_name(path.name + ".part")
        try:
            with partial.open("wb") as file:
                np.savez(file, **vars(self))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def load_fields(path: Path) -> LeadFields:
    with np.load(path) as arrays:
        return LeadFields(**{name: frozen(arrays[name]) for name in arrays})


@cache
def shipped_fields() -> LeadFields:
    return load_fields(resource_path(FILE_NAME))
