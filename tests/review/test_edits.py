import json
from dataclasses import replace

import pytest

from vcgcore.errors import InputError, SettingsError
from vcgcore.results import Event, EventKind
from vcgcore.review import edits
from vcgcore.review.edits import (
    AddNote,
    ChangeAnalysis,
    CorrectJPoint,
    ExcludeStretch,
    JudgeEpisode,
    MoveReference,
    Target,
    Verdict,
    Withdraw,
)
from vcgcore.review.plan import Plan
from vcgcore.review.signature import Signature
from vcgcore.review.verdicts.finding import Finding, judged
from vcgcore.settings import ChangeSettings, NewReference, Resume, Settings

# As the first release stored them. Every later one must read these.
STORED = [
    (JudgeEpisode(1, 2, Verdict.REJECTED), '"verdict","start_s":1,"end_s":2,"verdict":"rejected"'),
    (AddNote(3, "<b>"), '"note","at_s":3,"text":"<b>"'),
    (MoveReference(4, True), '"reference","at_s":4,"whole_signal":true'),
    (CorrectJPoint(0, -6), '"j_point","from_s":0,"shift_ms":-6'),
    (ExcludeStretch(5, 6), '"exclude","start_s":5,"end_s":6'),
    (ChangeAnalysis({"interval_s": 30}), '"analysis","changes":{"interval_s":30}'),
    (Withdraw(2), '"withdraw","index":2'),
]


@pytest.mark.parametrize(("edit", "text"), STORED)
def test_the_stored_form_stays_the_same(edit, text):
    stored = json.loads(f'{{"kind":{text}}}')
    assert edits.encode(edit) == stored
    assert edits.decode(stored) == edit


@pytest.mark.parametrize("stored", [{"kind": "later"}, {"kind": "note"}, {}, 7])
def test_an_unknown_edit_is_refused_rather_than_skipped(stored):
    with pytest.raises(InputError, match="newer"):
        edits.decode(stored)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ExcludeStretch(9, 9),
        lambda: CorrectJPoint(0, 200),
        lambda: ChangeAnalysis({"interval_s": 0}),
    ],
)
def test_an_impossible_edit_cannot_be_made(make):
    with pytest.raises(SettingsError):
        make()


@pytest.mark.parametrize(
    ("verdict", "extent_s", "expected"),
    [
        (Verdict.REJECTED, (90, 240), Verdict.REJECTED),  # edges moved by re-analysis
        (Verdict.REJECTED, (100, 900), Verdict.UNREVIEWED),  # it went on, so look again
        (Verdict.CONFIRMED, (100, 900), Verdict.CONFIRMED),
        (Verdict.CONFIRMED, (210, 400), Verdict.UNREVIEWED),  # another one that touches it
    ],
)
def test_a_verdict_follows_only_the_episode_that_was_judged(verdict, extent_s, expected):
    event = Event(kind=EventKind.ISCHAEMIA, start_s=extent_s[0], end_s=None, detected_s=0, text="")
    found = Finding(event, Target(event.kind, *extent_s))
    assert judged([found], [JudgeEpisode(100, 220, verdict)])[0].verdict is expected


def test_withdrawing_takes_out_one_edit_and_keeps_the_later_ones():
    first, second = AddNote(1, "a"), AddNote(2, "b")
    assert edits.in_force([first, second, Withdraw(0)]) == {1: second}


def test_a_new_interval_overrides_the_bedside_but_keeps_its_other_changes():
    change = ChangeSettings(50, Settings(interval_s=20, ischaemia_threshold_uv=80))
    plan = Plan.original(Settings(), [change]).edited([ChangeAnalysis({"interval_s": 60})])
    assert plan.settings_at(0) == Settings(interval_s=60)
    assert plan.settings_at(70) == Settings(interval_s=60, ischaemia_threshold_uv=80)


def test_a_moved_reference_replaces_those_of_the_bedside_that_it_covers():
    live = Plan.original(Settings(), [NewReference(10), Resume(50, None), NewReference(90)])
    assert live.edited([MoveReference(40, False)]).commands == (NewReference(10), NewReference(40))
    whole = live.edited([MoveReference(40, True)])
    assert (whole.commands, whole.reference_at_s) == ((), 40)


def test_notes_and_verdicts_ask_for_no_new_analysis():
    plan = Plan(Settings())
    assert plan.edited([AddNote(1, "a"), JudgeEpisode(1, 2, Verdict.CONFIRMED)]) == plan
    assert plan.edited([ExcludeStretch(1, 2)]).digest != plan.digest


def test_a_signature_is_kept_and_leaves_the_first_releases_name_for_an_analysis():
    signature = Signature.now("A reader")
    signed = [
        edits.decode(json.loads(json.dumps(edits.encode(replace(edit, signature=signature)))))
        for edit in (ExcludeStretch(40, 60), ChangeAnalysis({"interval_s": 20}))
    ]
    assert [edit.signature for edit in signed] == [signature] * 2
    assert Plan(Settings()).edited(signed).digest == "6315b09919785292"
