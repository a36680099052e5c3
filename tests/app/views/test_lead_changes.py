"""The twelve average beats over their reference."""

from dataclasses import replace

import numpy as np
import pytest

from tests.app.views.examples import beat, point
from tests.app.views.pixels import mask
from vcgcore.leads.names import TWELVE_LEADS
from vcgmon.toolkit.theme import DARK
from vcgmon.views.lead_changes_view import LeadChangesView


@pytest.fixture
def view(qtbot):
    view = LeadChangesView(DARK)
    qtbot.addWidget(view)
    view.resize(420, 330)
    return view


def shifted(reference, xyz_uv):
    leads_uv = reference.leads_uv.copy()
    leads_uv[reference.boundaries.j_point :] += np.float32(xyz_uv)
    return replace(reference, leads_uv=leads_uv)


@pytest.mark.parametrize("size", [(420, 330), (1350, 260)])
def test_each_lead_has_its_change_in_millimetres(view, written, size):
    view.resize(*size)
    reference = beat()
    view.show_point(replace(point(shifted(reference, (0, 0, -200))), reference=reference))
    texts = written(view.grab)
    changes = {lead: texts[texts.index(lead) + 1] for lead in TWELVE_LEADS}
    # 200 µV towards the front, times Dower's Z weights of -1.387 and 0.230.
    assert (changes["V2"], changes["V6"]) == ("+2.8", "−0.5")
    assert "Derived leads" in view.picture.note
    assert mask(view.grab().toImage(), DARK.episode).sum() > 100


def test_an_unchanged_beat_is_not_shaded_and_a_missing_one_has_no_figures(view, written):
    reference = beat()
    view.show_point(replace(point(reference), reference=reference))
    assert written(view.grab).count("0.0") == 12
    assert not mask(view.grab().toImage(), DARK.episode).any()
    view.show_point(replace(point(reference), reference=reference, beat=None, gap_reason="noise"))
    assert "0.0" not in written(view.grab) and "noise" in view.picture.note
