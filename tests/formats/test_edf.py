from datetime import date, datetime, time

import edfio
import numpy as np
import pyedflib
import pytest
from numpy.testing import assert_allclose

from tests.formats.samples import load, xyz_uv
from vcgcore.errors import InputError
from vcgcore.formats import MissingDetails, open_signal
from vcgcore.leads.names import XYZ
from vcgcore.stream import Patient

UV = xyz_uv()


def save(path, unit="mV", bdf=False):
    signal, whole = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    leads = [
        signal(lead_uv / 1000, 500, label=f"ECG {lead}", physical_dimension=unit)
        for lead, lead_uv in zip(XYZ, UV.T, strict=True)
    ]
    others = [
        signal(np.arange(75.0), 25, label="Resp", physical_dimension="mV"),
        signal(np.arange(1500.0), 500, label="X", physical_dimension="g"),
    ]
    whole(
        others + leads,
        patient=edfio.Patient(code="7", sex="F", birthdate=date(1960, 6, 1), name="Ann_Berg"),
        recording=edfio.Recording(startdate=date(2024, 3, 15)),
        starttime=time(10, 20, 30, 250_000),
        annotations=[edfio.EdfAnnotation(1.5, None, "pain")],
    ).write(path)
    return path


def patch(path, *changes):
    content = path.read_bytes()
    for old, new in changes:
        assert old in content
        content = content.replace(old, new, 1)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("name", ["EDF+", "BDF+"])
def test_leads_among_other_channels(name, tmp_path):
    samples, info = load(save(tmp_path / "a", bdf=name == "BDF+"))
    assert (info.source, info.rate_hz, info.leads, info.warnings) == (name, 500, XYZ, ())
    assert_allclose(samples, UV, atol=0.02)
    assert info.start_time == datetime(2024, 3, 15, 10, 20, 30, 250_000)
    assert info.patient == Patient(identifier="7", name="Ann Berg", sex="female", age_years=63)


def test_a_pause_in_a_discontinuous_file_is_a_gap(tmp_path):
    path = patch(save(tmp_path / "a.edf"), (b"EDF+C", b"EDF+D"), (b"+2.25\x14", b"+4.75\x14"))
    samples, info = load(path)
    assert_allclose(samples, np.insert(UV, [1000] * 1250, np.nan, axis=0), atol=0.02)
    assert "a gap in time, 2.5 s" in info.warnings[0]


def test_a_truncated_file_gives_its_whole_records(tmp_path):
    path = save(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-100])
    samples, info = load(path)
    assert_allclose(samples, UV[:1000], atol=0.02)
    assert "truncated" in info.warnings[0]


def test_a_file_that_was_never_closed_is_read_whole(tmp_path):
    samples, info = load(patch(save(tmp_path / "a.edf"), (b"3       1   ", b"-1      1   ")))
    assert (len(samples), info.warnings) == (1500, ())


def test_absurd_channel_count(tmp_path):
    with pytest.raises(InputError, match="9999 channels"):
        open_signal(patch(save(tmp_path / "a.edf"), (b"1       6   ", b"1       9999")))


def test_annotations_alone_are_no_signal(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(1, None, "pain")]).write(tmp_path / "a.edf")
    with pytest.raises(InputError, match="holds no signals"):
        open_signal(tmp_path / "a.edf")


def test_a_word_for_a_number_is_named(tmp_path):
    with pytest.raises(InputError, match="its duration of a record is 'one', not a number"):
        open_signal(patch(save(tmp_path / "a.edf"), (b"3       1   ", b"3       one ")))


BENDS = {
    "decimal commas": lambda head: head[:244] + b"1,0     " + head[252:].replace(b".", b","),
    "zero bytes for blanks": lambda head: head.replace(b"  ", b"\0\0"),
    "whole numbers as floats": lambda head: head.replace(b"500     ", b"500.0   ").replace(
        b"32767   ", b"32767.0 "
    ),
    "no record count": lambda head: head[:236] + b" " * 8 + head[244:],
    "a wrong header size": lambda head: head[:184] + b"256     " + head[192:],
    "a padded header": lambda head: (head[:184] + b"2048    " + head[192:]).ljust(2048),
    "colons in the time": lambda head: head[:168] + b"15/03/2410:20:30" + head[184:],
    "the version to the right": lambda head: b"       0" + head[8:],
    "a line break in a name": lambda head: head.replace(b"Ann_Berg ", b"Ann_Berg\n"),
    "German labels": lambda head: head.replace(b"ECG ", b"EKG ").replace(b"Annot", b"annot"),
}


@pytest.mark.parametrize("bend", BENDS)
def test_a_header_that_bends_the_standard(bend, tmp_path):
    path = save(tmp_path / "a.edf")
    content = path.read_bytes()
    assert BENDS[bend](content[:1792]) != content[:1792]
    path.write_bytes(BENDS[bend](content[:1792]) + content[1792:])
    samples, info = load(path)
    assert (info.rate_hz, info.leads, info.warnings) == (500, XYZ, ())
    assert info.start_time == datetime(2024, 3, 15, 10, 20, 30, 250_000)
    assert_allclose(samples, UV, atol=0.02)


def test_a_missing_unit_is_asked_for(tmp_path):
    path = save(tmp_path / "a.edf", unit="")
    with pytest.raises(MissingDetails, match="--unit"):
        open_signal(path)
    assert_allclose(load(path, unit="mV")[0], UV, atol=0.02)


def test_contec_equals_pyedflib_and_its_flat_leads_are_named(data):
    path = data / "formats/contec_0000050.edf"
    samples, info = load(path)
    with pyedflib.EdfReader(str(path)) as reader:
        assert_allclose(samples[:, 1], reader.readSignal(1) * 1000, atol=1e-6)
    assert info.warnings[0] == "flat leads: V1, V2, V3, V4, V5, V6"
