from PySide6.QtCore import Qt

from tests.app.review.driving import choosing_file
from tests.hospital.checking import messages_in, validated_bundle
from vcgmon.review.export_dialog import ExportDialog


def opened(desk, kind):
    desk.command("Signals")
    dialog = desk.dialog(ExportDialog)
    assert not dialog.patient_id.isVisible() and not dialog.assumed.isVisible()
    dialog.kind_box.setCurrentIndex(dialog.kind_box.findText(kind, Qt.MatchFlag.MatchContains))
    return dialog


def test_the_desk_exports_hl7_and_fhir_and_says_first_what_it_assumes(desk, tmp_path):
    dialog = opened(desk, "HL7")
    assert dialog.assumed.isVisible() and "no zone" in dialog.assumed.text()
    desk.type_into(dialog.start_time, "yesterday", Qt.Key.Key_Return)
    assert "start time must be like" in dialog.complaint.text()
    desk.type_into(dialog.start_time, "2025-03-01 14:30+01:00")
    assert not dialog.assumed.isVisible()
    with choosing_file(tmp_path / "out.hl7"):
        dialog.accept()
    desk.settle()
    first = messages_in(tmp_path / "out.hl7")[0]
    assert (first["PID.3"], first["MSH.11"], first["OBR.7"]) == ("=1+1", "D", "20250301143100+0100")

    dialog = opened(desk, "FHIR")
    dialog.deidentify_box.click()
    dialog.range.whole_box.click()
    desk.type_into(dialog.range.start, "10:00:30")
    with choosing_file(tmp_path / "out.json"):
        desk.type_into(dialog.range.end, "10:01:00", Qt.Key.Key_Return)
    desk.settle()
    patient, *_, report = (e["resource"] for e in validated_bundle(tmp_path / "out.json")["entry"])
    assert "name" not in patient and patient["meta"]["security"][0]["code"] == "HTEST"
    assert report["presentedForm"][0]["data"].startswith("JVBERi")  # %PDF
