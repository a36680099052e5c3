import getpass
import gzip
import os
import re
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.app.report.pdf_text import page_rgb, page_texts, word_boxes_pt
from tests.app.views.examples import event
from tests.review.rhythms import write_rhythms
from tests.review.signals import PATIENT, edited, open_review, write_edf, write_recording
from tests.windows import not_on_windows
from vcgcore.formats.export import export_events
from vcgcore.leads.names import EIGHT_LEADS, TWELVE_LEADS
from vcgcore.recording import RecordingEditor
from vcgcore.results import EventKind
from vcgcore.review.edits import AddNote, ExcludeStretch, JudgeEpisode, Verdict
from vcgcore.review.narrowing import narrowed
from vcgcore.review.plan import Plan
from vcgcore.settings import ChangeSettings, Settings
from vcgmon import NOT_CERTIFIED
from vcgmon.cli import main
from vcgmon.report import summary
from vcgmon.report.pdf import write_report

pytestmark = pytest.mark.usefixtures("qapp")


@pytest.fixture
def review(tmp_path):
    with closing(open_review(write_recording(tmp_path / "bed4.vcgrec"), tmp_path)) as opened:
        yield opened


def test_the_report_says_what_was_found_and_judged(review, tmp_path):
    (episode,) = review.findings().episodes
    verdict = JudgeEpisode(episode.start_s, episode.end_s, Verdict.CONFIRMED)
    findings = edited(review, verdict, AddNote(20, "<i>=SUM(A1)</i>"), ExcludeStretch(40, 60))
    pages = page_texts(write_report(findings, tmp_path / "r.pdf"))
    for words in (
        "SIMULATED",
        "1 ischaemic episode",
        f"total burden {findings.burden_uv_min(findings.episodes[0]):.0f} µV·min",
        "1 confirmed",
        "Preliminary: nobody has signed",
        "For ST: 20 s (6.7 %)",
    ):
        assert words in pages[0]
    for words in (
        "<i>=SUM(A1)</i>",
        "Chest pain",
        "Excluded 10:00:40 to 10:01:00",
        "Edited analysis",
    ):
        assert words in " ".join(pages[:-2])
    for words in ("Episode 1: confirmed", "Frontal", "12-lead derived", "25 mm/s, 10 mm/mV"):
        assert words in pages[-3]
    assert "Episode 1 at its peak" in pages[-2] and all(lead in pages[-2] for lead in TWELVE_LEADS)
    assert "the baseline, not an episode" in pages[-1] and "REFERENCE ECG" in pages[-1]
    for number, page in enumerate(pages, start=1):
        assert NOT_CERTIFIED in page and PATIENT.name in page
        assert f"Page {number} of {len(pages)}" in page and "PRELIMINARY" in page


def test_who_judged_is_reported_and_exported(review, tmp_path):
    (episode,) = review.findings().episodes
    with RecordingEditor(review.path) as editor:  # as the first release saved it
        editor.add_edit({"kind": "note", "at_s": 5, "text": "Old note"})
    review.edit(JudgeEpisode(episode.start_s, episode.end_s, Verdict.CONFIRMED), "=Reader")
    findings = review.findings()
    signature = findings.episodes[0].signature
    assert abs(signature.at.timestamp() - time.time()) < 60
    text = " ".join(page_texts(write_report(findings, tmp_path / "r.pdf")))
    assert f"Confirmed by =Reader ({getpass.getuser()})" in text and "Old note not recorded" in text
    (path,) = export_events(findings.annotations(), tmp_path / "e.csv")
    assert f"confirmed,'{signature.who},{signature.at.isoformat()}" in path.read_text()


@pytest.mark.parametrize("leads", [("V2",), EIGHT_LEADS[:7]])
def test_a_report_without_x_y_z_has_the_real_leads_and_no_loop(leads, tmp_path):
    with closing(open_review(write_recording(tmp_path / "a.vcgrec", leads=leads), tmp_path)) as it:
        pages = page_texts(write_report(it.findings(), tmp_path / "r.pdf"))
    assert "1 ischaemic episode" in pages[0]
    assert "by 50 µV for 60 s, and by 100 µV for 30 s" in " ".join(pages)
    assert all(lead in pages[-2] for lead in leads)
    assert not re.search(r"X, Y|-VM|-VD|Loop|Vector", " ".join(pages))


