"""Montages: which electrodes go on the patient, and how their potentials become leads."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, XYZ
from vcgcore.leads.transforms import FRANK


@dataclass(frozen=True, eq=False)
class Montage:
    """`inputs` are electrodes against a common reference, or else ready-made bipolar leads."""

    label: str
    places: Mapping[str, str]  # where each input goes on the body
    reference: str | None  # the usual choice; None when the inputs are bipolar
    leads: tuple[str, ...]
    weights: Floats  # (leads, inputs); rows sum to zero where there is a reference

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(self.places)

    @property
    def n_channels(self) -> int:
        """The fewest that an amplifier must have."""
        return len(self.places) - (self.reference is not None)


def _ten_wire_weights() -> Floats:
    limb_leads = np.hstack([[[-1.0, 1.0, 0.0], [-1.0, 0.0, 1.0]], np.zeros((2, 6))])
    against_wilson_terminal = np.hstack([np.full((6, 3), -1 / 3), np.eye(6)])
    return np.vstack([limb_leads, against_wilson_terminal])


MONTAGES = {
    "frank": Montage(
        label="Frank, seven electrodes",
        places={
            "A": "left mid-axillary line, fifth intercostal level",
            "C": "left chest, at 45° between E and A",
            "E": "front midline, fifth intercostal level",
            "I": "right mid-axillary line, level with A",
            "M": "spine, level with E",
            "F": "left leg or hip",
            "H": "back of the neck",
        },
        reference="H",
        # The electrodes stay available for aimed leads: against their mean, so that none is flat.
        leads=(*XYZ, *FRANK_ELECTRODES),
        weights=frozen(np.vstack([FRANK, np.eye(7) - 1 / 7])),
    ),
    "xyz": Montage(
        label="Direct X, Y, Z",
        places={
            "X": "+ left, − right mid-axillary line",
            "Y": "+ left leg or hip, − neck",
            "Z": "+ spine, − front midline",
        },
        reference=None,
        leads=XYZ,
        weights=frozen(np.eye(3)),
    ),
    "12-lead": Montage(
        label="12-lead, ten wires",
        places={
            "RA": "right arm, or below the right collarbone",
            "LA": "left arm, or below the left collarbone",
            "LL": "left leg or hip",
            "V1": "fourth intercostal space, right of the sternum",
            "V2": "fourth intercostal space, left of the sternum",
            "V3": "midway between V2 and V4",
            "V4": "fifth intercostal space, mid-clavicular line",
            "V5": "anterior axillary line, level with V4",
            "V6": "mid-axillary line, level with V4",
        },
        reference="RA",
        leads=EIGHT_LEADS,
        weights=frozen(_ten_wire_weights()),
    ),
}
