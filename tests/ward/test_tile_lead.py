"""The lead that a tile shows, before, during and after ischaemia."""

from types import SimpleNamespace

from vcgcore.leads.names import XYZ
from vcgcore.leads.system import lead_system
from vcgcore.measures.st_summary import LeadChanges
from vcgcore.results import EventKind
from vcgcore.ward import tile_lead


def test_ischaemia_takes_the_lead_over_and_gives_it_back(monkeypatch):
    monkeypatch.setattr(tile_lead, "lead_changes", lambda mm: LeadChanges(mm, derived=True))
    choice = tile_lead.LeadChoice()

    def shown(end_s=0.0, reason="", **mm):
        episode = SimpleNamespace(kind=EventKind.ISCHAEMIA, end_s=end_s)
        numerics = SimpleNamespace(reason=reason)
        choice.follow(
            SimpleNamespace(system=lead_system(XYZ), numerics=numerics, point=mm, events=[episode])
        )
        return choice.lead

    assert shown(V2=0.9) == "X"
    choice.choose("V5")
    assert shown(V2=0.9) == "V5"
    assert shown(None, V2=2.0, III=-1.0) == "V2"
    assert shown(None, V2=2.0, III=-2.2) == "V2"
    assert shown(None, V2=2.0, III=-3.0) == "III"
    assert shown(None, "noise", V2=9.0) == "III" and choice.changes is None
    choice.choose("II")
    assert shown(None, V2=2.0) == shown(V2=0.1) == "II"
    assert shown(None, V2=2.0) == "V2"
