import time
from datetime import datetime

import pytest

from tests.recording.samples import INFO, counts, new_writer
from vcgcore.recording import (
    FileState,
    RecordingError,
    RecordingWriter,
    clock_time,
    mark_finished,
    summarise,
    unfinished_recordings,
)
from vcgcore.results import Event, EventKind, Output
from vcgcore.stream import DeviceKind


def test_only_a_live_recording_without_a_writer_is_offered(tmp_path, monkeypatch):
    new_writer(tmp_path / "finished.vcgrec").close()
    new_writer(tmp_path / "interrupted.vcgrec").close(finished=False)
    new_writer(tmp_path / "replay.vcgrec", DeviceKind.REPLAY).close(finished=False)
    (tmp_path / "rubbish.vcgrec").write_text("no database")
    with monkeypatch.context() as last_month:
        last_month.setattr(time, "time", lambda real=time.time: real() - 30 * 86400)
        new_writer(tmp_path / "old.vcgrec").close(finished=False)
    with new_writer(tmp_path / "running.vcgrec") as writer:
        (offer,) = unfinished_recordings(tmp_path)
        assert summarise(writer.path).state is FileState.RECORDING
        with pytest.raises(RecordingError, match="being written"):
            RecordingWriter.reopen(writer.path)
        assert summarise(writer.path).state is FileState.RECORDING
    assert (offer.path.stem, offer.state) == ("interrupted", FileState.INTERRUPTED)
    mark_finished(offer.path)
    assert unfinished_recordings(tmp_path) == []
    with pytest.raises(RecordingError, match="was finished"):
        RecordingWriter.reopen(offer.path)


def test_a_summary_has_the_patient_length_and_episodes(tmp_path):
    kinds = EventKind.ISCHAEMIA, EventKind.POSTURE, EventKind.ISCHAEMIA
    with new_writer(tmp_path / "a.vcgrec") as writer:
        writer.add(counts(1000))
        for t, kind in enumerate(kinds):
            writer.add(
                Output(events=(Event(kind=kind, start_s=t, end_s=t, detected_s=t, text=""),))
            )
    summary = summarise(writer.path)
    assert (summary.patient, summary.start_time) == (INFO.patient, INFO.start_time)
    assert (summary.duration_s, summary.episodes, summary.state) == (4, 2, FileState.FINISHED)


@pytest.fixture
def in_stockholm():
    if not hasattr(time, "tzset"):
        pytest.skip("the time zone cannot be set")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("start", "an_hour_later"),
    [
        ("2026-12-31T23:30:00+01:00", "2027-01-01T00:30:00+01:00"),
        ("2026-03-29T01:30:00+01:00", "2026-03-29T03:30:00+02:00"),
        ("2026-10-25T02:30:00+02:00", "2026-10-25T02:30:00+01:00"),
        ("2026-03-29T01:30:00", "2026-03-29T02:30:00"),
    ],
)
def test_midnight_and_daylight_saving_change_only_the_label(in_stockholm, start, an_hour_later):
    assert clock_time(datetime.fromisoformat(start), 3600).isoformat() == an_hour_later
