"""The bedside with few leads, with a lost one, and with a reference that is itself ill."""

import numpy as np

from tests.app.bedside.test_files import write_csv
from tests.app.bedside.test_layout import cut_off
from tests.app.bedside.test_live import feed_until
from tests.bed.rig import RATE_HZ, HandFedDevice
from vcgcore.devices.replay import ReplayDevice
from vcgcore.leads.names import EIGHT_LEADS, TWELVE_LEADS, XYZ
from vcgcore.simulation import REST, Ischaemia, Scenario, demo_patient
from vcgcore.stream import StreamInfo
from vcgmon.bedside.numerics import BLANK
from vcgmon.toolkit.shortcuts import Key


def test_two_leads_are_shown_by_name_and_have_their_own_threshold(user, tmp_path):
    user.window.replay(write_csv(tmp_path / "two.csv", ("II", "V5"), 60))
    user.pause_at(35)
    screen = user.screen
    user.wait(lambda: BLANK not in (user.numeric("ST V5").value, user.numeric("ST change").value))
    assert screen.sweep_panel.sweep.traces.names == ("II", "V5")
    assert screen.moment.leads.isVisible() and not screen.moment.loops.isVisible()
    assert user.numeric("ST change").unit == "limit 100 µV" and cut_off(user.window) == []

    user.press(Key.SETTINGS)
    user.type_into(user.dialog().form.numbers["threshold"], "50")
    user.click("Save")
    user.wait(lambda: screen.trends.chart.content.limits("st_change_uv") == [50])

    screen.show_moment(15)
    user.wait(screen.moment.ecg_button.isVisible)
    user.click("ECG strip")
    paper = screen.evidence.strip
    user.wait(lambda: paper.strip)
    assert paper.isVisible() and paper.strip.start_s == 12.5
    assert np.ptp(paper.strip.samples_uv) > 500
    user.press(Key.LIVE)
    assert screen.moment.leads.isVisible()


def test_the_sweep_turns_to_the_remaining_leads_and_back(user):
    whole_uv = demo_patient(REST, leads=EIGHT_LEADS, rate_hz=RATE_HZ).read_uv(0, 20 * RATE_HZ)
    device = HandFedDevice(StreamInfo(RATE_HZ, EIGHT_LEADS))
    device.send(whole_uv)
    user.monitor(device)
    sweep, partial_uv = user.screen.sweep_panel.sweep, whole_uv.copy()
    user.press(Key.LEADS)
    partial_uv[:, 3] = 0
    feed_until(user, device, partial_uv, lambda: sweep.traces.names == TWELVE_LEADS)
    assert "as one is off" in user.screen.sweep_panel.caption.full_text
    feed_until(user, device, whole_uv, lambda: sweep.traces.names == XYZ)


def test_an_infarct_in_the_reference_is_no_all_clear_and_one_click_follows_it(user):
    infarct = Scenario(episodes=(Ischaemia(-60, 600, size_uv=400),))
    file = demo_patient(infarct, leads=EIGHT_LEADS)
    user.monitor(ReplayDevice(file))
    user.pause_at(25)
    user.wait(lambda: "meets the ST elevation criteria in" in "".join(user.screen.notices.texts))
    user.click("Play")
    user.wait(lambda: "Abnormal ST" in user.header.banner.title)
    assert not user.snapshot.alarms.alarms
    user.click("Follow resolution")
    user.wait(user.screen.readings.tiles["ST resolution"].isVisible)

    user.press(Key.REVIEW)
    user.wait(lambda: user.window.desk and user.window.desk.path)
    workspace = user.window.desk.workspace
    user.wait(lambda: "ST elevation criteria" in "".join(workspace.notices.texts))
    assert "abnormal in the reference" in workspace.views.events.summary.text()
