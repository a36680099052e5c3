import csv
from dataclasses import replace
from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest
import wfdb
from numpy.testing import assert_allclose

from tests.formats.samples import array_file, load, xyz_uv
from vcgcore.errors import InputError
from vcgcore.formats import open_signal
from vcgcore.formats.export import Annotations, export_events, export_signal, export_trends
from vcgcore.formats.export.annotations import Judgement
from vcgcore.leads.names import XYZ
from vcgcore.results import Beat, BeatLabel, BeatOrigin, Event, EventKind, TrendPoint
from vcgcore.stream import Patient

UV = xyz_uv(5000)
START = datetime(2024, 3, 15, 23, 59, 58)
PATIENT = Patient(bed="B12", identifier="=1+1", name='Åsa "<b>"\nBerg', sex="female", age_years=97)
NOTE = '=1+1 <b>"pain"</b>\r\x14=2'
FOUND = Annotations(
    beats=[
        Beat(0.3, BeatLabel.DOMINANT),
        Beat(3.5, BeatLabel.OTHER),
        Beat(4.0, BeatLabel.OTHER, BeatOrigin.VENTRICULAR),
        Beat(9.1, BeatLabel.NOISE),
    ],
    events=[
        Event(kind=EventKind.REFERENCE, start_s=0, end_s=0, detected_s=1, text="Set"),
        Event(kind=EventKind.ISCHAEMIA, start_s=2, end_s=None, detected_s=3, text="120 µV"),
    ],
    notes=[(4.0, NOTE)],
    judgements={("ischaemia", 2): Judgement("confirmed")},
)
both_formats = pytest.mark.parametrize("kind", ["wfdb", "edf"])


def export(folder, kind, samples=UV, rate_hz=500, name="out", **options):
    file = array_file(samples, rate_hz, start_time=START, patient=PATIENT)
    return export_signal(file, folder / name, kind, **{"annotations": FOUND} | options)[0]


def read_elsewhere(path):
    """Samples, rate, start and (time, text) of the annotations, by wfdb or pyedflib."""
    if path.suffix == ".hea":
        record, marks = wfdb.rdrecord(path.with_suffix("")), wfdb.rdann(str(path)[:-4], "atr")
        texts = [note or symbol for note, symbol in zip(marks.aux_note, marks.symbol, strict=True)]
        marks = list(zip(marks.sample / record.fs, texts, strict=True))
        return record.p_signal * 1000, record.fs, record.base_datetime, marks
    with pyedflib.EdfReader(str(path)) as reader:
        samples = np.array([reader.readSignal(i) for i in range(3)]).T
        samples[np.array([reader.readSignal(i, digital=True) for i in range(3)]).T == -32000] = (
            np.nan
        )
        onsets, _, texts = reader.readAnnotations()
        marks = list(zip(onsets, texts, strict=True))
        return samples, reader.getSampleFrequency(0), reader.getStartdatetime(), marks


@both_formats
def test_other_programs_and_ours_read_it_back(kind, tmp_path):
    path = export(tmp_path, kind)
    samples, rate_hz, start, marks = read_elsewhere(path)
    assert_allclose(samples, UV, atol=1e-6)
    assert (rate_hz, start) == (500, START)
    assert (2, "ischaemia (confirmed): 120 uV") in marks
    assert (4, 'note: =1+1 <b>"pain"</b> =2') in marks
    assert (3.5, "Q" if kind == "wfdb" else "beat: other") in marks
    assert (4.0, "V" if kind == "wfdb" else "beat: other, ventricular") in marks
    assert "reference: Set" in [text for _, text in marks]

    samples, info = load(path)
    assert_allclose(samples, UV, atol=1e-6)
    assert (info.leads, info.start_time, info.warnings) == (XYZ, START, ())
    name, bed = ('Åsa "<b>" Berg', "B12") if kind == "wfdb" else ('Asa "<b>" Berg', "")
    assert info.patient == replace(PATIENT, name=name, bed=bed)


@both_formats
def test_a_lead_off_throughout_and_a_gap_stay_missing(kind, tmp_path):
    expected = UV.copy()
    expected[:, 1] = expected[1000:1500] = np.nan
    path = export(tmp_path, kind, expected)
    samples, _, _, marks = read_elsewhere(path)
    assert_allclose(samples, expected, atol=1e-6)
    assert_allclose(load(path)[0], expected, atol=1e-6)
    if kind == "edf":
        assert {(0, "no signal: Y"), (2, "no signal: X, Z")} <= set(marks)


@both_formats
def test_a_range_is_timed_from_its_own_start(kind, tmp_path):
    path = export(tmp_path, kind, start_s=3.25, end_s=7.5)
    samples, _, _, marks = read_elsewhere(path)
    assert_allclose(samples[:2125], UV[1625:3750], atol=1e-6)
    assert np.isnan(samples[2125:]).all()  # EDF fills its last record
    times = {text.partition(":")[0]: time_s for time_s, text in marks}
    assert times["note"] == pytest.approx(0.75)
    assert times["ischaemia (confirmed)"] == pytest.approx(0, abs=0.0021)
    assert "reference" not in times
    samples, info = load(path)
    assert len(samples) == 2125
    assert info.start_time == datetime(2024, 3, 16, 0, 0, 1, 250_000)


