import numpy as np
import pytest

from vcgcore.leads.names import FRANK_ELECTRODES, TWELVE_LEADS, canonical_leads
from vcgcore.leads.system import lead_system
from vcgcore.leads.transforms import FRANK, INVERSE_DOWER


def test_the_inverse_of_dower_is_the_published_one():
    published = [
        [0.156, -0.010, -0.172, -0.074, 0.122, 0.231, 0.239, 0.194],
        [-0.227, 0.887, 0.057, -0.019, -0.106, -0.022, 0.041, 0.048],
        [0.022, 0.102, -0.229, -0.310, -0.246, -0.063, 0.055, 0.108],
    ]
    assert np.abs(INVERSE_DOWER - published).max() < 0.0006


def test_the_common_electrode_cancels_in_franks_leads():
    assert FRANK.sum(axis=1) == pytest.approx(0)


def test_spellings():
    assert canonical_leads(["vx", "Lead II", "AVR", "ECG V1", "Resp"]) == (
        "X",
        "II",
        "aVR",
        "V1",
        "Resp",
    )
    assert canonical_leads(list("ACEIMFH")) == FRANK_ELECTRODES


def test_measured_xyz_wins_and_derived_leads_are_flagged():
    both, xyz = lead_system((*TWELVE_LEADS, "vx", "vy", "vz")), lead_system(("X", "Y", "Z"))
    assert both.columns[:3] == (12, 13, 14)
    assert (both.xyz_derived, both.twelve_lead_derived) == (False, False)
    assert xyz.twelve_lead_derived
    leads = dict(zip(TWELVE_LEADS, xyz.twelve_leads(np.array([0.0, 0.0, -100.0])), strict=True))
    assert leads["V2"] > 100  # towards the front
    assert leads["I"] + leads["III"] == pytest.approx(leads["II"])
