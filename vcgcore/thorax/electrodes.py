"""Each lead as a weighted sum of the model's electrodes."""

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import SettingsError
from vcgcore.leads.names import FRANK_ELECTRODES, TWELVE_LEADS, XYZ
from vcgcore.leads.transforms import FRANK, TWELVE_FROM_EIGHT
from vcgcore.thorax.regions import ELECTRODES


def lead_weights(leads: tuple[str, ...], mason_likar: bool = False) -> Floats:
    """(leads, ELECTRODES), for any of X, Y, Z, the 12 leads and Frank's electrodes."""
    at = dict(zip(ELECTRODES, np.eye(len(ELECTRODES)), strict=True))
    prefix = "Mason-Likar " if mason_likar else ""
    right, left, foot = (at[prefix + limb] for limb in ("RA", "LA", "LL"))
    wilson = (right + left + foot) / 3
    eight = [left - right, foot - right, *(at[f"V{n}"] - wilson for n in range(1, 7))]
    frank = np.array([at["LL" if name[-1] == "F" else name[-1]] for name in FRANK_ELECTRODES])
    frank -= frank.mean(axis=0)
    rows = np.vstack([FRANK @ frank, TWELVE_FROM_EIGHT @ eight, frank])
    known = dict(zip((*XYZ, *TWELVE_LEADS, *FRANK_ELECTRODES), rows, strict=True))
    if unknown := [name for name in leads if name not in known]:
        raise SettingsError(f"the thorax model has no lead named {', '.join(unknown)}")
    return np.array([known[name] for name in leads])
