"""`vcgmon export --format hl7|fhir`."""

import base64
import csv
from contextlib import closing
from datetime import datetime, timedelta, timezone
from urllib.parse import parse_qs

import pytest

from tests.app.report.pdf_text import page_texts
from tests.formats.samples import save_table
from tests.hospital.checking import messages_in, validate_hl7, validated_bundle
from tests.review.signals import open_review, simulated
from vcgcore.recording import Note, RecordingWriter
from vcgcore.results import Event, EventKind, Output, TrendPoint
from vcgcore.review.edits import AddNote, JudgeEpisode, Verdict
from vcgcore.settings import Settings
from vcgcore.stream import Block, DeviceKind, Patient, StreamInfo
from vcgmon.cli import main

PATIENT = Patient("Bed-77", "19|5,2&x=#9", "Åsa ^Lind\x1c\r\nPID|", "female", 97)
START = datetime(2021, 3, 4, 10, 0, tzinfo=timezone(timedelta(hours=1)))
SECRETS = ("Lind", "19|5", "19\\F", "Bed-77", "2021", "Holm", "pain", "nitrate")


def episode(start_s, end_s):
    details = {"peak_uv": 180.0, "peak_s": start_s + 5, "burden_uv_min": 90.0, "direction": "up"}
    times = {"start_s": start_s, "end_s": end_s, "detected_s": start_s + 9}
    return Event(kind=EventKind.ISCHAEMIA, text="ST change", details=details, **times)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """A rejected episode at 20 s, a confirmed one from 130 s on, and no values after 240 s."""
    path = tmp_path_factory.mktemp("export") / "Lind.vcgrec"
    points = [
        TrendPoint(
            start_s=end_s - 10.0,
            end_s=float(end_s),
            values={"heart_rate_bpm": end_s / 2, "st_change_uv": 5.0} if end_s <= 230 else {},
        )
        for end_s in range(10, 301, 10)
    ]
    arrest = Event(kind=EventKind.NO_BEATS, start_s=70.0, end_s=80.0, detected_s=74.0, text="None")
    events = (episode(20.0, 50.0), arrest, episode(130.0, None))
    info = StreamInfo(200, tuple("XYZ"), start_time=START, patient=PATIENT)
    with RecordingWriter.create(
        path, info, Settings(), kind=DeviceKind.LIVE, durable=False
    ) as writer:
        writer.add(Block(simulated()[1][:60_000]))
        writer.add(Output(points=tuple(points), events=events))
        writer.add(Note(30.0, "pain\r\nOBX|"))
    with closing(open_review(path, path.parent)) as review:
        review.edit(JudgeEpisode(20.0, 50.0, Verdict.REJECTED), "Dr Holm")
        review.edit(JudgeEpisode(130.0, 300.0, Verdict.CONFIRMED), "Dr Holm")
        review.edit(AddNote(140.0, "nitrate"), "Dr Holm")
    return path


@pytest.fixture
def export(tmp_path, qapp):
    def export(source, file_format, *flags):
        out = tmp_path / f"{len(list(tmp_path.iterdir()))}.out"
        arguments = (source, "--format", file_format, "--out", out, *flags)
        assert main(["export", *map(str, arguments)]) == 0
        return messages_in(out) if file_format == "hl7" else validated_bundle(out)

    return export


def resources(bundle, kind, code=None):
    found = [e["resource"] for e in bundle["entry"] if e["resource"]["resourceType"] == kind]
    return [r for r in found if code is None or r["code"]["coding"][0]["code"] == code]


def report_text(bundle, tmp_path):
    (report,) = resources(bundle, "DiagnosticReport")
    (tmp_path / "report.pdf").write_bytes(base64.b64decode(report["presentedForm"][0].pop("data")))
    return " ".join(page_texts(tmp_path / "report.pdf"))


def test_hl7_has_each_minutes_values_and_what_the_reviewer_let_stand(recording, export, capsys):
    messages = export(recording, "hl7")
    assert not capsys.readouterr().err
    told = [(m["OBR.7"][10:], m.alert[:2] if m.trigger == "R40" else m.values) for m in messages]
    assert told == [
        ("0030+0100", {"note": "pain\r\nOBX|"}),
        ("0100+0100", {"147842": "30", "st_change_uv": "5"}),
        ("0110+0100", ("199684", "start")),
        ("0120+0100", ("199684", "end")),
        ("0200+0100", {"147842": "60", "st_change_uv": "5"}),
        ("0210+0100", ("ischaemia", "start")),
        ("0220+0100", {"note": "nitrate"}),
        ("0300+0100", {"147842": "90", "st_change_uv": "5"}),
        ("0350+0100", {"147842": "115", "st_change_uv": "5"}),
        ("0500+0100", ("ischaemia", "end")),
    ]
    assert messages[5]["NTE.3"].startswith("Verdict: confirmed by Dr Holm")
    assert "The recording ended during it" in messages[-1].text
    assert {(m["PID.3"], m["MSH.11"]) for m in messages} == {(PATIENT.identifier, "P")}
    for message in messages:
        validate_hl7(message.text)
    identifiers = [m.identifier for m in messages]
    assert len(set(identifiers)) == len(messages)
    part = export(recording, "hl7", "--start", 100, "--end", 200)
    assert [m.identifier for m in part[:4]] == identifiers[4:8]


