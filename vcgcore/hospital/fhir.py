"""An extract as a FHIR R4 transaction bundle.

Every entry is conditional on its identifier, so posting again adds nothing. The patient and the
device are only created if absent. Results are replaced, so that a later verdict takes effect.
"""

import base64
import re
import uuid
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any
from urllib.parse import quote

from vcgcore.alarms.conditions import sentence
from vcgcore.alarms.types import AlarmKind
from vcgcore.errors import SettingsError
from vcgcore.hospital import codes
from vcgcore.hospital.codes import Code
from vcgcore.hospital.extract import Extract, verdict_text
from vcgcore.review.beats.table import BeatClass
from vcgcore.review.edits import Verdict
from vcgcore.review.kinds import CLINICAL, NAMES
from vcgcore.review.verdicts import Finding

MOST_MOMENTS = 300  # of some 25 observations each; servers limit the size of a transaction

LOCAL_CODES = "urn:vcgmon:code"
_IDENTIFIERS = "urn:vcgmon:identifier"
_PATIENTS, _PSEUDONYMS = "urn:vcgmon:patient", "urn:vcgmon:pseudonym"
_SYSTEMS = {codes.MDC: "urn:iso:std:iso:11073:10101", codes.LOCAL: LOCAL_CODES}
_HL7_CODES = "http://terminology.hl7.org/CodeSystem"
_LOINC = "http://loinc.org"
_STATUSES = {
    Verdict.UNREVIEWED: "preliminary",
    Verdict.CONFIRMED: "final",
    Verdict.REJECTED: "entered-in-error",  # withdraws what an earlier export has filed
}
_FIGURES = {
    "peak_uv": ("Peak ST change", "µV"),
    "burden_uv_min": ("Burden", "µV·min"),
    "rate_bpm": ("Rate", "bpm"),
    "qtc_ms": ("QTc", "ms"),
}
_ALARM_NAMES = {kind.value for kind in AlarmKind}
_COUNT = codes.Unit(Code("1", "1", "UCUM"), "1")
_SEARCH_SYNTAX = re.compile(r"[\\|,$]")
_NOT_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Json = dict[str, Any]


def check_authority(authority: str) -> None:
    if authority and not re.fullmatch(r"[A-Za-z][A-Za-z0-9+.-]*:[!-~]+", authority):
        raise SettingsError(
            f"for FHIR the authority must be a URI, such as urn:oid:1.2.3, not {authority!r}"
        )


def needs_escapes(identifier: str) -> bool:
    """Whether a FHIR search would read some of an identifier as syntax."""
    return bool(_SEARCH_SYNTAX.search(identifier))


def fhir_bundle(extract: Extract, pdf: bytes, conclusion: str) -> Json:
    entries = _Entries(extract)
    results = [
        *entries.measurements(),
        *map(entries.finding, extract.clinical_findings),
        *entries.totals(),
        *entries.notes(),
    ]
    report = entries.report(results, pdf, conclusion)
    return {
        "resourceType": "Bundle",
        **entries.marking,
        "type": "transaction",
        "entry": [entries.patient, entries.device, *results, report],
    }


