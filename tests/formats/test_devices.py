"""The formats of ECG machines and Holter recorders."""

import binascii
import io
import struct
from datetime import datetime

import numpy as np
import pydicom
import pytest
import sierraecg
from numpy.testing import assert_allclose, assert_array_equal

from tests.formats.samples import by_name, load, xyz_uv
from vcgcore.errors import InputError
from vcgcore.formats import open_signal
from vcgcore.formats.readers import xml_file
from vcgcore.leads.names import EIGHT_LEADS, TWELVE_LEADS, XYZ
from vcgcore.stream import Patient

UV = xyz_uv()


def crc(content):
    return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF))


@pytest.mark.filterwarnings("ignore:Invalid value")
def test_dicom_scp_and_aecg_hold_the_same_ecg(data):
    expected = pydicom.dcmread(data / "formats/ecgtoolkit_Example.dcm").waveform_array(0)
    for name in ("ecgtoolkit_Example.dcm", "ecgtoolkit_Example.scp", "fda_subject1_0.xml"):
        samples, info = load(data / "formats" / name)
        assert_allclose(by_name(samples, info, TWELVE_LEADS), expected, atol=1e-9)
        assert (info.rate_hz, info.warnings) == (500, ())
        assert info.start_time == datetime(2002, 11, 22, 9, 10)
        patient = info.patient
        assert (patient.name, patient.sex, patient.age_years) == ("Clark", "male", 49)


@pytest.mark.parametrize("name", ["129DYPRG.XML", "3191723_ZZDEMOPTONLY_1-04_orig.xml"])
def test_philips_equals_sierraecg_without_the_calibration_pulse(name, data):
    samples, info = load(data / "formats" / name)
    whole = np.array(
        [lead.samples for lead in sierraecg.read_file(str(data / "formats" / name)).leads]
    )
    assert (info.leads, info.warnings) == (TWELVE_LEADS, ())
    assert 5000 < len(samples) <= 5300
    assert_array_equal(samples, 5 * whole.T[: len(samples)])
    assert 5 * whole[0, len(samples) :].max() == 1000  # the pulse confirms the scale


def test_muse_reads_the_rhythm_strip_and_checks_its_sums(data, tmp_path):
    path = data / "formats/braveheart_example1.xml"
    samples, info = load(path)
    assert (samples.shape, info.leads, info.high_pass_hz) == ((5000, 8), EIGHT_LEADS, 0.16)
    (of_filter,) = info.warnings
    assert np.abs(np.diff(samples[:, 0]))[np.diff(samples[:, 0]) != 0].min() == pytest.approx(4.88)
    before, tag, after = path.read_text("latin-1").rpartition("<WaveFormData>\n")
    changed = tmp_path / "changed.xml"
    changed.write_text(before.replace("4.88", "4,88") + tag + "BBBB" + after[4:], "utf-16")
    other, info = load(changed)
    assert_array_equal(other[2:], samples[2:])
    assert info.warnings == ("lead V6 fails its checksum: it was changed or damaged", of_filter)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><a>&b;</a>', "entities"),
        ("<RestingECG><Waveform>", "truncated"),
        ("<RestingECG/>", "no rhythm strip"),
        ("<html/>", "not GE MUSE, GE CardioSoft, Philips or HL7"),
        (
            '<restingecgdata><parsedwaveforms dataencoding="Base64" compression="XLI" '
            'leadlabels="I II">+P///wAAAAA=</parsedwaveforms></restingecgdata>',
            "damaged",
        ),
    ],
)
def test_bad_xml(content, cause, tmp_path):
    (tmp_path / "a.xml").write_text(content)
    with pytest.raises(InputError, match=cause):
        open_signal(tmp_path / "a.xml")


@pytest.mark.parametrize("root", ["RestingECG", "notes"])
def test_a_mass_of_tiny_elements_is_refused_unparsed(root, tmp_path, monkeypatch):
    monkeypatch.delattr(xml_file, "ElementTree")
    (tmp_path / "a.xml").write_text(f"<?xml version='1.0'?><{root}>{'<a/>' * 600_000}</{root}>")
    with pytest.raises(InputError, match="tags" if root == "RestingECG" else "is not GE"):
        open_signal(tmp_path / "a.xml")


def test_cardiosoft_gives_the_strip_and_not_the_medians(tmp_path):
    def waveforms(counts):
        lines = ([",".join(map(str, line)) for line in lead.reshape(-1, 20)] for lead in counts.T)
        texts = (",\n\t\t".join(lead) for lead in lines)
        return '<SampleRate units="Hz">500</SampleRate><Resolution units="uVperLsb">2,5' + (
            "</Resolution>"
            + "".join(map('<WaveformData lead="{}">\n{}</WaveformData>'.format, XYZ, texts))
        )

    counts = np.rint(UV / 2.5).astype(int)
    (tmp_path / "a.xml").write_text(
        "<CardiologyXML><ObservationDateTime><Hour>9</Hour><Minute>5</Minute><Second>7</Second>"
        "<Day>3</Day><Month>2</Month><Year>2021</Year></ObservationDateTime>"
        "<PatientInfo><PID>7</PID><Name><FamilyName>Berg</FamilyName><GivenName>Ann</GivenName>"
        '</Name><Age units="YEARS">63</Age><Gender>FEMALE</Gender></PatientInfo>'
        f"<RestingECGMeasurements><MedianSamples>{waveforms(counts[:400])}</MedianSamples>"
        f"</RestingECGMeasurements><StripData>{waveforms(counts)}</StripData></CardiologyXML>"
    )
    samples, info = load(tmp_path / "a.xml")
    assert (info.rate_hz, info.leads, info.warnings) == (500, XYZ, ())
    assert info.patient == Patient(identifier="7", name="Ann Berg", sex="female", age_years=63)
    assert info.start_time == datetime(2021, 2, 3, 9, 5, 7)
    assert_array_equal(samples, counts * 2.5)


