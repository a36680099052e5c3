"""How each source in the simulated heart shows in each lead, from the thorax model's lead fields.

The sources are fixed to the heart. When it turns and shifts among the lungs, each lead sees each
source differently, so a change of posture is no pure rotation of the loop.
"""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import XYZ
from vcgcore.simulation.scenario import Ischaemia
from vcgcore.simulation.waves import Lobe
from vcgcore.thorax.electrodes import lead_weights
from vcgcore.thorax.fields import shipped_fields
from vcgcore.thorax.regions import POSTURES, REGIONS

_SUPINE = list(POSTURES).index("supine")


def lobe_uv(lobe: Lobe, leads: tuple[str, ...]) -> Floats:
    """(POSTURES, leads) at the lobe's peak."""
    vectors = shipped_fields().heart_vectors
    at_site = vectors[:, :, REGIONS.index(lobe.site)] if lobe.site else vectors.mean(axis=2)
    moment = np.linalg.solve(lead_weights(XYZ) @ at_site[_SUPINE], lobe.xyz_uv)
    return np.asarray(at_site @ moment @ lead_weights(leads).T)


def injury_uv(episode: Ischaemia, leads: tuple[str, ...]) -> Floats:
    """(POSTURES, leads): the ST shift at the height of the episode."""
    shifts_uv = shipped_fields().typical_uv
    shift_uv = shifts_uv[:, :, int(episode.transmural), REGIONS.index(episode.region)]
    severity = episode.size_uv / np.linalg.norm(lead_weights(XYZ) @ shift_uv[_SUPINE])
    return np.asarray(severity * shift_uv @ lead_weights(leads).T)
