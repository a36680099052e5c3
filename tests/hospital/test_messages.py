import math
import re
import uuid
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.hospital.checking import Parsed, validate_hl7
from vcgcore.alarms.types import AlarmKind, Priority
from vcgcore.hospital import codes, pcd
from vcgcore.leads.names import EIGHT_LEADS, XYZ
from vcgcore.leads.system import lead_system
from vcgcore.stream import Patient

MOMENT = pcd.Moment(datetime(2026, 3, 4, 10, 0, 5, tzinfo=timezone(timedelta(hours=-3.5))))
AWKWARD = 'Å|s^a~\\&\r\nPID|2||666\x0b\x1c\x85\u2028 李 "'


def context(patient=Patient("4", "123", "Ann Berg", "female"), **more):  # noqa: B008
    return pcd.Context(patient=patient, equipment=uuid.UUID(int=1), production=True, **more)


def observed(values, leads=XYZ, **more):
    readings = codes.readings(values, lead_system(leads))
    return Parsed(pcd.observation_message(context(**more), "A1", MOMENT, readings))


def test_an_observation_has_the_standard_codes_and_leaves_out_what_is_missing():
    values = {"heart_rate_bpm": 71.6, "qrs_duration_ms": 96.0, "qt_ms": math.nan, "st_x_uv": -0.2}
    values |= {"st_v2_uv": -120.0, "st_avf_uv": 31.0, "qrs_vd_uvs": 2.26, "tcrt": 0.5}
    message = observed(values, authority="Mercy", care_unit="CCU")
    validate_hl7(message.text)
    assert message.values == {
        "147842": "72",
        "147228": "96",
        "131904": "31",
        "131844": "-120",
        "131856": "0",
        "qrs_vd_uvs": "2.3",
    }
    places = ("PID.3", "PID.3.1.4", "PID.8", "PV1.3", "PV1.3.1.3", "MSH.11", "OBR.7", "OBX3.6")
    expected = ["123", "Mercy", "F", "CCU", "4", "P", "20260304100005-0330", "264864"]
    assert [message[place] for place in places] == expected


def test_every_measure_that_is_sent_has_a_unit_and_a_place_of_its_own():
    message = observed(dict.fromkeys(codes.SENT_KEYS, 1.0), leads=("MLII", "CM5", "ECG"))
    validate_hl7(message.text)
    rows = message.message.segments("OBX")
    assert len({str(row[4]) for row in rows}) == len(rows) == len(codes.SENT_KEYS) + 2


@pytest.mark.parametrize(("leads", "derived"), [(XYZ, "131844"), (EIGHT_LEADS, "131856")])
def test_a_lead_that_was_computed_from_others_says_so(leads, derived):
    message = observed({"st_v2_uv": 1.0, "st_x_uv": 2.0}, leads)
    assert [message[f"OBX{n}.3"] for n in (3, 4) if message[f"OBX{n}.17"] == "derived"] == [derived]


def test_of_two_leads_a_standard_one_has_its_code_once_and_another_its_name():
    message = observed({"st_lead1_uv": 10.0, "st_lead2_uv": 20.0, "st_v5_uv": 20.0}, ("MLII", "V5"))
    assert message.values == {"131847": "20", "st_lead1_uv": "10"}
    assert (message["OBX4.3.1.2"], len(message.message.segments("OBX"))) == ("ST MLII", 4)


@pytest.mark.parametrize("kind", list(AlarmKind))
def test_every_kind_of_alarm_makes_a_valid_alert(kind):
    alert = pcd.Alert(
        identifier="A1", kind=kind, priority=Priority.MEDIUM, text="Why.", phase="end"
    )
    message = Parsed(pcd.alert_message(context(), "A2", MOMENT, alert))
    validate_hl7(message.text)
    assert (message.trigger, message["OBR.3"], message.parent) == ("R40", "A2", "A1")
    assert message.alert == (codes.event_code(kind).code, "end", "active")
    assert (message.values["68484"], message.values["68485"]) == (
        "PM",
        "ST" if kind.technical else "SP",
    )


def test_the_rows_and_notes_stand_where_the_framework_puts_them():
    readings = codes.readings({"st_change_uv": 85.0, "qtc_ms": 440.0}, lead_system(XYZ))
    values = Parsed(pcd.observation_message(context(), "A1", pcd.Moment(None), readings, "Pain"))
    assert values.places == [
        [1, 0, 0, 0],
        [1, 0, 0, 1],
        [1, 0, 0, 2],
        [1, 1, 0, 0],
        [1, 1, 0, 19],
        [1, 1, 0, 20],
    ]
    assert values.values["146964"] == "440"
    alert = pcd.Alert(
        identifier="A1",
        kind=AlarmKind.ISCHAEMIA,
        priority=Priority.HIGH,
        text="Why.",
        inactivation="audio-off~alert-acknowledged",
    )
    told = Parsed(pcd.alert_message(context(), "A1", MOMENT, alert, readings[1], comments=["Seen"]))
    validate_hl7(told.text)
    assert told.places == sorted(told.places) and told.segment_names[-2:] == ["OBX", "NTE"]
    assert "|audio-off~alert-acknowledged|" in told.text


def with_text(text):
    who = context(Patient(text, f"1{text}1", text), authority=text, care_unit=text)
    alert = pcd.Alert(identifier="A1", kind=AlarmKind.LEAD_OFF, priority=Priority.LOW, text=text)
    return pcd.observation_message(who, "A1", MOMENT, note=f"<{text}>") + pcd.alert_message(
        who, "A2", MOMENT, alert, comments=[f"<{text}>"]
    )


def skeleton(message):
    return [(line[:3], line.count("|"), line.count("~")) for line in message.splitlines()]


@given(st.text(st.sampled_from(AWKWARD + "\ud800") | st.characters(), min_size=1))
def test_no_text_adds_a_segment_a_field_or_a_frame(text):
    message = with_text(f"a{text}")
    assert skeleton(message) == skeleton(with_text("a"))
    assert message.count("^") == with_text("a").count("^")
    assert not {0x0B, 0x1C, 0x0A} & set(message.encode())


def test_text_reads_back_as_it_was_written():
    name = "Å|s^a~\\& 李"
    who = context(Patient("", '""', f"{name}\r\nBerg"))
    message = Parsed(pcd.observation_message(who, "A1", MOMENT, note="pain\r\nMSH|^~\\&|"))
    validate_hl7(message.text)
    assert (message["PID.5"], message["PID.3"]) == (f"{name} Berg", '""')
    assert '""' not in message.text
    assert message.values == {"note": "pain\r\nMSH|^~\\&|"}


def test_the_manual_has_every_local_measure_and_its_samples_are_valid():
    page = (Path(__file__).parents[2] / "docs/hospital.md").read_text(encoding="utf-8")
    sent = codes.readings(dict.fromkeys(codes.SENT_KEYS, 1.0), lead_system(("A", "B", "C")))
    assert [r.key for r in sent if r.code.system == codes.LOCAL and r.key not in page] == []
    samples = re.findall(r"```\n(MSH.*?)```", page, re.DOTALL)
    assert len(samples) == 2
    for sample in samples:
        validate_hl7(sample.replace("\n", "\r"))