def dicom(implicit):
    """The elements alone: no preamble, signature or group 2."""

    def item(**elements):
        dataset = pydicom.Dataset()
        dataset.update(elements)
        return dataset

    channels = [
        item(
            ChannelLabel=lead,
            ChannelSensitivity="0.5",
            ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
        )
        for lead in XYZ
    ]
    group = item(
        NumberOfWaveformChannels=3,
        NumberOfWaveformSamples=len(UV),
        SamplingFrequency="500",
        ChannelDefinitionSequence=channels,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
    )
    group.add_new("WaveformData", "OW", (2 * UV).astype("<i2").tobytes())
    content = io.BytesIO()
    dataset = item(Modality="ECG", WaveformSequence=[group])
    dataset.save_as(content, implicit_vr=implicit, little_endian=True)
    return content.getvalue()


@pytest.mark.parametrize("implicit", [True, False])
@pytest.mark.parametrize("start", [b"", b"DICM"])
@pytest.mark.parametrize("half", [b"0.5", b"0,5"])
def test_dicom_without_a_preamble(implicit, start, half, tmp_path):
    (tmp_path / "a").write_bytes(start + dicom(implicit).replace(b"0.5", half))
    samples, info = load(tmp_path / "a")
    assert (info.rate_hz, info.leads, info.warnings) == (500, XYZ, ())
    assert_array_equal(samples, UV)


@pytest.mark.parametrize("n_claimed", [1500, 4500])
def test_ishne_with_either_count_and_a_lead_fault(n_claimed, tmp_path):
    head = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4i", head, 10, 0, n_claimed, 522, 522)
    struct.pack_into("<4h", head, 156, 3, 2, 3, 4)
    struct.pack_into("<3h", head, 206, 500, 500, 500)
    struct.pack_into("<h", head, 272, 500)
    head[8:10] = crc(head[10:])
    counts, expected = (UV * 2).astype("<i2"), UV.copy()
    counts[9, 2], expected[9, 2] = -32768, np.nan
    (tmp_path / "a.ecg").write_bytes(head + counts.tobytes())
    samples, info = load(tmp_path / "a.ecg")
    assert (info.rate_hz, info.leads, info.warnings) == (500, XYZ, ())
    assert_allclose(samples, expected)


def test_public_ishne_is_read_despite_its_header(data):
    samples, info = load(data / "formats/1-300m.ecg")
    assert (samples.shape, info.rate_hz, info.leads) == ((300_000, 3), 200, XYZ)
    assert "1500.0 s of the 40281.0 s" in info.warnings[0]
    assert "checksum" in info.warnings[1]


def scp(bodies):
    def section(number, body):
        rest = struct.pack("<HI2B6s", number, 16 + len(body), 20, 20, b"SCPECG") + body
        return crc(rest) + rest

    index, pointers, content = 7 + 16 + 10 * len(bodies), b"", b""
    for number, body in bodies.items():
        pointers += struct.pack("<HII", number, 16 + len(body), index + len(content))
        content += section(number, body)
    return bytes(6) + section(0, pointers) + content


def scp_signals(samples, nv_per_count, bimodal=0):
    differences = np.diff(samples * 1000 / nv_per_count, axis=0, prepend=0).astype("<i2")
    head = struct.pack("<HHBB3H", nv_per_count, 2000, 1, bimodal, *[2 * len(samples)] * 3)
    return head + differences.T.tobytes()


def test_scp_with_its_reference_beat_subtracted(tmp_path):
    beat, residual, places = UV[100:300], UV.copy(), b""
    for start in (100, 500, 900):
        residual[start + 10 : start + 200] -= beat[10:]
        places += struct.pack("<H3I", 0, start + 11, start + 51, start + 200)
    bodies = {
        3: b"\3\1" + b"".join(struct.pack("<IIB", 1, 1500, code) for code in (16, 17, 18)),
        4: struct.pack("<3H", 400, 51, 3) + places,
        5: scp_signals(beat, 500),
        6: scp_signals(residual, 1000),
    }
    path = tmp_path / "a.scp"
    path.write_bytes(scp(bodies))
    samples, info = load(path)
    assert info.leads == XYZ
    assert_allclose(samples, UV)

    for content, cause in (
        (scp(bodies)[:-1] + b"?", "section 6 fails its checksum"),
        (scp(bodies | {6: scp_signals(residual, 1000, bimodal=1)}), "bimodal"),
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            open_signal(path)
