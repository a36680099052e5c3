"""Philips (Sierra) resting ECG XML, versions 1.03 and 1.04."""

import base64
from xml.etree.ElementTree import Element

import numpy as np
from sierraecg.xli import xli_decode

from vcgcore.arrays import Ints
from vcgcore.errors import InputError
from vcgcore.formats.raw import (
    Channel,
    RawFile,
    age_from,
    age_on,
    from_memory,
    parse_time,
    sex_from,
)
from vcgcore.formats.stated_filter import stated_high_pass_hz
from vcgcore.formats.written_numbers import field_number
from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.stream import Patient

_CHUNK_HEADER_BYTES = 8
_MAX_CHUNK_BYTES = 2**17  # some minutes of one lead; LZW could swell a larger one to gigabytes


def read(root: Element) -> RawFile:
    waveforms = root.find(".//parsedwaveforms")
    if waveforms is None or not waveforms.text:
        raise InputError("the Philips file holds no rhythm strip")

    def setting(attribute: str, *tags: str) -> str:
        texts = (root.findtext(f".//signalcharacteristics/{tag}") for tag in tags)
        return waveforms.get(attribute) or next(filter(None, texts), "0")

    def number(attribute: str, *tags: str) -> float:
        return field_number(setting(attribute, *tags), attribute)

    rate_hz = number("samplespersecond", "samplingrate")
    uv_per_count = number("resolution", "resolution", "signalresolution")
    n_samples = round(number("durationperchannel") * rate_hz / 1000)
    names = waveforms.get("leadlabels", "").split()
    if not names and setting("", "acquisitiontype") in ("STD-12", "10-WIRE"):
        names = list(TWELVE_LEADS)
    n_leads = len(names) or int(number("numberofleads", "numberchannelsvalid"))
    counts = _decode(waveforms, n_leads, n_samples)
    names = names or [""] * n_leads
    if _compression(waveforms) and tuple(names[:6]) == TWELVE_LEADS[:6]:
        _restore_limb_leads(counts)

    # The strip ends in a calibration pulse, the same in every lead, which would pass for a beat.
    differing = np.flatnonzero(np.ptp(counts[: len(TWELVE_LEADS)], axis=0))
    n_samples = int(differing[-1]) + 1 if len(differing) else n_samples

    def person(path: str) -> str:
        return root.findtext(f".//generalpatientdata/{path}", "").strip()

    acquired = next(root.iter("dataacquisition"), root)
    start_time = parse_time(f"{acquired.get('date')} {acquired.get('time')}", "%Y-%m-%d %H:%M:%S")
    birth = parse_time(person("age/dateofbirth"), "%Y-%m-%d")
    return RawFile(
        "Philips XML",
        tuple(Channel(name, "uV", rate_hz, n_samples, uv_per_count) for name in names),
        from_memory(list(counts)),
        start_time=start_time,
        # The report's own filter, under `reportbandwidth`, is not in the stored samples.
        high_pass_hz=stated_high_pass_hz(
            f"HP {setting('hipass', 'hipass')}; {setting('', 'signalbandwidth')} Hz"
        ),
        patient=Patient(
            identifier=person("patientid"),
            name=f"{person('name/firstname')} {person('name/lastname')}".strip(),
            sex=sex_from(person("sex")),
            age_years=age_on(start_time, birth) or age_from(person("age/years")),
        ),
    )


def _compression(waveforms: Element) -> str:
    method = waveforms.get("compression") or waveforms.get("compressmethod", "")
    return "" if method == "Uncompressed" or waveforms.get("compressflag") == "False" else method


def _decode(waveforms: Element, n_leads: int, n_samples: int) -> Ints:
    """(leads, samples)."""
    encoding, compression = waveforms.get("dataencoding"), _compression(waveforms)
    if encoding not in ("Base64", "Plain") or compression not in ("", "XLI"):
        raise InputError(f"Philips waveforms in {encoding} {compression} are not supported")
    text = waveforms.text or ""
    if encoding == "Plain":
        counts = np.array(text.split(), int)
    elif compression:
        counts = _expand(base64.b64decode(text), n_leads, n_samples)
    else:
        counts = np.frombuffer(base64.b64decode(text), "<i2")
    if not 0 < n_leads * n_samples <= len(counts):
        raise InputError("the waveforms are truncated or damaged")
    return counts[: n_leads * n_samples].astype(int).reshape(n_leads, n_samples)


def _expand(content: bytes, n_leads: int, n_samples: int) -> Ints:
    """Lead by lead: sierraecg trusts each chunk's length, and a negative one would never end."""
    leads = []
    for _ in range(n_leads):
        end = _CHUNK_HEADER_BYTES + int.from_bytes(content[:4], "little")
        if not _CHUNK_HEADER_BYTES < end <= min(len(content), _MAX_CHUNK_BYTES):
            raise InputError("the compressed waveforms are truncated or damaged")
        (lead,) = xli_decode(content[:end], [])
        if len(lead) != n_samples:
            raise InputError("the compressed waveforms are damaged: a lead has the wrong length")
        leads.append(lead)
        content = content[end:]
    return np.array(leads).ravel()


def _restore_limb_leads(counts: Ints) -> None:
    """XLI stores III and the augmented leads as what Einthoven's rules leave over."""
    one, two, three, avr, avl, avf = counts[:6]
    three[:] = two - one - three
    avr[:] = -avr - (one + two) // 2
    avl[:] = (one - three) // 2 - avl
    avf[:] = (two + three) // 2 - avf
