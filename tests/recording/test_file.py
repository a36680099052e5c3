import os
import shutil
import sqlite3
import stat
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from tests.recording.samples import INFO, average, counts, new_writer, point
from tests.windows import ON_WINDOWS
from vcgcore.alarms.types import AlarmAction, AlarmKind, AlarmLimits, AlarmLogEntry, Priority
from vcgcore.recording import Note, Recording, RecordingError, RecordingWriter
from vcgcore.recording.writer import joined
from vcgcore.results import Beat, BeatLabel, Event, EventKind, Output
from vcgcore.settings import ChangeSettings, Exclude, NewReference, Resume, Settings, ShiftJPoint
from vcgcore.stream import Block, Gap, Patient


@pytest.fixture
def path(tmp_path):
    return tmp_path / f"bed 3 {'' if ON_WINDOWS else '?'}#%é.vcgrec"


@pytest.fixture
def written(path):
    with new_writer(path) as writer:
        writer.add(counts(60_000))
        writer.add(Output(points=(point(0, a=1.0),)))
    return path


def test_samples_flags_and_gaps_come_back_whatever_the_commits(path):
    values = counts(10_000).values
    off = np.zeros(values.shape, bool)
    off[3000:5000, 1] = True
    with new_writer(path) as writer:
        for start in range(0, 10_000, 125):
            if start == 6000:
                for gap in (Gap(3, "lost"), Gap(250, "unplugged"), Gap(247, "unplugged")):
                    writer.add(gap)
                    writer.commit()
            flags = off[start : start + 125]
            writer.add(Block(values[start : start + 125], flags if flags.any() else None))
            writer.commit()
    expected = np.insert(INFO.leads_uv(Block(values, off)), [6000] * 500, np.nan, axis=0)
    with Recording(path) as recording:
        assert (recording.info, recording.n_samples) == (INFO, 10_500)
        assert recording.gaps() == [(6000, Gap(3, "lost")), (6003, Gap(497, "unplugged"))]
        assert recording.gaps(6100, 6110) == [(6100, Gap(10, "unplugged"))]
        for start, stop in (
            (0, 99_999),
            (4095, 4097),
            (5990, 6600),
            (6100, 6200),
            (11_000, 12_000),
        ):
            np.testing.assert_array_equal(recording.read_uv(start, stop), expected[start:stop])
        raw = joined([item for item in recording.stream() if isinstance(item, Block)])
    assert (raw.values == values).all() and (raw.off == off).all()


def test_results_come_back(path):
    reference = average(0)
    points = point(0, reference, a=0.1), point(10, reference), point(20, reference, b=2.0, a=1 / 3)
    beats = tuple(Beat(t + 0.5, list(BeatLabel)[t % 3]) for t in range(33))
    episode = Event(kind=EventKind.ISCHAEMIA, start_s=5, end_s=None, detected_s=9, text="<b>'")
    ended = replace(episode, end_s=25.0, details={"peak_uv": np.float32(80), "region": "apical"})
    with new_writer(path) as writer:
        writer.add(Output(beats, points, (episode,)))
        writer.add(Output(events=(ended,)))
    with Recording(path) as recording:
        assert [p.values for p in recording.points()] == [p.values for p in points]
        assert [p.start_s for p in recording.points(10, 20.5)] == [10, 20]
        assert recording.events() == [ended]
        assert recording.beats() == list(beats)
        assert recording.beats(8, 22) == list(beats[8:22])
        assert recording.point_at(30.1) is None
        assert recording.point_at(15).gap_reason == "Too noisy"
        last = recording.point_at(30)
        np.testing.assert_array_equal(recording.trends().column("b"), [np.nan, np.nan, 2])
    assert (last.memory, last.beat.boundaries) == (points[2].memory, points[2].beat.boundaries)
    np.testing.assert_allclose(last.beat.leads_uv, points[2].beat.leads_uv, atol=1 / 15)
    np.testing.assert_array_equal(last.reference.leads_uv, reference.leads_uv)


def test_each_point_keeps_the_reference_as_it_was_marked_then(path):
    references = None, average(10), replace(average(10), st_point_ms=80), average(30)
    with new_writer(path) as writer:
        writer.add(Output(points=tuple(point(10 * i, r) for i, r in enumerate(references))))
    with Recording(path) as recording:
        found = [(r := p.reference) and (r.start_s, r.st_point_ms) for p in recording.points()]
    assert found == [None, (10, 60), (10, 80), (30, 60)]


