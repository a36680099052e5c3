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

from vcgcore.alarms.rules import ALARMS, sentence
from vcgcore.alarms.types import AlarmKind
from vcgcore.errors import SettingsError
from vcgcore.hospital import codes
from vcgcore.hospital.codes import Code
from vcgcore.hospital.extract import Extract, Finding
from vcgcore.review.edits import Verdict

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
_EPISODE_FIGURES = {"peak_uv": ("Peak ST change", "µV"), "burden_uv_min": ("Burden", "µV·min")}
_SEARCH_SYNTAX = re.compile(r"[\\|,$]")
_NOT_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Json = dict[str, Any]


def check_authority(authority: str) -> None:
    if authority and not re.fullmatch(r"[A-Za-z][A-Za-z0-9+.-]*:[!-~]+", authority):
        raise SettingsError(
            f"for FHIR the authority must be a URI, such as urn:oid:1.2.3, not {authority!r}"
        )


def fhir_bundle(extract: Extract, pdf: bytes, conclusion: str) -> Json:
    entries = _Entries(extract)
    results = [
        *entries.measurements(),
        *map(entries.finding, extract.clinical_findings),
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
        if system == _PATIENTS and _SEARCH_SYNTAX.search(patient.identifier):
            # Not every server reads a search's escapes, and it would add the patient each time.
            found_by = _IDENTIFIERS, uuid.uuid5(uuid.NAMESPACE_URL, own[1]).hex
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
                    "valueQuantity": _quantity(reading.value, reading.unit),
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

    def finding(self, finding: Finding) -> Json:
        event, episode = finding.event, finding.episode
        parts = [_seconds(codes.ELAPSED, event.start_s)]
        lasted = codes.local("duration_s", "Duration")
        if finding.unfinished:
            lasted = codes.local("least_duration_s", "Duration until the recording ended")
        parts.append(_seconds(lasted, finding.end_s - event.start_s))
        for key, (name, unit) in _EPISODE_FIGURES.items():
            if episode and key in event.details:
                figure = _quantity(f"{float(event.details[key]):.0f}", codes.UNITS[unit])
                parts.append({"code": _concept(codes.local(key, name)), "valueQuantity": figure})
        if region := event.details.get("region"):
            code = codes.local("injury_region", "Injury region (model estimate)")
            parts.append({"code": _concept(code), "valueString": region})
        kind = AlarmKind(event.kind.value)
        content: Json = {
            "code": _concept(codes.event_code(kind), ALARMS[kind][1]),
            "effectivePeriod": self._period(event.start_s, event.end_s),
            "valueString": _text(sentence(event.text)),
            "component": parts,
        }
        if episode:
            by = f" by {episode.signature}" * bool(episode.signature)
            content["status"] = _STATUSES[episode.verdict]
            content["note"] = [{"text": _text(f"Verdict: {episode.verdict}{by}")}]
        return self._observation((event.kind.value, event.start_s), content)

    def report(self, results: list[Json], pdf: bytes, conclusion: str) -> Json:
        """Preliminary, since the desk has verdicts on episodes but nobody signs a report."""
        extract, withdrawn = self._extract, _STATUSES[Verdict.REJECTED]
        standing = [entry for entry in results if entry["resource"]["status"] != withdrawn]
        attachment = {
            "contentType": "application/pdf",
            "data": base64.b64encode(pdf).decode(),
            "size": len(pdf),
            "title": "ST monitoring report",
        }
        content = {
            "status": "preliminary",
            "category": _category("v2-0074", "EC"),
            "code": {"coding": [{"system": _LOINC, "code": "11524-6"}], "text": "ST monitoring"},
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
        search = f"identifier={_search_text(system)}|{_search_text(value)}"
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


def _search_text(text: str) -> str:
    return quote(_SEARCH_SYNTAX.sub(r"\\\g<0>", text), safe=":/")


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
