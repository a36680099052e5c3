import csv
import json
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from tests.hospital.checking import messages_in, validated_bundle
from tests.review.rhythms import BEATS_S, MISSED_S, RUN_S, WIDE_S, K, judge, write_rhythms
from tests.review.signals import open_review, write_edf
from vcgcore.errors import InputError, SettingsError, VcgError
from vcgcore.formats import open_signal
from vcgcore.review import edits
from vcgcore.review import review as review_module
from vcgcore.review.beats.shapes import ShapeSorter
from vcgcore.review.beats.table import BeatClass, BeatTable, pack_times, unpack_times
from vcgcore.review.callipers import Callipers, Span
from vcgcore.review.edits import (
    AddFinding,
    AddNote,
    Conclude,
    JudgeEpisode,
    JudgeFindings,
    RelabelBeats,
    SaveStrip,
    SignReport,
    Target,
    Verdict,
    Withdraw,
)
from vcgcore.review.narrowing import narrowed
from vcgcore.review.strip import LeadSet
from vcgmon.cli import main

FOUND_VENTRICULAR = len(WIDE_S) - len(MISSED_S)


@pytest.fixture
def review(tmp_path):
    with closing(open_review(write_rhythms(tmp_path / "a.vcgrec"), tmp_path)) as opened:
        yield opened


def relabel(review, times_s, beat_class):
    review.edit(RelabelBeats(pack_times(np.array(times_s, float)), beat_class))
    return review.findings()


def ventricular(findings):
    return findings.counted_beats.ectopy().by_class[BeatClass.VENTRICULAR]


def value(findings, time_s, key):
    return findings.point_at(time_s).values.get(key)


@pytest.mark.parametrize(
    ("edit", "text"),
    [
        (
            JudgeFindings((Target(K.PAUSE, 1, 4),), Verdict.CONFIRMED, K.NO_BEATS),
            '"verdicts","targets":[["pause",1,4]],"verdict":"confirmed","renamed":"no_beats"',
        ),
        (AddFinding(Target(K.PAUSE, 1, 4)), '"finding","target":["pause",1,4]'),
        (
            SaveStrip(1, 8, LeadSet.XYZ, "a", (Callipers("X", 2, 3, Span.RR),)),
            '"strip","start_s":1,"end_s":8,"lead_set":"X, Y, Z","text":"a","filtered":false,'
            '"callipers":[{"lead":"X","first_s":2,"second_s":3,"span":"RR"}]',
        ),
        (Conclude(0, 9, "a"), '"conclusion","start_s":0,"end_s":9,"text":"a"'),
        (SignReport(0, 9, 8, "ab"), '"signing","start_s":0,"end_s":9,"analysed_s":8,"digest":"ab"'),
    ],
)
def test_the_stored_form_stays_the_same(edit, text):
    stored = json.loads(f'{{"kind":{text}}}')
    assert json.loads(json.dumps(edits.encode(edit))) == stored
    assert edits.decode(stored) == edit


def test_three_days_of_beat_times_are_stored_to_the_millisecond_and_damage_is_refused():
    times_s = np.cumsum(np.random.default_rng(0).uniform(0.4, 1.3, 300_000))
    packed = pack_times(times_s)
    assert np.abs(unpack_times(packed) - times_s).max() < 0.00051 and len(packed) < 800_000
    with pytest.raises(InputError, match="damaged"):
        edits.decode({"kind": "beats", "packed_times": packed[:-80], "beat_class": "normal"})


def test_a_verdict_goes_to_its_own_finding_and_not_to_the_one_around_it(review):
    findings = judge(review, K.VENTRICULAR_FIBRILLATION, Verdict.REJECTED)
    assert K.VENTRICULAR_FIBRILLATION not in findings.totals.by_kind
    assert findings.episodes[0].verdict is Verdict.UNREVIEWED


def test_a_released_verdict_still_means_the_ischaemic_episode_alone(review):
    review.edit(JudgeEpisode(30, 90, Verdict.REJECTED))
    review.edit(JudgeEpisode(52, 58, Verdict.REJECTED))
    assert [f.kind for f in review.findings().judged if not f.stands] == [K.ISCHAEMIA]


def test_burden_and_trends_follow_a_rejection_and_its_undoing(review):
    assert review.findings().totals.af_burden_pct == 20
    findings = judge(review, K.ATRIAL_FIBRILLATION, Verdict.REJECTED)
    assert findings.totals.af_burden_pct == 0 == value(findings, 355, "af_burden_pct")
    assert value(findings, 355, "rhythm") is None and value(findings, 425, "rhythm") == 0
    assert review.store.point_at(355).values["af_burden_pct"] == 100  # as it was shown live
    review.undo()
    assert review.findings().totals.af_burden_pct == 20


def test_a_renamed_finding_counts_under_its_new_name_with_its_own_figures(review):
    findings = judge(review, K.ATRIAL_FIBRILLATION, renamed=K.SUPRAVENTRICULAR_TACHYCARDIA)
    (renamed,) = findings.of_kind(K.SUPRAVENTRICULAR_TACHYCARDIA)
    assert renamed.event.text.endswith("60 bpm (renamed from atrial fibrillation)")
    assert findings.totals.af_burden_pct == 0 and findings.title == "Edited analysis"
    live = review.findings(edited=False)
    assert (live.title, live.totals.af_burden_pct) == ("As shown live", 20)


