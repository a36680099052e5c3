"""What each lead sees, region by region, in the model."""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, TWELVE_LEADS, XYZ
from vcgcore.thorax.aimed import radial_weights
from vcgcore.thorax.aiming import relative_sensitivity
from vcgcore.thorax.fields import shipped_fields
from vcgcore.thorax.regions import REGIONS

# The leads, whether the limb electrodes are on the trunk, and whether to aim them.
_SETS = {
    "12 leads": (TWELVE_LEADS, False, False),
    "12 leads, Mason-Likar": (TWELVE_LEADS, True, False),
    "Frank X, Y, Z": (XYZ, False, False),
    "Aimed, from the 12 leads": (EIGHT_LEADS, False, True),
    "Aimed, from Frank’s electrodes": (FRANK_ELECTRODES, False, True),
}
LEAD_SETS = tuple(_SETS)


def sensitivities(lead_set: str) -> dict[str, Floats]:
    """For each lead of one of LEAD_SETS, its (REGIONS, DIRECTIONS) relative sensitivity."""
    leads, mason_likar, aimed = _SETS[lead_set]
    vectors = shipped_fields().lead_vectors(leads, mason_likar)
    if aimed:
        vectors = np.tensordot(radial_weights(leads), vectors, axes=1)
        leads = tuple(f"Aimed {region}" for region in REGIONS)
    return dict(zip(leads, relative_sensitivity(vectors), strict=True))
