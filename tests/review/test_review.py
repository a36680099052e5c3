import os
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from tests.review.signals import edited, open_review, simulated, start_recording, write_edf
from vcgcore.errors import InputError
from vcgcore.formats import ImportOptions
from vcgcore.results import EventKind
from vcgcore.review import companion
from vcgcore.review.edits import (
    AddNote,
    ChangeAnalysis,
    ExcludeStretch,
    JudgeEpisode,
    MoveReference,
    Verdict,
)
from vcgcore.review.read_only import reviewed
from vcgcore.review.review import KEPT_ANALYSES
from vcgcore.stream import Block

EVERY_30_S = ChangeAnalysis({"interval_s": 30})


def samples_and_live_results(path):
    with closing(sqlite3.connect(path)) as connection:
        tables = [f"{name} WHERE analysis = 0" for name in ("trends", "averages", "events")]
        return [connection.execute(f"SELECT * FROM {t}").fetchall() for t in ("blocks", *tables)]


def test_edits_leave_the_samples_and_the_live_analysis_as_they_were(review):
    before, live = samples_and_live_results(review.path), review.findings()
    findings = edited(review, EVERY_30_S, ExcludeStretch(90, 240))
    assert (findings.title, len(findings.table), findings.episodes) == ("Edited analysis", 10, [])
    assert findings.point_at(160).gap_reason == "Excluded by the reviewer"
    assert samples_and_live_results(review.path) == before
    again = review.findings(edited=False)
    assert (again.title, again.events) == ("As shown live", live.events)


def test_undo_and_redo_need_no_new_analysis_and_outlast_closing(review, tmp_path):
    edited(review, EVERY_30_S, AddNote(5, "=1+1"))
    review.undo()
    review.undo()
    assert review.findings().title == "As shown live"
    with closing(open_review(review.path, tmp_path)) as later:
        later.redo()
        assert not later.needs_analysis
        assert len(later.findings().table) == 10
        assert later.undone == [AddNote(5, "=1+1")]


def test_a_rejection_leaves_the_burden_and_survives_reanalysis(review):
    (episode,) = review.findings().episodes
    findings = edited(review, JudgeEpisode(episode.start_s, episode.end_s, Verdict.REJECTED))
    assert EventKind.ISCHAEMIA not in findings.totals.by_kind
    findings = edited(review, EVERY_30_S)
    assert findings.episodes[0].duration_s != episode.duration_s
    assert findings.annotations().judgement(*findings.episodes[0].key).verdict == "rejected"


def test_a_reference_for_the_whole_signal_also_measures_what_came_before(review):
    findings = edited(review, MoveReference(150, True))
    assert set(findings.table.reference_s) == {150}
    assert findings.point_at(25).values["stc_vm_uv"] == pytest.approx(200, abs=30)
    assert findings.point_at(175).values["stc_vm_uv"] < 20
    assert [e.start_s for e in findings.events if e.kind is EventKind.REFERENCE] == [150]


def test_a_reference_from_here_on_leaves_the_earlier_part(review):
    findings = edited(review, MoveReference(150, False))
    assert findings.point_at(145).reference.start_s == 0
    assert findings.point_at(155).reference.start_s == 150


def test_no_reference_can_be_taken_from_an_excluded_end(review):
    with pytest.raises(InputError, match="no average good enough"):
        edited(review, ExcludeStretch(250, 300), MoveReference(270, True))
    assert list(review.store.analyses()) == [0]


@pytest.mark.parametrize("first", [(), (MoveReference(50, True),)])
def test_j_corrections_add_up_and_move_beat_and_reference_alike(review, first):
    before = (findings := edited(review, *first)).point_at(75)
    for moved_ms in (14, -4):
        findings = edited(review, findings.j_correction(findings.point_at(75), moved_ms))
    after = findings.point_at(75)
    assert after.values["qrs_duration_ms"] == before.values["qrs_duration_ms"] + 10
    assert after.reference.boundaries.j_point == before.reference.boundaries.j_point + 5
    assert after.values["stc_vm_uv"] < 20
    assert len(findings.episodes) == 1


def test_a_cancelled_analysis_leaves_the_last_one_on_show(review):
    def cancel(_share):
        raise KeyboardInterrupt

    edited(review, EVERY_30_S)
    review.edit(ExcludeStretch(0, 50))
    with pytest.raises(KeyboardInterrupt):
        review.analyse(review.plan, cancel)
    assert review.needs_analysis
    assert (review.findings().plan.edits, review.findings().excluded) == ((EVERY_30_S,), [])