def test_an_added_episode_counts_once_and_can_be_removed(review):
    review.edit(review.findings().addition(K.ATRIAL_FIBRILLATION, 420, 480))
    review.edit(review.findings().addition(K.ISCHAEMIA, 500, 560))
    findings = review.findings()
    assert findings.totals.af_burden_pct == 30 and value(findings, 455, "af_burden_pct") == 100
    assert [findings.burden_uv_min(e) for e in findings.episodes] == [200, pytest.approx(10)]
    with pytest.raises(SettingsError, match="already holds atrial fibrillation"):
        findings.addition(K.ATRIAL_FIBRILLATION, 470, 500)
    review.edit(Withdraw(0))
    assert review.findings().totals.af_burden_pct == 20


def test_a_stretch_marked_as_noise_is_unreadable_and_has_no_beats(review):
    review.edit(review.findings().addition(K.NOISE, 130, 190))
    findings = review.findings()
    assert findings.totals.rhythm_watched_s == 540
    assert len(findings.totals.by_kind[K.PAUSE].events) == 10
    assert ventricular(findings) == FOUND_VENTRICULAR - 3


def test_groups_part_the_shapes_and_show_up_the_mislabelled_beats(review):
    beats = review.findings().beat_table
    groups = ShapeSorter(review.file).groups(beats, lambda _: None)
    assert [(group.found_as, len(group.rows)) for group in groups] == [
        ("ventricular", FOUND_VENTRICULAR),
        ("normal", len(BEATS_S) - len(WIDE_S)),
        ("normal", len(MISSED_S)),
    ]
    findings = relabel(review, beats.time_s[groups[2].rows], BeatClass.VENTRICULAR)
    assert ventricular(findings) == len(WIDE_S) and value(findings, 545, "pvc_per_min") == 3
    assert ventricular(review.findings(edited=False)) == FOUND_VENTRICULAR


def test_groups_of_real_beats_keep_the_ventricular_ones_apart(data):
    marks = wfdb.rdann(str(data / "mitdb/221"), "atr")
    is_beat = np.isin(marks.symbol, ["N", "V"])
    is_ventricular, times_s = (np.array(marks.symbol) == "V")[is_beat], marks.sample[is_beat] / 360
    beats = BeatTable().extended(times_s, np.zeros(len(times_s), np.uint8))
    with closing(open_signal(data / "mitdb/221.hea")) as file:
        groups = ShapeSorter(file).groups(beats, lambda _: None)
    assert [is_ventricular[group.rows].mean() for group in groups[:2]] == [0, 1]
    assert len(groups[0].rows) + len(groups[1].rows) > 0.98 * len(beats)


def test_runs_shrink_fall_and_arise_with_their_beats(review):
    relabel(review, RUN_S[:1], BeatClass.NORMAL)
    (run,) = review.findings().of_kind(K.VENTRICULAR_RUN)
    assert run.stands and run.size("beats") == 3
    (run,) = relabel(review, RUN_S[1:2], BeatClass.NORMAL).of_kind(K.VENTRICULAR_RUN)
    assert run.status == "rejected with its beats"
    new = relabel(review, (441, 442), BeatClass.VENTRICULAR).of_kind(K.VENTRICULAR_RUN)[1]
    assert (new.start_s, new.size("beats"), new.verdict) == (440, 3, Verdict.UNREVIEWED)
    assert all(f.stands for f in judge(review, K.VENTRICULAR_RUN).of_kind(K.VENTRICULAR_RUN))


def test_the_beats_of_a_rejected_run_are_no_longer_ventricular(review):
    findings = judge(review, K.VENTRICULAR_RUN, Verdict.REJECTED)
    assert ventricular(findings) == FOUND_VENTRICULAR - len(RUN_S)


def test_the_heart_rate_leaves_out_beats_that_were_artefacts(review):
    findings = relabel(review, range(441, 460, 2), BeatClass.ARTEFACT)
    assert findings.totals.heart_rate.low == 30 == value(findings, 455, "heart_rate_bpm")


def test_a_range_counts_only_its_own_part_of_a_finding(review):
    part = narrowed(review.findings(), 60, 360)
    assert part.totals.af_burden_pct == 20 and part.totals.by_kind[K.ISCHAEMIA].total_s == 30
    assert part.burden_uv_min(part.episodes[0]) == 100
    assert not part.of_kind(K.VENTRICULAR_FIBRILLATION) and len(part.beat_table) == 300