class _Entries:
    def __init__(self, extract: Extract) -> None:
        self._extract = extract
        test = {"system": f"{_HL7_CODES}/v3-ActReason", "code": "HTEST"}
        self.marking: Json = {} if extract.production else {"meta": {"security": [test]}}
        patient = extract.patient
        system = _PSEUDONYMS if extract.is_pseudonym else extract.choices.authority or _PATIENTS
        name = _text(" ".join(patient.name.split()))
        gender = patient.sex if patient.sex in ("female", "male") else None
        person: Json = {"name": name and [{"text": name}], "gender": gender}
        own = found_by = system, _text(patient.identifier)
        if needs_escapes(system + patient.identifier):
            # A server that ignores a search's escapes would add the patient each time, or would
            # take the part after a comma for another patient's identifier.
            plain = own[1] if system == _PATIENTS else "|".join(own)
            found_by = _IDENTIFIERS, uuid.uuid5(uuid.NAMESPACE_URL, plain).hex
            person["identifier"] = [{"system": s, "value": value} for s, value in (own, found_by)]
        self.patient = self._entry("Patient", *found_by, person)
        release = version("vcg-monitor")
        device = {
            "deviceName": [{"name": "VCG Monitor", "type": "model-name"}],
            "type": _concept(codes.MONITOR),
            "version": [{"value": release}],
            "note": [{"text": "Not a certified medical device."}],
        }
        self.device = self._entry("Device", _IDENTIFIERS, extract.identifier("device"), device)

    def measurements(self) -> Iterator[Json]:
        for time_s, readings in self._extract.observations():
            for reading in readings:
                content: Json = {
                    "code": _concept(reading.code, reading.label),
                    "valueQuantity": reading.unit and _quantity(reading.value, reading.unit),
                    "valueString": None if reading.unit else reading.value,
                    "method": _concept(codes.DERIVED) if reading.derived else None,
                }
                # FHIR's vital-signs profile demands these of a heart rate, and a clock time too.
                if reading.key == "heart_rate_bpm" and self._extract.start_time:
                    content["code"]["coding"].append({"system": _LOINC, "code": "8867-4"})
                    content["category"] = _category("observation-category", "vital-signs")
                yield self._observation((reading.key, time_s), content | self._at(time_s))

    def notes(self) -> Iterator[Json]:
        for note in dict.fromkeys(self._extract.notes):
            content = {"code": _concept(codes.NOTE), "valueString": _text(note.text)}
            yield self._observation((note.time_s, note.text), content | self._at(note.time_s))

    def totals(self) -> Iterator[Json]:
        """The figures of the whole range, where the analysis looked for them."""
        extract, findings = self._extract, self._extract.findings
        burden_pct = findings.totals.af_burden_pct
        if "pvc_per_min" not in findings.table.keys or burden_pct is None:
            return
        count = findings.counted_beats.ectopy().by_class[BeatClass.VENTRICULAR]
        for key, name, value, unit in (
            ("af_burden_total_pct", "AF burden", f"{burden_pct:.1f}", codes.UNITS["%"]),
            ("ventricular_beats", "Ventricular beats", str(count), _COUNT),
        ):
            content = {
                "code": _concept(codes.local(key, name)),
                "valueQuantity": _quantity(value, unit),
                "effectivePeriod": self._period(extract.start_s, extract.end_s),
            }
            yield self._observation((key, float(extract.start_s), float(extract.end_s)), content)

    def finding(self, finding: Finding) -> Json:
        """It keeps the identifier that it was found under, so a new name replaces the old."""
        event = finding.event
        parts = [_seconds(codes.ELAPSED, event.start_s)]
        lasted = codes.local("duration_s", "Duration")
        if event.end_s is None:
            lasted = codes.local("least_duration_s", "Duration until the recording ended")
        parts.append(_seconds(lasted, finding.duration_s))
        for key, (name, unit) in _FIGURES.items():
            if (size := finding.size(key)) is not None:
                figure = _quantity(f"{size:.0f}", codes.UNITS[unit])
                parts.append({"code": _concept(codes.local(key, name)), "valueQuantity": figure})
        if region := event.details.get("region"):
            code = codes.local("injury_region", "Injury region (model estimate)")
            parts.append({"code": _concept(code), "valueString": region})
        is_clinical = finding.kind in CLINICAL
        kind = finding.kind if is_clinical else finding.found.kind
        code = codes.local(kind.value)
        if kind.value in _ALARM_NAMES:
            code = codes.event_code(AlarmKind(kind.value))
        content: Json = {
            "status": _STATUSES[finding.verdict if is_clinical else Verdict.REJECTED],
            "code": _concept(code, NAMES[kind]),
            "effectivePeriod": self._period(event.start_s, event.end_s),
            "valueString": _text(sentence(event.text)),
            "component": parts,
            "note": [{"text": _text(text)} for text in [verdict_text(finding)] if text],
        }
        return self._observation((finding.found.kind.value, event.start_s), content)

    def report(self, results: list[Json], pdf: bytes, conclusion: str) -> Json:
        extract, withdrawn = self._extract, _STATUSES[Verdict.REJECTED]
        standing = [entry for entry in results if entry["resource"]["status"] != withdrawn]
        attachment = {
            "contentType": "application/pdf",
            "data": base64.b64encode(pdf).decode(),
            "size": len(pdf),
            "title": "ECG monitoring report",
        }
        content = {
            "status": extract.findings.sign_off.status.value,
            "category": _category("v2-0074", "EC"),
            "code": {"coding": [{"system": _LOINC, "code": "11524-6"}], "text": "ECG monitoring"},
            "subject": _reference(self.patient),
            "effectivePeriod": self._period(extract.start_s, extract.end_s),
            "result": list(map(_reference, standing)),
            "conclusion": _text(conclusion),
            "presentedForm": [attachment],
        }
        identifier = extract.identifier("report", float(extract.start_s), float(extract.end_s))
        return self._entry("DiagnosticReport", _IDENTIFIERS, identifier, content)

    def _at(self, time_s: float) -> Json:
        if clock := self._extract.clock(time_s):
            return {"effectiveDateTime": clock.isoformat()}
        return {"component": [_seconds(codes.ELAPSED, time_s)]}

    def _period(self, start_s: float, end_s: float | None) -> Json:
        ends = {"start": start_s, "end": end_s}
        clocks = {end: self._extract.clock(at_s) for end, at_s in ends.items() if at_s is not None}
        return {end: clock.isoformat() for end, clock in clocks.items() if clock}

    def _observation(self, what: tuple[object, ...], content: Json) -> Json:
        common = {
            "status": "preliminary",
            "category": _category("observation-category", "procedure"),
            "subject": _reference(self.patient),
            "device": _reference(self.device),
        }
        identifier = self._extract.identifier(*what)
        return self._entry("Observation", _IDENTIFIERS, identifier, common | content)

    def _entry(self, kind: str, system: str, value: str, content: Json) -> Json:
        search = f"identifier={quote(system, safe=':/')}|{quote(value, safe=':/')}"
        request = {"method": "PUT", "url": f"{kind}?{search}"}
        if kind in ("Patient", "Device"):
            request = {"method": "POST", "url": kind, "ifNoneExist": search}
        return {
            "fullUrl": uuid.uuid5(uuid.NAMESPACE_URL, f"{kind}?{search}").urn,
            "resource": {
                "resourceType": kind,
                **self.marking,
                "identifier": [{"system": system, "value": value}],
                **{name: element for name, element in content.items() if element},
            },
            "request": request,
        }


def _text(text: str) -> str:
    """FHIR's strings have no control characters but tabs and line breaks."""
    return _NOT_TEXT.sub("\ufffd", text).strip()


def _reference(entry: Json) -> Json:
    return {"reference": entry["fullUrl"]}


def _concept(code: Code, text: str = "") -> Json:
    coding = {"system": _SYSTEMS[code.system], "code": code.code, "display": _text(code.name)}
    return {"coding": [coding], "text": _text(text or code.name)}


def _category(table: str, code: str) -> list[Json]:
    return [{"coding": [{"system": f"{_HL7_CODES}/{table}", "code": code}]}]


def _quantity(value: str, unit: codes.Unit) -> Json:
    number = float(value) if "." in value else int(value)
    return {
        "value": number,
        "unit": unit.ucum,
        "system": "http://unitsofmeasure.org",
        "code": unit.ucum,
    }


def _seconds(code: Code, time_s: float) -> Json:
    return {"code": _concept(code), "valueQuantity": _quantity(f"{time_s:.1f}", codes.UNITS["s"])}