def test_old_analyses_are_dropped_so_that_the_file_stays_small(review):
    for interval_s in range(100, 100 + KEPT_ANALYSES + 1):
        edited(review, ChangeAnalysis({"interval_s": interval_s}))
    assert len(review.store.analyses()) == 1 + KEPT_ANALYSES
    assert len(review.findings(edited=False).table) == 30


def test_comparing_measures_one_moment_against_another(review):
    findings = review.findings()
    against_reference = dict(findings.point_at(165).values)
    del against_reference["st_change_cause"]  # it needs the course between the two
    compared = dict(findings.compare(5, 165).values)
    assert compared.pop("st_change_uv") >= 0.98 * against_reference.pop("st_change_uv")
    assert compared == pytest.approx(against_reference, rel=0.02, abs=0.5)
    within_episode = findings.compare(135, 165)
    assert within_episode.reference.start_s == 130
    assert within_episode.values["stc_vm_ms_uv"] < 20
    assert within_episode.values["st_vm_uv"] == against_reference["st_vm_uv"]


def test_comparing_with_a_moment_that_has_no_average_gives_no_change(review):
    point = edited(review, ExcludeStretch(40, 80)).compare(55, 165)
    assert point.reference is None
    assert "stc_vm_uv" not in point.values and "st_vm_uv" in point.values


def test_an_edited_analysis_knows_when_the_recording_has_outgrown_it(tmp_path):
    samples_uv = simulated()[1]
    with start_recording(tmp_path / "live.vcgrec") as writer:
        writer.add(Block(samples_uv[:30_000]))
        writer.commit()
        with closing(open_review(writer.path, tmp_path)) as review:
            assert edited(review, EVERY_30_S).is_running and not review.is_behind
            writer.add(Block(samples_uv[30_000:90_000]))
            writer.commit()
            assert review.is_behind
            assert review.findings().point_at(170) is None


def test_another_programs_file_is_never_altered_and_keeps_its_edits_when_renamed(tmp_path):
    path = write_edf(tmp_path / "ecg.edf")
    content = path.read_bytes()
    with closing(open_review(path, tmp_path)) as review:
        assert review.findings().title == "Not analysed"
        assert len(edited(review, AddNote(5, "kept")).episodes) == 1
    with closing(open_review(path.rename(tmp_path / "other.edf"), tmp_path)) as review:
        assert not review.needs_analysis
        assert [note.text for note in review.findings().notes] == ["kept"]
        assert review.path.read_bytes() == content
        os.utime(review.path, (0, 0))
    with closing(open_review(tmp_path / "other.edf", tmp_path)) as rewritten:
        assert rewritten.needs_analysis


def test_import_details_are_remembered_and_each_reading_has_its_own_results(tmp_path):
    path, options = tmp_path / "bare.csv", ImportOptions(500, "uV", ("X", "Y", "Z"))
    np.savetxt(path, simulated()[1][:5000], "%d", ",")
    assert companion.saved_options(path, tmp_path) == ImportOptions()
    with closing(open_review(path, tmp_path, options)) as review:
        edited(review)
    assert companion.saved_options(path, tmp_path) == options
    with closing(open_review(path, tmp_path, ImportOptions(500, "2uV", options.leads))) as doubled:
        assert doubled.needs_analysis


def test_only_companions_without_edits_are_cleared_away(tmp_path, monkeypatch):
    monkeypatch.setattr(companion, "KEPT_WITHOUT_EDITS", 0)
    stores = []
    for index in range(3):
        path = tmp_path / f"{index}.csv"
        np.savetxt(path, simulated()[1][index:3000], "%d", ",", header="X,Y,Z", comments="")
        with closing(open_review(path, tmp_path, ImportOptions(500, "uV"))) as review:
            if index == 0:
                review.edit(AddNote(1, "kept"))
            stores.append(review.store.path)
    assert [store.exists() for store in stores] == [True, False, True]


def test_a_command_applies_edits_that_were_never_analysed_and_writes_nothing(review, tmp_path):
    review.edit(EVERY_30_S)
    with reviewed(review.path, ImportOptions(), tmp_path) as findings:
        assert (findings.title, len(list(findings.points()))) == ("Edited analysis", 10)
        assert [note.text for note in findings.notes] == ["Chest pain"]
    assert list(review.store.analyses()) == [0]