def test_signing_is_final_and_a_later_edit_is_an_amendment(review):
    assert review.findings().sign_off.status == "preliminary"
    review.edit(review.findings().signing(0, 300), "Dr Holm")
    assert review.findings().sign_off.status == "preliminary"  # only a part has been signed for
    assert narrowed(review.findings(), 0, 200).sign_off.text.startswith("Signed by Dr Holm")
    review.edit(review.findings().signing(0, 600), "Dr Holm")
    with pytest.raises(VcgError, match="cannot be undone"):
        review.undo()
    review.edit(AddNote(5, "later"))
    sign_off = review.findings().sign_off
    assert (sign_off.status, sign_off.amendments, sign_off.is_signed) == ("amended", (2,), False)
    review.edit(review.findings().signing(0, 600), "Dr Ek")
    assert review.findings().sign_off.text.startswith("Amended, and signed again by Dr Ek")


def test_a_signature_does_not_pass_to_another_analysis(review):
    findings = review.findings()
    review.edit(findings.signing(0, 600))
    for events in (findings.analysis.events[1:], findings.analysis.events[:-1]):
        other = review.findings_of(replace(findings.analysis, events=events))
        assert other.sign_off.status == "amended" and not other.sign_off.is_signed


def test_a_first_analysis_is_shown_as_far_as_it_has_come(tmp_path, monkeypatch):
    analyse, seen_s = review_module.analyse, []

    def watched(file, plan, progress):
        for output in analyse(file, plan, progress):
            yield output
            seen_s.append(review.findings().analysed_until_s)
            assert review.needs_analysis

    monkeypatch.setattr("vcgcore.recording.editor._BATCH_ROWS", 16)
    monkeypatch.setattr(review_module, "analyse", watched)
    with closing(open_review(write_edf(tmp_path / "ecg.edf"), tmp_path)) as review:
        review.analyse(review.plan, lambda _: None)
        assert 0 < seen_s[0] < 300 == review.findings().analysed_until_s
        assert len(review.findings().beat_table) == len(review.store.beats(analysis=1))


@pytest.mark.usefixtures("qapp")
def test_every_export_follows_the_verdicts(review, tmp_path):
    def export(name, *flags):
        assert main(["export", str(review.path), "--out", str(tmp_path / name), *flags]) == 0
        return tmp_path / name

    def rows(name):
        return list(csv.DictReader(export(name).read_text().splitlines()))

    def observations(bundle):
        found = (entry["resource"] for entry in bundle["entry"][2:])
        return {resource["code"]["text"]: resource for resource in found}

    before = observations(validated_bundle(export("before.json")))
    judge(review, K.VENTRICULAR_FIBRILLATION, Verdict.REJECTED)
    judge(review, K.PAUSE, Verdict.REJECTED)
    judge(review, K.ATRIAL_FIBRILLATION, renamed=K.BIGEMINY)
    review.edit(review.findings().addition(K.ATRIAL_FIBRILLATION, 540, 600))
    relabel(review, MISSED_S, BeatClass.VENTRICULAR)
    review.edit(Conclude(0, 600, "Brief AF"))
    review.edit(review.findings().signing(0, 600), "Dr Holm")

    events = {row["kind"]: (row["verdict"], row["found_as"]) for row in rows("events.csv")}
    assert events["ventricular_fibrillation"] == ("rejected", "")
    assert events["bigeminy"] == ("confirmed", "atrial_fibrillation")
    trends = {row["start_s"]: row["rhythm"] for row in rows("trends.csv")}
    assert (trends["350.000"], trends["550.000"]) == ("Ventricular bigeminy", "Atrial fibrillation")
    assert sum(row["origin"] == "ventricular" for row in rows("beats.csv")) == len(WIDE_S)
    marks = wfdb.rdann(str(export("a.hea").with_suffix("")), "atr")
    assert marks.symbol.count("V") == len(WIDE_S)
    assert any(note.startswith("ventricular_fibrillation (rejected)") for note in marks.aux_note)
    edf = export("a.edf").read_bytes()
    assert edf.count(b"ventricular\x14") == len(WIDE_S) and b"bigeminy (confirmed)" in edf

    messages = messages_in(export("a.hl7"))
    starts = [m.text for m in messages if m.trigger == "R40" and m.alert[1] == "start"]
    assert len(starts) == 2 and "Ischaemia" in starts[0] and "added in review" in starts[1]
    assert any("Bigeminy" in m.values.get("note", "") for m in messages if m.trigger != "R40")
    assert "burden 10.0 %" in messages[-1].text + messages[-2].text + messages[-3].text

    after = observations(validated_bundle(export("after.json")))
    assert after["Bigeminy"]["identifier"] == before["Atrial fibrillation"]["identifier"]
    assert after["Ventricular fibrillation"]["status"] == "entered-in-error"
    assert after["AF burden"]["valueQuantity"]["value"] == 10
    statuses = before["ECG monitoring"]["status"], after["ECG monitoring"]["status"]
    assert statuses == ("preliminary", "final")
    assert after["ECG monitoring"]["conclusion"].startswith("Conclusion: Brief AF")


def test_a_stated_high_pass_filter_survives_an_export(tmp_path):
    source = write_rhythms(tmp_path / "a.vcgrec", high_pass_hz=0.5)
    for name in ("b.edf", "b.hea"):
        assert main(["export", str(source), "--out", str(tmp_path / name), "--end", "10"]) == 0
        with closing(open_signal(tmp_path / name)) as file:
            assert file.info.high_pass_hz == 0.5
