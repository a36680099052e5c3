"""HL7 annotated ECG (aECG)."""

from xml.etree.ElementTree import Element

from vcgcore.errors import InputError
from vcgcore.formats.raw import Channel, RawFile, age_on, from_memory, parse_time, sex_from
from vcgcore.formats.units import microvolts_per, seconds_per
from vcgcore.formats.written_numbers import field_number, sample_list
from vcgcore.stream import Patient

_CONTROLS = "component/series/controlVariable/controlVariable"


def read(root: Element) -> RawFile:
    # Median beats are under `derivedSeries`, and so not among these.
    strips = root.findall("component/series/component/sequenceSet")
    if not strips:
        raise InputError("the aECG file holds no rhythm strip")
    strip = max(strips, key=len)
    increment = strip.find("component/sequence/value/increment")
    step_s = _number(increment) * (seconds_per(_attribute(increment, ".", "unit")) or 0)

    channels, signals = [], []
    for sequence in strip.iterfind("component/sequence"):
        name = _attribute(sequence, "code", "code")
        if name.startswith("TIME_"):
            continue
        signals.append(sample_list(sequence.findtext("value/digits", ""), name))
        scale, origin = sequence.find("value/scale"), sequence.find("value/origin")
        scale_uv = _microvolts(scale)
        channels.append(
            Channel(
                name=name,
                unit=_attribute(scale, ".", "unit"),
                rate_hz=round(1 / step_s, 6) if step_s else None,
                n_samples=len(signals[-1]),
                units_per_count=_number(scale),
                zero_count=-_microvolts(origin) / scale_uv if scale_uv else 0.0,
            )
        )

    warnings = []
    if len(strips) > 1:
        warnings.append(f"the file holds {len(strips)} strips; the first with most leads is read")
    if len({len(signal) for signal in signals}) > 1:
        warnings.append("the leads differ in length: the file may be damaged")
    started = _attribute(root, "component/series/effectiveTime/low", "value")
    started = started or _attribute(root, "effectiveTime/*", "value")
    start_time = parse_time(started[:14], "%Y%m%d%H%M%S")
    person = ".//trialSubject/subjectDemographicPerson"
    birth = parse_time(_attribute(root, f"{person}/birthTime", "value")[:8], "%Y%m%d")
    names = [text for element in root.iterfind(f"{person}/name") for text in element.itertext()]
    return RawFile(
        "HL7 aECG",
        tuple(channels),
        from_memory(signals),
        start_time=start_time,
        patient=Patient(
            identifier=_attribute(root, ".//trialSubject/id", "extension"),
            name=" ".join(" ".join(names).split()),
            sex=sex_from(_attribute(root, f"{person}/administrativeGenderCode", "code")),
            age_years=age_on(start_time, birth),
        ),
        warnings=tuple(warnings),
        high_pass_hz=max(map(_high_pass_hz, root.iterfind(_CONTROLS)), default=0.0),
    )


def _high_pass_hz(control: Element) -> float:
    if not _attribute(control, "code", "code").endswith("_HIGH_PASS"):
        return 0.0
    parts = control.iterfind("component/controlVariable")
    cutoffs = (part for part in parts if "CUTOFF" in _attribute(part, "code", "code"))
    return max((_number(part.find("value")) for part in cutoffs), default=0.0)


def _attribute(parent: Element | None, path: str, name: str) -> str:
    element = None if parent is None else parent.find(path)
    return "" if element is None else element.get(name, "")


def _number(quantity: Element | None) -> float:
    return field_number(_attribute(quantity, ".", "value"), "scale or time step")


def _microvolts(quantity: Element | None) -> float:
    return _number(quantity) * (microvolts_per(_attribute(quantity, ".", "unit")) or 0)
