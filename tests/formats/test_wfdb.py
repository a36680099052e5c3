import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from tests.formats.samples import load, xyz_uv
from vcgcore.errors import InputError
from vcgcore.formats import MissingDetails, open_signal
from vcgcore.formats.readers import wfdb_signals
from vcgcore.leads.names import XYZ

UV = xyz_uv()


def save(folder, name="rec", samples_uv=UV, storage="16", gain=1000, leads=("vx", "vy", "vz")):
    n = len(leads)
    wfdb.wrsamp(
        name,
        500,
        ["mV"] * n,
        list(leads),
        samples_uv / 1000,
        fmt=[storage] * n,
        adc_gain=[gain] * n,
        baseline=[7] * n,
        write_dir=str(folder),
    )
    return folder / f"{name}.hea"


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new), encoding="utf-8")
    return path


@pytest.mark.parametrize("storage", ["16", "24", "32", "212", "516"])
def test_storage_formats_with_missing_samples(storage, tmp_path):
    expected = UV.copy()
    expected[700:720, 1] = np.nan
    samples, info = load(save(tmp_path, samples_uv=expected, storage=storage))
    assert (info.rate_hz, info.leads, info.warnings) == (500, XYZ, ())
    assert_allclose(samples, expected)


@pytest.mark.parametrize("record", ["ptb/s0010_re", "mitdb/100", "ludb/3", "formats/HR06000"])
def test_public_records_equal_the_wfdb_package(record, data):
    samples, _ = load(data / f"{record}.hea")
    assert_allclose(samples, wfdb.rdrecord(data / record).p_signal * 1000, atol=1e-9)


def test_big_endian_storage(tmp_path):
    header, signal = edit(save(tmp_path), ".dat 16", ".dat 61"), tmp_path / "rec.dat"
    np.fromfile(signal, "<i2").astype(">i2").tofile(signal)
    assert_allclose(load(header)[0], UV)


def test_differences_are_summed_from_the_start_wherever_a_read_begins(tmp_path, monkeypatch):
    monkeypatch.setattr(wfdb_signals, "_SUMMED_FRAMES", 128)
    counts = np.rint(UV / 5).astype(int) + 300
    np.diff(counts, axis=0, prepend=counts[:1]).astype("i1").tofile(tmp_path / "d.dat")
    lines = [f"d.dat 8 200 12 300 {counts[0, i]} 0 0 {lead}" for i, lead in enumerate(XYZ)]
    (tmp_path / "d.hea").write_text("\n".join(["d 3 500 1500", *lines, ""]))
    samples, _ = load(tmp_path / "d.hea")
    assert_allclose(samples, UV, atol=2.51)
    assert_allclose(samples, wfdb.rdrecord(tmp_path / "d").p_signal * 1000)


@pytest.mark.parametrize("storage", ["16", "212"])
def test_a_skewed_signal_equals_the_wfdb_package(storage, tmp_path):
    header = save(tmp_path, storage=storage)
    header.write_text(header.read_text().replace(f".dat {storage}", f".dat {storage}:3", 1))
    assert_allclose(load(header)[0], wfdb.rdrecord(tmp_path / "rec").p_signal * 1000)


@pytest.mark.parametrize("storage", ["16", "212"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("rec", "export/rec"),
        ("rec", "C:\\My data\\rec"),
        ("rec 3", "mitdb/100 3"),
        ("rec.dat", "REC.DAT"),
        ("rec.dat", "before_renaming.dat"),
        (" 500 1500", " 500,0 1500.0 05-Feb-2020 11:39:16"),
        (" 500 1500", " 500"),
        ("1000(7)/mV", "1000,0(7.0)/mv"),
        ("1000(7)/mV", "1e3/mV(7)"),
        (" ", "\t"),
        ("vz\n", "vz\nRecorded at rest\n"),
    ],
)
def test_a_header_that_bends_the_standard(old, new, storage, tmp_path):
    header = save(tmp_path, storage=storage)
    assert old in header.read_text()
    samples, info = load(edit(header, old, new))
    assert (info.rate_hz, info.leads, info.warnings) == (500, XYZ, ())
    assert_allclose(samples, UV)


