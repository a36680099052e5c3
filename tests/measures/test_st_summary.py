"""The ST change in a clinician's leads and units."""

from dataclasses import replace

import numpy as np
import pytest

from tests import synthetic
from tests.running import run
from vcgcore.leads.names import EIGHT_LEADS, TWELVE_LEADS
from vcgcore.leads.system import dipole_vectors
from vcgcore.measures.st_summary import lead_changes


@pytest.fixture(scope="module")
def inferior_uv():
    return synthetic.signal(30, shape=synthetic.st_course([14, 16], [0, 1], [0, 200, 0]))


@pytest.mark.parametrize(("leads", "derived"), [("XYZ", True), (EIGHT_LEADS, False)])
def test_the_twelve_leads_are_given_in_millimetres(inferior_uv, leads, derived):
    changes = lead_changes(run(inferior_uv @ dipole_vectors(leads).T, leads=leads).points[-1])
    assert (tuple(changes.mm), changes.worst, changes.derived) == (TWELVE_LEADS, "III", derived)
    assert (changes.mm["III"], changes.mm["I"]) == pytest.approx((2.6, -0.47), abs=0.1)


def test_two_leads_keep_their_own_names(inferior_uv):
    point = run(inferior_uv[:, :2] * (1, -1), leads=("V5", "MLII")).points[-1]
    assert lead_changes(point).mm == pytest.approx({"V5": 0, "MLII": -2}, abs=0.1)
    assert lead_changes(replace(point, reference=None)) is None


def test_with_an_axis_off_the_other_two_are_given(inferior_uv):
    xyz_uv = inferior_uv.copy()
    xyz_uv[15 * 500 :, 0] = np.nan
    changes = lead_changes(run(xyz_uv).points[-1])
    assert (list(changes.mm), changes.worst, changes.derived) == (["Y", "Z"], "Y", False)
