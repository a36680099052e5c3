"""A recording made by the first release, which every later one must open. Never make it again.

It holds 63 s of the simulated patient from an emulated Cyton, with a lead off, an episode, a
restart, commands, a note, a second analysis and edits.
"""

import gzip
import re
import zlib
from pathlib import Path

import numpy as np
import pytest

from vcgcore.devices.profile import Profile
from vcgcore.recording import FileState, Note, Recording, summarise
from vcgcore.recording.rerun import analyse_recording
from vcgcore.results import Boundaries, EventKind
from vcgcore.review.edits import AddNote, decode
from vcgcore.settings import ChangeSettings, Exclude, NewReference, Resume, ShiftJPoint
from vcgcore.stream import Block, Gap, Patient


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "bed3.vcgrec"
    path.write_bytes(gzip.decompress(Path(__file__).with_name("version_1.gz").read_bytes()))
    with Recording(path) as recording:
        yield recording


def test_its_facts_and_samples(recording):
    summary = summarise(recording.path)
    assert summary.patient == Patient("3", "sim-1", "Simulated patient", "female", 61)
    assert (summary.duration_s, summary.episodes, summary.state) == (63.172, 1, FileState.FINISHED)
    assert Profile.from_json(recording.profile).montage == "xyz"
    assert recording.gaps() == [(11036, Gap(257, "the monitor was not running"))]
    counts = np.concatenate([item.values for item in recording.stream() if isinstance(item, Block)])
    assert zlib.crc32(counts.astype("<i4").tobytes()) == 1578615443
    assert recording.read_uv(5000, 5001)[0] == pytest.approx([240019.603, -34933.184, 59950.463])
    assert np.isnan(recording.read_uv(0, 2500)).sum(axis=0).tolist() == [0, 0, 376]


def test_what_was_shown_live(recording):
    assert recording.trends().column("stc_vm_uv").round().tolist() == [0, 157, 200, 200, 3, 2]
    point = recording.point_at(35)
    assert point.beat.boundaries == Boundaries(177, 223, t_end=352, p_onset=96, p_end=150)
    assert point.beat.leads_uv[200].tolist() == [1085.5, 687.875, 295.625]
    assert point.reference.leads_uv[200, 0] == 1071.7698974609375
    (episode,) = [event for event in recording.events() if event.kind is EventKind.ISCHAEMIA]
    assert (episode.start_s, episode.end_s, round(episode.details["peak_uv"])) == (10, 50, 232)
    assert (len(recording.beats()), len(recording.alarm_log())) == (76, 6)
    assert recording.notes() == [Note(22.172, "Chest pain")]
    assert (recording.settings().ischaemia_duration_s, recording.limits().rate_low_bpm) == (10, 40)
    assert list(map(type, recording.commands())) == [ChangeSettings, Resume, NewReference]


def test_what_a_reviewer_added(recording):
    assert recording.commands(1) == [ShiftJPoint(0, 10), Exclude(20, 30)]
    assert list(recording.trends(1).end_s) == [30, 60]
    assert list(map(decode, recording.edits())) == [AddNote(25, "Reviewed")]
    assert list(map(decode, recording.edits(undone=True))) == [AddNote(26, "Undone")]


def test_todays_engine_finds_the_same_st_change(recording):
    points = {p.start_s: p for output in analyse_recording(recording) for p in output.points}
    assert points[30].values["stc_vm_uv"] == pytest.approx(200, abs=25)


def test_the_examples_in_the_manual_read_it(recording, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/recording.md").read_text(encoding="utf-8")
    with_vcgcore, without = ({}, {})
    monkeypatch.chdir(recording.path.parent)
    examples = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    for example, names in zip(examples, (with_vcgcore, without), strict=True):
        exec(example, names)
    without["file"].close()
    assert with_vcgcore["point"].start_s == 30
    np.testing.assert_array_equal(without["counts"], next(recording.stream()).values)
