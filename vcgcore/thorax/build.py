"""Solves the model in every posture and boils it down to the shipped lead fields."""

import itertools
from collections.abc import Callable

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES
from vcgcore.thorax.aiming import by_optimisation, by_truncated_svd
from vcgcore.thorax.anatomy import STEP_MM, Anatomy
from vcgcore.thorax.electrodes import lead_weights
from vcgcore.thorax.fields import LeadFields
from vcgcore.thorax.reciprocity import Thorax, in_wall_frame, injuries_uv, regional_mean
from vcgcore.thorax.regions import ELECTRODES, POSTURES, REGIONS
from vcgcore.thorax.ventricle import ATLAS, territory

# What unit weight on an electrode costs the optimisation, in the lead's own target sensitivity.
_NOISE_COSTS = (0.1, 2.0)


def build_fields(
    progress: Callable[[float], None] = lambda share: None, step_mm: float = STEP_MM
) -> LeadFields:
    """`progress` hears the share that is done, after each solution."""
    done = itertools.count(1)

    def solved() -> None:
        progress(next(done) / (len(POSTURES) * len(ELECTRODES)))

    bodies = (Thorax(Anatomy(posture=posture), step_mm) for posture in POSTURES.values())
    fields = np.array([body.lead_fields(solved) for body in bodies])
    kept = summarise(fields)
    return LeadFields(
        **kept,
        atlas_region=np.array([patches[0].region for patches in ATLAS], dtype=np.int8),
        aimed_eight=aim(kept["wall_vectors"], EIGHT_LEADS),
        aimed_frank=aim(kept["wall_vectors"], FRANK_ELECTRODES),
    )


def summarise(fields: Floats) -> dict[str, Floats]:
    """The parts of LeadFields that follow from (postures, electrodes, wall pieces, 3) fields."""
    typical = [territory(region) for region in REGIONS]
    return {
        "wall_vectors": regional_mean(in_wall_frame(fields[0])),
        "heart_vectors": regional_mean(fields) @ Anatomy().heart_axes,
        "typical_uv": injuries_uv(fields, typical),
        "atlas_uv": injuries_uv(fields, ATLAS).astype(np.float32),
    }


def aim(wall_vectors: Floats, leads: tuple[str, ...]) -> Floats:
    """(METHODS, REGIONS, DIRECTIONS, leads).

    As in the thesis, each aimed lead is as sensitive to its target as lead II is to the inferior
    wall's radial source, so its microvolts compare with those of an ordinary lead.
    """
    unit = lead_weights(("II",))[0] @ wall_vectors[:, REGIONS.index("inferior"), 0]
    electrodes = lead_weights(leads)
    vectors = np.tensordot(electrodes, wall_vectors / unit, axes=1)
    rank = int(np.linalg.matrix_rank(electrodes)) - 1
    optimised = (by_optimisation(vectors, cost * electrodes) for cost in _NOISE_COSTS)
    return np.array([by_truncated_svd(vectors, rank), *optimised])
