"""The views of one moment, without X, Y, Z or with a lead off."""

import re
from dataclasses import replace

import numpy as np
import pytest

from tests.app.views.examples import beat, point
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, XYZ
from vcgcore.leads.system import dipole_vectors
from vcgmon.toolkit.theme import DARK
from vcgmon.views import DetailTabs, TrendPicker
from vcgmon.views.comparison import Stage, compare_leads
from vcgmon.views.loop.scene import Mode, Options, build_scene
from vcgmon.views.trends.layouts import first_layout


def in_leads(leads, off=None):
    whole = beat(st_uv=(100, 0, 0))
    leads_uv = whole.leads_uv @ dipole_vectors(leads).T
    if off is not None:
        leads_uv[:, off] = np.nan
    return replace(whole, leads=leads, leads_uv=leads_uv)


def open_tabs(tabs):
    for index, title in enumerate(tabs.titles):
        if tabs.tab_bar.isTabVisible(index):
            tabs.show_tab(title)
            yield title


@pytest.mark.parametrize("leads", [XYZ, EIGHT_LEADS, FRANK_ELECTRODES])
def test_a_lead_off_leaves_the_beat_and_takes_only_its_own_loop(shown, written, leads):
    tabs = shown(DetailTabs(DARK), 520, 260)
    whole, partial = in_leads(leads), in_leads(leads, off=1)
    for moment in (point(partial, whole), point(whole, partial), point(None, partial)):
        tabs.show_point(moment)
        texts = {title: " ".join(written(tabs.grab)) for title in open_tabs(tabs)}
        assert "nan" not in " ".join(texts.values()).split()
        assert moment.beat is None or f"without {leads[1]}" in texts["Beat"]
        for mode in Mode:
            options = Options(mode=mode, stage=Stage.FITTED, principal_planes=True)
            scene = build_scene(moment, options, DARK)
            drawn = {curve.is_reference for exhibit in scene.exhibits for curve in exhibit.curves}
            assert drawn == {moment.reference is whole} if moment.beat else not drawn
    reference, current = compare_leads(point(partial, whole), Stage.FITTED).beats
    seen = np.isfinite(current.traces_uv[0])
    assert seen.sum() >= 2
    assert current.traces_uv[:, seen] == pytest.approx(reference.traces_uv[:, seen])


def test_other_leads_are_shown_by_name_with_only_what_they_can_give(shown, written):
    two = replace(in_leads(("X", "Y"), off=1), leads=("<b>V9", "MLIII"))
    tabs = shown(DetailTabs(DARK), 520, 260)
    tabs.show_tab("Phase")
    tabs.set_lead_system(two.system)
    tabs.show_point(point(two, two))
    assert {"<b>V9", "ST +100 µV", "MLIII", "no signal"} <= set(written(tabs.grab))
    assert list(open_tabs(tabs)) == ["Beat", "Leads", "Values"]
    values = tabs.current_view
    model = values.table.model()
    names = [model.index(row, 0).data() for row in range(model.rowCount())]
    assert "ST change in MLIII" in names and not re.search(r"-VM|lead \d", " ".join(names))
    values.search.setText("stc_vm_uv")
    assert model.index(0, 1).data() == "– needs X, Y, Z"

    picker = TrendPicker(DARK, first_layout(two.system, False), two.system, tabs)
    assert picker.items["stc_vm_uv"].isHidden() and "Posture" not in picker.ready_buttons
    assert picker.items["st_lead2_uv"].text(0) == "ST in MLIII"