def test_the_first_releases_analysis_is_not_said_to_have_sought_arrhythmias(review, tmp_path):
    packed = Path(__file__).parents[2] / "recording" / "version_1.gz"
    (path := tmp_path / "old.vcgrec").write_bytes(gzip.decompress(packed.read_bytes()))
    assert main(["report", str(path), "--unedited", "--out", str(tmp_path / "r.pdf")]) == 0
    assert "looked for no arrhythmia" in page_texts(tmp_path / "r.pdf")[0]
    assert not review.findings().is_of_first_release


def test_each_arrhythmia_leads_the_report_and_has_its_strip(review, tmp_path):
    findings = review.findings()
    runs = [event(EventKind.VENTRICULAR_TACHYCARDIA, 10 * n, 10 * n + 2 + n / 4) for n in range(13)]
    events = (*findings.events, *runs, event(EventKind.NO_BEATS, 297, None))
    findings = review.findings_of(replace(findings.analysis, events=events))
    pages = page_texts(write_report(findings, tmp_path / "r.pdf"))
    assert "Rhythm Asystole ×1 at 10:04:57" in pages[0]
    assert "tachycardia ×13, 46 s in all; the longest at 10:02:00 (5.0 s)" in pages[0]
    text = " ".join(pages)
    assert "10:04:57 · Asystole · 3.0 s, not ended" in text and "only the longest" in text
    assert "10:00:10 · Ventricular" in text and "10:00:00 · Ventricular" not in text


def test_long_names_long_notes_and_many_episodes_stay_on_the_pages(review, tmp_path):
    words = [f"word{index}" for index in range(1500)]
    findings = edited(review, AddNote(20, " ".join(words) + "\n" + "x" * 400))
    (episode,) = findings.episodes
    # Beyond the signal, so that their own pages have no pictures and are quick.
    events = tuple(
        replace(episode.event, details={**episode.event.details, "peak_s": 1e5}) for _ in range(60)
    )
    turn = replace(episode.event, kind=EventKind.POSTURE, text="Turned over", details={})
    events += (turn,) * 21
    info = replace(findings.info, patient=replace(PATIENT, name="Wolfeschlegelstein" * 30))
    findings = review.findings_of(replace(findings.analysis, events=events))
    path = write_report(replace(findings, info=info), tmp_path / "r.pdf")
    pages = page_texts(path)
    text = " ".join(pages)
    assert [word for word in text.split() if word.startswith("word")][-1500:] == words
    assert "Not reviewed: 60 findings" in pages[0] and "Episode 60: not reviewed" in pages[-2]
    assert "Posture: the 12 longest of 21" in text and text.count("Turned over") == 12
    assert all("Verdict" in page for page in pages[1:] if "Not reviewed" in page)
    left, _, right, bottom = word_boxes_pt(path).T
    assert left.min() > 40 and right.max() < 555 and bottom.max() < 825


def test_each_day_of_a_long_recording_gets_its_own_trends(review, tmp_path):
    findings = replace(review.findings(), duration_s=50 * 3600.0)
    text = " ".join(page_texts(write_report(findings, tmp_path / "r.pdf")))
    assert "Day 3, from 6 Mar 10:00:00" in text and "Day 4" not in text
    assert "the last 49 h 55 min are not in this analysis" in text


def test_the_printed_grid_is_true_to_the_millimetre(review, tmp_path):
    path = write_report(review.findings(), tmp_path / "r.pdf")
    pixels = page_rgb(path, len(page_texts(path)) - 1, px_per_mm=10)
    redness = np.median(pixels[1200:2000, :, 0] - pixels[1200:2000, :, 2], axis=0)
    bold = np.flatnonzero(np.diff((redness > 0.7 * redness.max()).astype(int)) == 1)
    assert np.median(np.diff(bold)) == 50
    assert bold[-1] - bold[0] == pytest.approx(1800, abs=52)