def test_commands_notes_limits_and_the_alarm_log_come_back(path):
    commands = [
        NewReference(1.5),
        ChangeSettings(2.0, Settings(interval_s=30, age_years=61)),
        ShiftJPoint(3.0, -4.0),
        Exclude(4.0, 5.0),
        Resume(5.0, None),
    ]
    log = [
        AlarmLogEntry(1.0, AlarmAction.RAISED, "why", AlarmKind.NO_BEATS, Priority.HIGH),
        AlarmLogEntry(2.0, AlarmAction.SOUND_PAUSED, "hush"),
    ]
    resume = Resume(6.0, average(0), {"rise.peak_uv": 70.0})
    with new_writer(path) as writer:
        for entry in (
            *commands,
            resume,
            *log,
            AlarmLimits(rate_low_bpm=33),
            Patient(name="\udc80"),
        ):
            writer.add(entry)
        writer.add(Note(7.0, "'); -- \udc80"))
    with Recording(path) as recording:
        *plain, resumed = recording.commands()
        assert (plain, recording.alarm_log()) == (commands, log)
        assert recording.limits().rate_low_bpm == 33
        assert recording.info.patient == Patient(name="\udc80")
        assert recording.notes() == [Note(7.0, "'); -- ?")]
    assert resumed.memory == resume.memory
    np.testing.assert_array_equal(resumed.reference.leads_uv, resume.reference.leads_uv)


def test_a_reader_follows_the_writer_commit_by_commit(path):
    with new_writer(path) as writer, Recording(path) as recording:
        table = recording.trends()
        for step in range(1, 4):
            writer.add(counts(2500))
            writer.add(Output(points=(point(10.0 * step, **{f"new_{step}": step}),)))
            assert recording.n_samples == 2500 * (step - 1)
            writer.commit()
            assert recording.n_samples == 2500 * step
            assert len(recording.trends(into=table)) == step
        assert table.keys == ("new_1", "new_2", "new_3")
        assert recording.is_being_written and not recording.finished


@pytest.mark.skipif(os.name != "posix", reason="POSIX modes")
def test_every_file_is_owner_only_and_one_is_left(path):
    umask = os.umask(0)
    try:
        with new_writer(path) as writer:
            writer.add(counts(10))
            writer.commit()
            modes = {f.name: stat.S_IMODE(f.stat().st_mode) for f in path.parent.iterdir()}
    finally:
        os.umask(umask)
    assert modes == {path.name + ending: 0o600 for ending in ("", "-wal", "-shm", "-lock")}
    Recording(path).close()
    assert list(path.parent.iterdir()) == [path]
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def test_an_existing_file_is_never_overwritten(path):
    path.write_text("precious")
    with pytest.raises(RecordingError, match="already exists"):
        new_writer(path)
    assert path.read_text() == "precious"
    assert list(path.parent.iterdir()) == [path]


def test_a_disk_without_links_serves_too(path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    new_writer(path).close()
    with Recording(path) as recording:
        assert recording.finished


def test_the_log_of_a_deleted_namesake_is_not_taken_in(tmp_path):
    with new_writer(tmp_path / "old.vcgrec") as writer:
        writer.add(counts(500))
        writer.commit()
        shutil.copy(tmp_path / "old.vcgrec-wal", tmp_path / "new.vcgrec-wal")
    with new_writer(tmp_path / "new.vcgrec") as writer:
        assert writer.n_samples == 0


def _sql(script):
    def spoil(path):
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(script)

    return spoil


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (_sql("PRAGMA user_version = 3"), "newer VCG Monitor"),
        (_sql("PRAGMA application_id = 7"), "not a VCG Monitor recording"),
        (_sql("DROP TABLE meta"), "damaged"),
        (_sql("UPDATE meta SET value = '[' WHERE key = 'stream'"), "damaged"),
        (lambda path: path.write_bytes(b""), "is empty"),
        (lambda path: path.write_text("time,x,y,z\n" * 999), "not a VCG Monitor recording"),
        (lambda path: path.write_bytes(path.read_bytes()[:150_000]), "cut short"),
    ],
)
def test_a_newer_or_damaged_file_is_refused_and_untouched(written, spoil, message):
    spoil(written)
    before = written.read_bytes()
    for opener in (Recording, RecordingWriter.reopen):
        with pytest.raises(RecordingError, match=message):
            opener(written)
    assert written.read_bytes() == before
    assert list(written.parent.iterdir()) == [written]


def test_damage_anywhere_gives_a_message_or_the_true_samples(written):
    whole = written.read_bytes()
    refused = 0
    for offset in range(8192, len(whole), 5003):
        written.write_bytes(whole[:offset] + b"\xa5" * 64 + whole[offset + 64 :])
        try:
            with Recording(written) as recording:
                list(recording.points())
                samples_uv = recording.read_uv(0, 60_000)
        except RecordingError:
            refused += 1
        else:
            np.testing.assert_array_equal(samples_uv, INFO.leads_uv(counts(60_000)))
    assert refused > 20


def test_a_commit_that_finds_the_disk_full_loses_nothing(path):
    with new_writer(path) as writer:
        writer._connection.execute("PRAGMA max_page_count = 1")
        writer.add(counts(30_000))
        writer.add(Output(points=(point(0, a=1.0),)))
        with pytest.raises(RecordingError, match="the disk is full"):
            writer.commit()
        writer._connection.execute("PRAGMA max_page_count = 99999")
    with Recording(path) as recording:
        np.testing.assert_array_equal(recording.read_uv(0, 30_000), INFO.leads_uv(counts(30_000)))
        assert recording.point_at(0).values == {"a": 1.0}
