"""GE CardioSoft XML: the rhythm strip of a resting ECG."""

from xml.etree.ElementTree import Element

import numpy as np

from vcgcore.errors import InputError
from vcgcore.formats.raw import (
    Channel,
    RawFile,
    age_from,
    age_on,
    from_memory,
    parse_time,
    sex_from,
    with_missing,
)
from vcgcore.formats.stated_filter import stated_high_pass_hz
from vcgcore.formats.written_numbers import field_number, sample_list
from vcgcore.stream import Patient

_DAY = ("Year", "Month", "Day")


def read(root: Element) -> RawFile:
    # The median beats are `WaveformData` too, but under `MedianSamples`.
    strips = [*root.iter("StripData"), *root.iter("Strip")]
    strip = next((one for one in strips if one.find("WaveformData") is not None), None)
    if strip is None:
        raise InputError("the CardioSoft file holds no rhythm strip")

    def setting(tag: str) -> Element:
        """A stress test has many strips, whose settings stand above them."""
        found = (one.find(tag) for one in (strip, *strips))
        return next((element for element in found if element is not None), Element(tag))

    rate_hz = field_number(setting("SampleRate").text, "SampleRate")
    resolution = field_number(setting("Resolution").text, "Resolution")
    unit = setting("Resolution").get("units", "uV").lower().removesuffix("perlsb")
    n_claimed = field_number(setting("ChannelSampleCountTotal").text, "ChannelSampleCountTotal")
    channels, signals, warnings = [], [], []
    for lead in strip.iterfind("WaveformData"):
        name = lead.get("lead", "")
        signals.append(with_missing(sample_list(lead.text or "", name), np.iinfo(np.int16).min))
        channels.append(Channel(name, unit, rate_hz or None, len(signals[-1]), resolution))
        if len(signals[-1]) < n_claimed:
            warnings.append(f"lead {name} is truncated")
    if (n_strips := sum(one.find("WaveformData") is not None for one in strips)) > 1:
        warnings.append(f"the file holds {n_strips} strips; the first is read")

    def joined(parent: str, *tags: str) -> str:
        return " ".join(root.findtext(f"{parent}/{tag}", "").strip() for tag in tags).strip()

    started = joined("ObservationDateTime", *_DAY, "Hour", "Minute", "Second")
    start_time = parse_time(started, "%Y %m %d %H %M %S")
    birth = parse_time(joined("PatientInfo/BirthDateTime", *_DAY), "%Y %m %d")
    age = root.find("PatientInfo/Age")
    in_years = age is not None and age.get("units", "YEARS").upper() == "YEARS"
    return RawFile(
        "GE CardioSoft XML",
        tuple(channels),
        from_memory(signals),
        start_time=start_time,
        patient=Patient(
            identifier=joined("PatientInfo", "PID"),
            name=joined("PatientInfo/Name", "GivenName", "FamilyName")
            or joined("PatientInfo", "Name"),
            sex=sex_from(joined("PatientInfo", "Gender")),
            age_years=age_from(joined("PatientInfo", "Age"))
            if in_years
            else age_on(start_time, birth),
        ),
        warnings=tuple(warnings),
        high_pass_hz=stated_high_pass_hz(f"HP {root.findtext('.//FilterSetting/HighPass')}"),
    )
