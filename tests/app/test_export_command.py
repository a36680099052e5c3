import csv
from contextlib import closing

import pytest
from numpy.testing import assert_allclose

from tests.formats.samples import load, save_table, xyz_uv
from vcgcore.formats import ImportOptions
from vcgcore.leads.names import XYZ
from vcgcore.recording import Note, Recording, RecordingWriter
from vcgcore.results import Event, EventKind, Output, TrendPoint
from vcgcore.review.edits import AddNote, JudgeEpisode, Verdict
from vcgcore.review.review import Review
from vcgcore.settings import Settings
from vcgcore.stream import Block, Patient, StreamInfo
from vcgmon.cli import main

UV = xyz_uv(10_000)


def export(*arguments):
    return main(["export", *map(str, arguments)])


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def recording(tmp_path):
    """With stored results that no analysis of its signal would give, and a reviewer's edits."""
    path = tmp_path / "Berg.vcgrec"
    episode = Event(kind=EventKind.ISCHAEMIA, start_s=5.0, end_s=9.0, detected_s=8.0, text="ST")
    point = TrendPoint(start_s=0.0, end_s=10.0, values={"st_vm_uv": 777.0})
    info = StreamInfo(500, XYZ, patient=Patient(name="Ann Berg"))
    with RecordingWriter.create(path, info, Settings(), durable=False) as writer:
        for entry in (Block(UV), Output(points=(point,), events=(episode,)), Note(3.0, "pain")):
            writer.add(entry)
    with closing(Review(path, Recording(path), ImportOptions(), tmp_path)) as review:
        review.edit(JudgeEpisode(5.0, 9.0, Verdict.REJECTED))
        review.edit(AddNote(6.0, "=1+1"))
    return path


def test_a_recordings_tables_are_the_stored_analysis_as_reviewed(recording, tmp_path):
    assert export(recording, "--out", tmp_path / "new", "--format", "csv") == 0
    assert [row["st_vm_uv"] for row in table(tmp_path / "new/trends.csv")] == ["777"]
    assert [(r["kind"], r["text"], r["verdict"]) for r in table(tmp_path / "new/events.csv")] == [
        ("note", "pain", ""),
        ("ischaemia", "ST", "rejected"),
        ("note", "'=1+1", ""),
    ]


def test_a_deidentified_range_is_not_named_after_its_input(recording, tmp_path, capsys):
    flags = ("--format", "edf", "--start", 4, "--end", 12, "--deidentify")
    assert export(recording, "--out", tmp_path, *flags) == 0
    path = tmp_path / "ecg.edf"
    assert capsys.readouterr().out == f"{path}\n"
    assert_allclose(load(path)[0], UV[2000:6000], atol=1e-6)
    assert b"ischaemia (rejected)" in path.read_bytes()
    assert b"Berg" not in path.read_bytes()


def test_the_name_says_what_to_write(recording, tmp_path, capsys):
    assert export(recording, "--out", tmp_path / "a.csv", "--format", "csv") == 0
    assert table(tmp_path / "a.csv")[0]["st_vm_uv"] == "777"
    assert export(recording, "--out", tmp_path / "Events.csv", "--from", 0, "--to", 20) == 0
    assert table(tmp_path / "Events.csv")[0]["kind"] == "note"
    assert export(recording, "--out", f"{tmp_path}/new/", "--format", "EDF+") == 0
    assert (tmp_path / "new/Berg.edf").is_file()


def test_another_file_is_analysed_for_its_annotations(tmp_path):
    source = save_table(tmp_path / "a.txt", "", UV)
    details = ("--rate", 500, "--unit", "uV", "--leads", "xyz")
    assert export(source, "--out", tmp_path / "a.edf", *details) == 0
    assert (tmp_path / "a.edf").read_bytes().count(b"beat: dominant") in (24, 25)


def test_a_signal_that_cannot_be_analysed_is_still_converted(tmp_path, capsys):
    source = save_table(tmp_path / "a.csv", "fs=62.5, unit=uV\nMLII,V5", UV[::8, :2])
    assert export(source, "--out", tmp_path / "b.hea") == 0
    assert "without annotations" in capsys.readouterr().err
    assert load(tmp_path / "b.hea")[1].leads == ("MLII", "V5")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--out", "x"), "--format"),
        (("--out", "x.edf", "--format", "wfdb"), "does not write a .edf"),
        (("--out", "Berg.vcgrec", "--format", "trends"), "overwrite its input"),
        (("--out", "other.vcgrec", "--format", "events"), "a recording's name"),
        (("--out", "x", "--format", "trends", "--start", "99"), "lasts 20 s"),
        (("--out", "Berg.vcgrec/x.edf"), "cannot write"),
    ],
)
def test_refusals_are_one_line(recording, arguments, cause, capsys, monkeypatch):
    monkeypatch.chdir(recording.parent)
    before = recording.read_bytes()
    assert export(recording, *arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert recording.read_bytes() == before