def test_no_episode_is_not_claimed_where_none_could_be_found(review):
    assert "nothing can be said" in summary.headline(edited(review, ExcludeStretch(0, 300)))
    review.undo()
    assert "Too little signal" in summary.headline(edited(review, ExcludeStretch(30, 300)))
    review.undo()
    assert "No ischaemic episode in the 1 min 30 s" in summary.headline(
        edited(review, ExcludeStretch(90, 300))
    )


def test_a_cancelled_report_leaves_the_old_file(review, tmp_path):
    def cancel(share):
        if share > 0.5:
            raise KeyboardInterrupt

    (path := tmp_path / "r.pdf").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_report(review.findings(), path, cancel)
    assert path.read_text() == "old"


@not_on_windows("it always has a display")
def test_the_command_needs_no_display_and_keeps_nothing(tmp_path, private_home):
    environment = {k: v for k, v in os.environ.items() if "DISPLAY" not in k}
    command = ["report", write_edf(tmp_path / "ecg.edf"), "--out", tmp_path / "new" / "r.pdf"]
    done = subprocess.run(
        [sys.executable, "-m", "vcgmon", *command, "--interval", "20"],
        env=environment | {"QT_QPA_PLATFORM": "xcb"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    text = " ".join(page_texts(command[-1]))
    assert "1 ischaemic episode" in text and "averaged over 20 s" in text
    assert not list(private_home.rglob("*.vcgrec"))


def test_the_command_reports_a_resting_ecg(data, tmp_path):
    path = tmp_path / "r.pdf"
    assert main(["report", str(data / "formats/braveheart_example1.xml"), "--out", str(path)]) == 0
    text = " ".join(page_texts(path))
    assert "Too little signal" in text and "12-lead measured" in text and "X, Y, Z derived" in text


@pytest.mark.parametrize(
    ("source", "out", "cause"),
    [
        ("absent.edf", "r.pdf", "absent.edf"),
        ("flat.csv", "r.pdf", "flat"),
        ("bed4.vcgrec", "bed4.vcgrec", "overwrite its input"),
        ("bed4.vcgrec", ".", "folder"),
    ],
)
def test_bad_input_gets_one_line(source, out, cause, tmp_path, capsys):
    write_recording(tmp_path / "bed4.vcgrec")
    (tmp_path / "flat.csv").write_text("X (uV),Y (uV),Z (uV)\n" + "0,0,0\n" * 5000)
    options = ["--rate", "500"] * source.endswith("csv")
    assert main(["report", str(tmp_path / source), "--out", str(tmp_path / out), *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.glob("*.pdf"))


def test_the_first_page_answers_for_the_range_alone(tmp_path):
    source, out = write_rhythms(tmp_path / "a.vcgrec", high_pass_hz=0.5), tmp_path / "r.pdf"
    flags = ["--from", "60", "--to", "360", "--full-disclosure"]
    assert main(["report", str(source), "--out", str(out), *flags]) == 0
    pages = page_texts(out)
    for words in (
        "part of a recording of 10 min",
        "1 ischaemic episode, 30 s in all; total burden 100 µV·min",
        "0.5 Hz high-pass filter, so no ST criteria are claimed",
        "Atrial fibrillation ×1, burden 20 %",
        "Otherwise: Sinus rhythm 80 %",
        "Pause ×16",
        "No ventricular fibrillation, ventricular tachycardia or asystole",
        "Median 60 bpm",
        "19 ventricular beats of 300 (6.3 %): 15 single, 0 couplets, 4 in runs",
        "Median 420 ms",
        "For rhythm: none. For ST: none",
    ):
        assert words in pages[0]
    assert "Full disclosure from" in pages[-1]
    assert main(["report", str(source), "--out", str(out), "--from", "700"]) == 2


def test_the_rules_are_those_in_force_in_the_range(review):
    findings = review.findings()
    change = ChangeSettings(100, Settings(ischaemia_threshold_uv=80, pause_s=3.5))
    analysis = replace(findings.analysis, plan=Plan(Settings(), (change,)))

    def text(start_s):
        part = narrowed(review.findings_of(analysis), start_s, None)
        return " ".join(page_texts(write_report(part, review.path.with_suffix(".pdf"))))

    before, after = text(0).split("From 10:01:40: ")
    assert "by 50 µV" in before and "by 80 µV" in after and "pause is 3.5 s" in after
    assert "by 50 µV" not in text(150)