def test_a_bundle_is_whole_and_every_entry_is_found_by_its_own_search(recording, export):
    bundle = export(recording, "fhir", "--authority", "urn:oid:1.2.3")
    rates = resources(bundle, "Observation", "147842")
    assert [r["valueQuantity"]["value"] for r in rates] == [30, 60, 90, 115]
    assert rates[0]["effectiveDateTime"] == "2021-03-04T10:01:00+01:00"
    rejected, confirmed = resources(bundle, "Observation", "ischaemia")
    assert (rejected["status"], confirmed["status"]) == ("entered-in-error", "final")
    assert confirmed["effectivePeriod"] == {"start": "2021-03-04T10:02:10+01:00"}
    by_url = {entry["fullUrl"]: entry["resource"] for entry in bundle["entry"]}
    (report,), (patient,) = resources(bundle, "DiagnosticReport"), resources(bundle, "Patient")
    results = [by_url[result["reference"]] for result in report["result"]]
    assert results == [r for r in resources(bundle, "Observation") if r is not rejected]
    assert all(by_url[r["subject"]["reference"]] is patient for r in (report, *results))
    assert by_url[rates[0]["device"]["reference"]]["resourceType"] == "Device"
    assert len(by_url) == len(bundle["entry"]) and "meta" not in patient
    for entry in bundle["entry"]:
        request, own = entry["request"], entry["resource"]["identifier"][-1]
        search = (
            request["url"].split("?")[1] if request["method"] == "PUT" else request["ifNoneExist"]
        )
        assert own["value"].isalnum()  # so that no server can misread it
        assert parse_qs(search) == {"identifier": [f"{own['system']}|{own['value']}"]}
    assert patient["identifier"][0] == {"system": "urn:oid:1.2.3", "value": PATIENT.identifier}


def test_a_range_also_limits_the_report_and_keeps_the_identifiers(recording, export, tmp_path):
    part = export(recording, "fhir", "--start", 100, "--end", 200)
    text = report_text(part, tmp_path)
    assert "nitrate" in text and "Lind" in text and "1 confirmed" in text and "1 min 40 s" in text
    assert "pain" not in text + str(part) and "rejected" not in text + str(part)
    own, plain = resources(part, "Patient")[0]["identifier"]
    assert own["value"] == PATIENT.identifier
    assert part["entry"][0]["request"]["ifNoneExist"].endswith(f"|{plain['value']}")
    rates = resources(part, "Observation", "147842")
    assert [rate["valueQuantity"]["value"] for rate in rates] == [60, 90, 100]
    other = export(recording, "fhir", "--start", 110, "--end", 125)
    assert resources(other, "Observation") == resources(part, "Observation")[:2]


def test_nothing_names_the_patient_after_deidentifying(recording, export, tmp_path):
    bundle, messages = (export(recording, name, "--deidentify") for name in ("fhir", "hl7"))
    text = report_text(bundle, tmp_path)
    assert "90 years" in text and "1 confirmed" in text
    words = [message.text.partition("PID")[2] for message in messages]
    everything = text + str(bundle) + "".join(words)
    assert [secret for secret in SECRETS if secret in everything] == []
    assert "effective" not in str(bundle) and not any(m["OBR.7"] for m in messages)
    assert not {m.identifier for m in messages} & {m.identifier for m in export(recording, "hl7")}


def test_a_bare_file_gets_no_time_or_patient_in_silence(export, tmp_path, capsys):
    source = save_table(tmp_path / "bare.csv", "X,Y,Z", simulated()[1][:10_000])
    (message,) = export(source, "hl7", "--rate", 500, "--unit", "uV")
    assert [
        line.split()[-1] for line in capsys.readouterr().err.splitlines() if "(see" in line
    ] == ["--patient-id)", "--start-time)"]
    assert (message["OBR.7"], message["PID.3.1.4"]) == ("", "VCGMON")
    assert (
        main(
            [
                "export",
                str(source),
                "--rate",
                "500",
                "--unit",
                "uV",
                "--out",
                str(tmp_path / "t.csv"),
            ]
        )
        == 0
    )
    rows = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    row = next(row for row in rows if float(row["end_s"]) == float(message.values["elapsed_s"]))
    assert int(message.values["131858"]) == pytest.approx(float(row["st_z_uv"]), abs=0.6)
    flags = ("--rate", 500, "--unit", "uV", "--patient-id", "7", "--start-time", "2025-03-01 14:30")
    (message,) = export(source, "hl7", *flags)
    assert (message["PID.3"], message["OBR.7"][:12]) == ("7", "202503011430")
    assert "this computer's is assumed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--format hl7 --start-time 2025-03-01", "start time must be like"),
        ("--format hl7 --start-time 0001-03-01T10:00", "year 1"),
        ("--format hl7 --every nan", "1 s or more"),
        ("--format hl7 --start 11 --end 12", "make it longer"),
        ("--format fhir --authority Mercy", "must be a URI"),
        ("--format edf --patient-id 7", "only for"),
    ],
)
def test_bad_choices_get_one_line_and_write_nothing(recording, tmp_path, capsys, flags, cause):
    assert main(["export", str(recording), "--out", str(tmp_path), *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and not list(tmp_path.iterdir())