@both_formats
def test_deidentified_files_hold_no_name_date_or_note(kind, tmp_path):
    path = export(tmp_path, kind, deidentify=True)
    content = b"".join(file.read_bytes() for file in tmp_path.iterdir())
    assert not [word for word in (b"Berg", b"=1+1", b"B12", b"pain", b"2024") if word in content]
    assert (2, "ischaemia (confirmed): 120 uV") in read_elsewhere(path)[3]
    info = load(path)[1]
    assert (info.patient, info.start_time) == (Patient(sex="female", age_years=90), None)


@pytest.mark.parametrize(("kind", "tolerance_uv"), [("wfdb", 0.05), ("edf", 5)])
def test_an_amplifiers_offset_and_drift_are_kept(kind, tolerance_uv, tmp_path):
    drifting = UV + np.linspace([400_000.3, -500_000, 0], [400_000.3, -500_000, 600_000], len(UV))
    samples = read_elsewhere(export(tmp_path, kind, drifting))[0]
    assert_allclose(samples[:, :2], drifting[:, :2], rtol=0, atol=0.05)
    assert_allclose(samples, drifting, rtol=0, atol=tolerance_uv + 1e-6)


@both_formats
def test_an_odd_rate_name_and_a_long_note(kind, tmp_path):
    note = "".join(map(str, range(300)))
    notes = Annotations(notes=[(1.0, note)])
    path = export(tmp_path, kind, rate_hz=249.87, name="Åsa's ECG 1.5", annotations=notes)
    assert path.stem == "Åsa's ECG 1.5"
    samples, rate_hz, _, marks = read_elsewhere(path)
    assert_allclose(samples, UV, atol=1e-6)
    assert rate_hz == pytest.approx(249.87, rel=1e-6)
    assert "".join(text.partition(": ")[2] for _, text in marks) == note


def test_edfio_agrees(tmp_path):
    edf = edfio.read_edf(export(tmp_path, "edf"))
    assert_allclose(edf.signals[2].data, UV[:, 2], atol=1e-6)
    assert edfio.EdfAnnotation(2, 8, "ischaemia (confirmed): 120 uV") in edf.annotations


@both_formats
def test_the_input_is_never_overwritten(kind, tmp_path):
    source = export(tmp_path, kind)
    renamed = tmp_path / f"renamed{source.suffix}"
    renamed.hardlink_to(source)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for opened in (source, renamed):
        with pytest.raises(InputError, match="overwrite its input"):
            export_signal(open_signal(opened), tmp_path / "out", kind, end_s=1, source=opened)
    with pytest.raises(InputError, match="overwrite its input"):
        export_events(
            FOUND, source.with_suffix(".dat" if kind == "wfdb" else ".edf"), source=source
        )
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@both_formats
def test_cancelling_leaves_an_earlier_export_as_it_was(kind, tmp_path):
    def cancel(share):
        if share >= 0.5:
            raise KeyboardInterrupt

    export(tmp_path, kind, end_s=2)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(KeyboardInterrupt):
        export(tmp_path, kind, progress=cancel)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize(("start_s", "end_s"), [(-1, 2), (5, 5), (10, None), (np.nan, None)])
def test_an_empty_range_is_refused(start_s, end_s, tmp_path):
    with pytest.raises(InputError, match="range"):
        export(tmp_path, "edf", start_s=start_s, end_s=end_s)


def table(paths):
    with paths[0].open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_events_with_verdicts_and_notes_that_stay_text(tmp_path):
    episode, note = table(export_events(FOUND, tmp_path / "events", start_s=1))
    assert (episode["kind"], episode["end_s"], episode["verdict"]) == ("ischaemia", "", "confirmed")
    assert (note["kind"], note["start_s"], note["text"]) == ("note", "4.000", f"'{NOTE}")
    kinds = [row["kind"] for row in table(export_events(FOUND, tmp_path / "e", deidentify=True))]
    assert kinds == ["reference", "ischaemia"]


def test_trends_of_a_range(tmp_path):
    points = [TrendPoint(start_s=t, end_s=t + 10, values={"st_x_uv": t}) for t in (0, 10, 20, 30)]
    rows = table(export_trends(points, tmp_path / "trends.csv", start_s=10, end_s=25))
    assert [(row["st_x_uv"], row["st_y_uv"]) for row in rows] == [("10", ""), ("20", "")]


@pytest.mark.parametrize("kind", ["wfdb", "edf"])
@pytest.mark.parametrize("source", ["Simulated patient", "Cyton"])
def test_a_simulated_signal_is_still_known_as_one(kind, source, tmp_path):
    path = export_signal(array_file(xyz_uv(), source=source), tmp_path / "a", kind)[0]
    assert ("simulated" in load(path)[1].source) == (source != "Cyton")
