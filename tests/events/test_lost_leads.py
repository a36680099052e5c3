import numpy as np
import pytest

from tests import synthetic
from tests.running import run
from vcgcore.events.signal_faults import SignalFaults
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, XYZ
from vcgcore.leads.system import dipole_vectors, lead_system
from vcgcore.simulation import Scenario, Turn, demo_patient


def in_leads(leads, xyz_uv):
    return xyz_uv @ dipole_vectors(leads).T


@pytest.mark.parametrize("leads", [XYZ, FRANK_ELECTRODES, EIGHT_LEADS], ids=len)
def test_an_episode_is_found_on_the_leads_that_remain(leads):
    shape = synthetic.st_course([99, 101, 199, 201], [0, 1, 1, 0], [0, 120, -120])
    leads_uv = in_leads(leads, synthetic.signal(300, shape=shape))
    leads_uv[30 * 500 : 270 * 500, 0] = np.nan
    result = run(leads_uv, leads=leads)
    assert [(e.start_s, e.end_s) for e in result.of_kind("ischaemia")] == [(100, 200)]
    assert leads[0] in result.points[10].caution
    assert len(result.of_kind("reference")) == 1


def test_losing_the_lead_that_shows_an_episode_does_not_end_it():
    xyz_uv = synthetic.signal(260, shape=synthetic.st_course([29, 31], [0, 1], [0, 150, 0]))
    xyz_uv[110 * 500 : 220 * 500, 1] = np.nan
    assert [(e.start_s, e.end_s) for e in run(xyz_uv).of_kind("ischaemia")] == [(30, 260)]


def test_a_lead_that_the_reference_lacked_is_watched_once_it_is_on():
    xyz_uv = synthetic.signal(260, shape=synthetic.st_course([169, 171], [0, 1], [0, 0, 150]))
    xyz_uv[: 70 * 500, 2] = np.nan
    assert [episode.start_s for episode in run(xyz_uv).of_kind("ischaemia")] == [170]


@pytest.mark.parametrize("off", ["Frank M", "Frank C", "Frank F"])
def test_a_turn_with_an_electrode_off_is_no_episode(off):
    scenario = Scenario(duration_s=300, turns=(Turn(72.0, "left side"),), episodes=())
    patient = demo_patient(scenario, rate_hz=250, duration_s=220, leads=FRANK_ELECTRODES)
    leads_uv = np.array(patient.read_uv(0, patient.n_samples))
    leads_uv[30 * 250 :, FRANK_ELECTRODES.index(off)] = np.nan
    assert not run(leads_uv, rate_hz=250, leads=FRANK_ELECTRODES).of_kind("ischaemia")


def test_a_lead_that_stays_off_is_one_event_through_brief_losses_of_the_rest():
    faults, signal_uv = SignalFaults(lead_system(("II", "V5")), 500, 0.0), np.ones((2, 5000))
    signal_uv[1] = signal_uv[0, 1000:1100] = signal_uv[0, 2000:2100] = signal_uv[0, 4000:] = np.nan
    spans = {e.key: e.end_s for e in faults.push(signal_uv) + faults.close(10.0)}
    assert spans == {("lead_off", 0.0): 8.5, ("signal_loss", 8.0): 10.0}