def test_a_record_opens_by_any_of_its_names(tmp_path):
    save(tmp_path)
    for name in ("rec", "rec.dat"):
        assert_allclose(load(tmp_path / name)[0], UV)


@pytest.mark.parametrize("storage", ["16", "212"])
def test_a_truncated_signal_file_gives_its_readable_part(storage, tmp_path):
    header, signal = save(tmp_path, storage=storage), tmp_path / "rec.dat"
    signal.write_bytes(signal.read_bytes()[: signal.stat().st_size * 2 // 3 + 1])
    samples, info = load(header)
    assert_allclose(samples, UV[:1000])
    assert "truncated" in info.warnings[0]
    assert "2.0 s of the 3.0 s" in info.warnings[0]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda h: h.unlink(), "no such file"),
        (lambda h: h.write_text(""), "empty"),
        (lambda h: h.write_text("Dear colleague,"), "not a WFDB header"),
        (lambda h: h.write_text(h.read_text()[:40]), "announces 3 signals and describes 1"),
        (lambda h: h.with_suffix(".dat").unlink(), "rec.dat is missing"),
        (lambda h: h.with_suffix(".dat").write_bytes(b""), "rec.dat is truncated or empty"),
        (lambda h: edit(h, "rec 3 ", "rec 99999999 "), "99999999 channels"),
        (lambda h: edit(h, " 500 ", " 1e12 "), "sampling rate"),
        (lambda h: edit(h, "1000(7)", "1o00(7)"), "damaged"),
        (lambda h: edit(h, ".dat 16", ".dat 17"), "format 17"),
    ],
)
def test_a_bad_record_is_refused_with_its_cause(damage, cause, tmp_path):
    header = save(tmp_path)
    damage(header)
    with pytest.raises(InputError, match=rf"rec\.hea: .*{cause}"):
        open_signal(header)


def test_an_absurd_length_gives_what_is_there(tmp_path):
    samples, info = load(edit(save(tmp_path), " 1500", " 999999999999999"))
    assert len(samples) == 1500
    assert "truncated" in info.warnings[0]


def test_a_header_without_a_rate_is_not_taken_for_250_hz(tmp_path):
    with pytest.raises(MissingDetails, match="--rate"):
        open_signal(edit(save(tmp_path), " 500 1500", ""))


def test_the_micro_sign_is_not_lost(tmp_path):
    assert_allclose(load(edit(save(tmp_path), "1000(7)/mV", "1(7)/µV"))[0], UV)


def test_segments_with_their_own_gains_and_a_gap(tmp_path):
    save(tmp_path, "first", UV[:600])
    save(tmp_path, "second", UV[900:, [2, 0]], gain=2000, leads=("vz", "vx"))
    (tmp_path / "all.hea").write_text("all/3 3 500 1500\nfirst 600\n~ 300\nsecond 600\n")
    expected = UV.copy()
    expected[600:900] = expected[900:, 1] = np.nan
    assert_allclose(load(tmp_path / "all.hea")[0], expected)


def test_leads_sampled_faster_than_the_frames(tmp_path):
    frames = np.column_stack([*UV.T.reshape(3, -1, 4), np.zeros(375)])
    frames.astype("<i2").tofile(tmp_path / "m.dat")
    lines = [f"m.dat 16x4 1000/mV 16 0 0 0 0 {lead}" for lead in XYZ]
    lines.append("m.dat 16 10/mmHg 16 0 0 0 0 ABP")
    (tmp_path / "m.hea").write_text("\n".join(["m 4 125 375", *lines, ""]))
    samples, info = load(tmp_path / "m.hea")
    assert (info.rate_hz, info.leads) == (500, XYZ)
    assert_array_equal(samples, UV)


def test_a_file_that_shrinks_while_open_is_an_error(tmp_path):
    file = open_signal(save(tmp_path))
    (tmp_path / "rec.dat").write_bytes(b"\0" * 60)
    with pytest.raises(InputError, match="shorter"):
        file.read_uv(0, 1500)
