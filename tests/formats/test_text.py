from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.formats.samples import by_name, load, save_table, twelve_uv, xyz_uv
from vcgcore.errors import InputError
from vcgcore.formats import MissingDetails, open_signal
from vcgcore.formats.tables import text
from vcgcore.leads.names import TWELVE_LEADS, XYZ

UV = xyz_uv(600)
TIME_S = np.arange(len(UV)) / 500
HEADER = "time (s),X (mV),Y (mV),Z (mV)"
ROWS = [f"{t:.3f},{x:.3f},{y:.3f},{z:.3f}" for t, (x, y, z) in zip(TIME_S, UV / 1000, strict=True)]
CLEAN = "\n".join([HEADER, *ROWS, ""])
MIDNIGHT = datetime(2024, 3, 16)


def under(header):
    return CLEAN.replace(HEADER, header)


def rows(header, row):
    lines = (row(i, *map(int, values)) for i, values in enumerate(UV))
    return "\n".join([header, *lines, ""])


def plain(header):
    return rows(header, lambda i, x, y, z: f"{x},{y},{z}")


def stamped(pattern):
    def row(i, x, y, z):
        return f"{MIDNIGHT + timedelta(seconds=(i - 200) / 500):{pattern}},{x},{y},{z}"

    return rows("Time,X (uV),Y (uV),Z (uV)", row)


def european(clean):
    return clean.replace(",", ";").replace(".", ",")


FORMS = {
    "clean": CLEAN,
    "semicolons and decimal commas": european(CLEAN),
    "tabs and decimal commas": european(CLEAN).replace(";", "\t"),
    "blanks and decimal commas": european(CLEAN).replace(";", "  "),
    "quoted decimal commas": "".join(
        '"' + line.replace(";", '","') + '"\n' for line in european(CLEAN).splitlines()
    ),
    "blanks": CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", "|"),
    "space after comma": CLEAN.replace(",", ", "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter below the header": HEADER + "\n" + "".join(f"{row},\n" for row in ROWS),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "titles": "Ward 4, bed 12\nExported 2024-03-15 10:00:00\nNotch 50 Hz\n\n" + CLEAN,
    "padded titles": european("sep=,\nPatient,4711,,\nAge,42,Weight,80\n,,,\n" + CLEAN),
    "empty rows": CLEAN.replace("0\n", "0\n\n,,,\n  \n"),
    "comments": "# by hand\n# " + CLEAN.replace("\n0.200", "\n# pain\n0.200"),
    "repeated header": CLEAN.replace("\n0.200", f"\n{HEADER}\n0.200"),
    "ruled header": under(HEADER + "\n-----,-----,-----,-----"),
    "unicode minus": CLEAN.replace("-", "−"),
    "capitals": under("TIME [S],VX [MV],VY [MV],VZ [MV]"),
    "snake case": under("time_s,x_mv,y_mv,z_mv"),
    "slashes": under("t/s,Lead X/mV,Lead Y/mV,Lead Z/mV"),
    "words": under("Seconds,Frank X in millivolts,Frank Y in millivolts,Frank Z in millivolts"),
    "units row": under("time,X,Y,Z\ns,mV,mV,mV"),
    "bracketed units row": under("'Elapsed time','vx','vy','vz'\n(seconds),(mV),(mV),(mV)"),
    "unit in a title": under("All values in mV\ntime,X,Y,Z"),
    "unnamed time": under(",X (mV),Y (mV),Z (mV)"),
    "rate and unit in titles": plain("Sampling rate: 500 Hz\nUnits: µV\nX,Y,Z"),
    "short titles": plain("# fs=500, unit=uV\nx,y,z"),
    "kilohertz": plain("Sample frequency (kHz),0.5\nGain: 1000 counts/mV\nX (ADU),Y (ADU),Z (ADU)"),
    "resolution": plain("500 samples/s\nResolution 1 uV/LSB\nX,Y,Z"),
    "milliseconds, other order": rows(
        "Z (uV),ms,X (uV),Y (uV)", lambda i, x, y, z: f"{z},{2 * i},{x},{y}"
    ),
    "volts": rows("t,X (V),Y (V),Z (V)", lambda i, x, y, z: f"{i / 500},{x}E-06,{y}e-6,{z}E-6"),
    "unix time": rows(
        "timestamp,X uV,Y uV,Z uV", lambda i, x, y, z: f"{1.7e9 + i / 500:.3f},{x},{y},{z}"
    ),
    "thousands": rows("ms;X uV;Y uV;Z uV", lambda i, x, y, z: f"{2 * i:,};{x:,};{y:,};{z:,}"),
    "european thousands": rows(
        "ms;X uV;Y uV;Z uV", lambda i, x, y, z: f"{2 * i};{x:,};{y:,};{z:,}".replace(",", ".")
    ),
    "fixed width": rows("fs 500\nX uV,Y uV,Z uV", lambda i, x, y, z: f"{x:4},{y:4},{z:4}"),
    "pandas index": rows(",t,X uV,Y uV,Z uV", lambda i, x, y, z: f"{i},{i / 500},{x},{y},{z}"),
    "R row names": rows(
        '"t" "X uV" "Y uV" "Z uV"', lambda i, x, y, z: f'"{i + 1}" {i / 500} {x} {y} {z}'
    ),
    "other channels": rows(
        "Sample,t,X (uV),Y (uV),Z (uV),X (g),SpO2 (%),Resp,Note",
        lambda i, x, y, z: f"{i},{i / 500},{x},{y},{z},0.98,97,{i % 7},{'pain' * (i == 9)}",
    ),
    "a column of intervals": rows(
        "fs=500\nX uV,Y uV,Z uV,RR (ms)", lambda i, x, y, z: f"{x},{y},{z},{800 + i // 99 % 2}"
    ),
    "clock past midnight": stamped("%H:%M:%S.%f"),
    "twelve-hour clock": stamped("%d %b %Y %I:%M:%S.%f %p"),
    "ISO time": stamped("%Y-%m-%dT%H:%M:%S.%f"),
    "rdsamp": stamped("'[%H:%M:%S.%f %d/%m/%Y]'"),
}


@pytest.fixture(params=["by line", "in chunks by pandas"])
def either_parser(request, monkeypatch):
    if request.param != "by line":
        monkeypatch.setattr(text, "HEAD_CHARS", 6000)
        monkeypatch.setattr(text, "_CHUNK_CHARS", 3000)
        monkeypatch.setattr(text, "_SMALL_BYTES", 0)
        monkeypatch.setattr(text, "_WORTH_PANDAS_BYTES", 0)


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        (tmp_path / "ecg.csv").write_bytes(content.encode(encoding))
        return tmp_path / "ecg.csv"

    return save


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(form, saved, either_parser):
    samples, info = load(saved(FORMS[form]))
    assert (info.rate_hz, sorted(info.leads), info.warnings) == (500, list(XYZ), ())
    assert_allclose(by_name(samples, info, XYZ), UV, atol=1e-3)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding, saved):
    samples, _ = load(saved(plain("Müller, fs = 500\nX (µV),Y (µV),Z (µV)"), encoding))
    assert_array_equal(samples, UV)


def test_lead_names_with_blanks_between_columns(saved):
    lines = [" ".join(f"Lead {lead}" for lead in TWELVE_LEADS)]
    lines += [" ".join(map(str, row)) for row in twelve_uv()]
    samples, info = load(saved("\n".join(lines)), rate_hz=500, unit="uV")
    assert info.leads == TWELVE_LEADS
    assert_array_equal(samples, twelve_uv())


@pytest.mark.parametrize("names", ["", "ECG", "II,V", "MLII (uV),V5 (uV)"])
def test_one_or_two_leads_under_titles(names, saved):
    width = names.count(",") + 1
    content = rows(f"fs=500, unit=uV\n{names}", lambda i, *uv: ",".join(map(str, uv[:width])))
    samples, info = load(saved(content))
    assert info.leads == tuple((names or "ECG").replace(" (uV)", "").split(","))
    assert_array_equal(samples, UV[:, :width])


def test_leads_in_rows(saved):
    lines = [",".join([lead, *map(str, row)]) for lead, row in zip(XYZ, xyz_uv().T, strict=True)]
    assert_array_equal(load(saved("\n".join(lines)), rate_hz=500, unit="uV")[0], xyz_uv())


@pytest.mark.parametrize(
    ("content", "needs"),
    [
        (plain(""), ("rate", "unit", "leads")),
        (plain("0,1,2"), ("rate", "unit", "leads")),
        (plain("X,Y,Z"), ("rate", "unit")),
        (plain("Low-pass 150 Hz, 10 mm/mV\nX,Y,Z"), ("rate", "unit")),
        (plain("fs=500\nUnit: mV\nGain: 200\nX,Y,Z"), ("unit",)),
        (plain("fs=500\nX (counts),Y (counts),Z (counts)"), ("unit",)),
        (plain("fs=500\n(uV),(uV),(uV)"), ("leads",)),
        (rows("time,X uV,Y uV,Z uV", lambda i, x, y, z: f"{i},{x},{y},{z}"), ("rate",)),
        (stamped("%H:%M:%S"), ("rate",)),
    ],
)
def test_what_is_unknown_is_asked_for_and_not_guessed(content, needs, saved):
    with pytest.raises(MissingDetails) as error:
        open_signal(saved(content))
    assert error.value.needs == needs
    assert all(f"--{need}" in str(error.value) for need in needs)
    assert_array_equal(load(saved(content), rate_hz=500, unit="uV", leads=XYZ)[0], UV)


def test_the_time_column_may_be_named_among_the_leads(saved):
    path = saved(rows("", lambda i, x, y, z: f"{i / 500},{x},{y},{z}"))
    assert_array_equal(load(path, unit="uV", leads=("time", *XYZ))[0], UV)


def test_a_time_unit_that_is_inferred_is_told(saved):
    _, info = load(saved(rows("time,X uV,Y uV,Z uV", lambda i, x, y, z: f"{2 * i},{x},{y},{z}")))
    assert info.rate_hz == 500
    assert info.warnings == ("the time column has no unit and is read as milliseconds",)


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#N/A", "inf"])
@pytest.mark.parametrize("row", [0, 450])
def test_empty_cells_are_missing_samples(cell, row, saved, either_parser):
    lines = plain("fs=500\nX uV,Y uV,Z uV").split("\n")
    lines[2 + row] = f"{UV[row, 0]:.0f},{cell},{UV[row, 2]:.0f}"
    expected = UV.copy()
    expected[row, 1] = np.nan
    assert_array_equal(load(saved("\n".join(lines)))[0], expected)


@pytest.mark.parametrize("bad", ["12,oops,7", "1,2,3,4", "#VALUE!,2,3"])
def test_a_damaged_row_keeps_its_place_and_is_named(bad, saved, either_parser):
    lines = plain("fs=500\nX uV,Y uV,Z uV").split("\n")
    lines[502] = bad
    samples, info = load(saved("\n".join(lines)))
    assert np.isnan(samples[500]).all()
    assert_array_equal(samples[501:], UV[501:])
    assert "line 503" in info.warnings[0]


@pytest.mark.parametrize(
    ("off", "row"), [([0, 1, 2], "nan,NaN,nan"), ([2], "{},{}"), ([0], ",{1},{2}")]
)
def test_leads_that_are_off_at_the_start_lose_no_time(off, row, saved, either_parser):
    def line(i, *values):
        return ("{},{},{}" if i >= 350 else row).format(*values) + "\n# pain" * (i == 99)

    expected = UV.copy()
    expected[:350, off] = np.nan
    assert_array_equal(load(saved(rows("fs=500\nX uV,Y uV,Z uV", line)))[0], expected)


def test_a_last_row_that_is_cut_short_is_dropped_with_a_warning(saved, either_parser):
    samples, info = load(saved(CLEAN[:-12]))
    assert len(samples) == len(UV) - 1
    assert f"line {len(UV) + 1}" in info.warnings[0]


def test_a_file_of_mostly_bad_rows_is_refused(saved):
    with pytest.raises(InputError, match=r"not numbers.*line"):
        open_signal(saved(CLEAN.replace("-", "minus ")))


@pytest.mark.parametrize(("rate_hz", "decimals"), [(500, 3), (1000, 3), (360, 3), (256, 6)])
def test_a_jump_in_time_is_a_gap(rate_hz, decimals, tmp_path, either_parser):
    expected = xyz_uv(3000)
    table = np.column_stack([np.round(np.arange(3000) / rate_hz, decimals), expected])
    lost = [100, *range(900, 1400), 2222, 2224, 2995]
    expected[lost] = np.nan
    path = save_table(tmp_path / "a.csv", "t,X uV,Y uV,Z uV", np.delete(table, lost, axis=0))
    samples, info = load(path)
    assert info.rate_hz == rate_hz
    assert_array_equal(samples, expected)
    assert "5 gaps" in info.warnings[0]


@pytest.mark.parametrize(
    ("rate_hz", "stamp"),
    [
        (800, lambda t: np.round(t, 3)),
        (1000, lambda t: np.round(t, 2)),
        (500, lambda t: t + np.random.default_rng(2).uniform(0, 0.0019, len(t))),
        (500, lambda t: np.floor(t * 25 + 1e-9) / 25 + np.arange(len(t)) % 20 * 1e-5),
    ],
    ids=["rounded", "coarse", "jittered", "in bursts"],
)
def test_an_uneven_clock_makes_no_gaps(rate_hz, stamp, tmp_path):
    table = np.column_stack([stamp(np.arange(6000) / rate_hz), xyz_uv(6000)])
    samples, info = load(save_table(tmp_path / "a.csv", "t,X uV,Y uV,Z uV", table))
    assert (info.rate_hz, "time" in "".join(info.warnings)) == (rate_hz, False)
    assert_array_equal(samples, xyz_uv(6000))


def test_an_impossible_time_is_refused(saved):
    with pytest.raises(InputError, match="jumps by"):
        open_signal(saved(f"{CLEAN}9e7,0,0,0\n"))


def test_the_autumn_clock_change_loses_nothing(saved, either_parser):
    def row(i, x, y, z):
        moment = datetime(2024, 10, 27, 3) + timedelta(seconds=(i - 200) / 500 - 3600 * (i >= 200))
        return f"{moment.isoformat(timespec='milliseconds')},{x},{y},{z}"

    samples, info = load(saved(rows("Time,X (uV),Y (uV),Z (uV)", row)))
    assert_array_equal(samples, UV)
    assert (info.rate_hz, "steps back at sample 201" in info.warnings[0]) == (500, True)


def test_a_packet_counter_beside_bunched_stamps_shows_a_loss(saved, either_parser):
    def row(i, x, y, z):
        return "" if i in (70, 71) else f"{i // 20 / 25},{x},{y},{z},{i % 64}"

    samples, _ = load(saved(rows("fs=500\ntime (s),X uV,Y uV,Z uV,packet", row)))
    assert np.flatnonzero(np.isnan(samples[:, 0])).tolist() == [70, 71]
    assert_array_equal(samples[72:], UV[72:])


@pytest.mark.parametrize("version", ["current", "old with decimal commas"])
def test_openbci(version, saved, either_parser):
    header = "%OpenBCI Raw EXG Data\n%Number of channels = 4\n%Sample Rate = 250 Hz"
    if version == "current":
        channels = ", ".join(f"EXG Channel {n}" for n in range(4))
        header += f"\nSample Index, {channels}, Accel Channel 0, Timestamp (Formatted)"

    def row(i, x, y, z):
        y = -187500.02 if i == 40 else y
        line = f"{(i + 200) % 256}|{x:.2f}|{y:.2f}|{z:.2f}|0.00|0.02|10:00:{i // 120:02}.016"
        line = line if version == "current" else line.replace(".", ",")
        return "" if i in (55, 56, 300) else line.replace("|", ", ")

    path = saved(rows(header, row))
    with pytest.raises(MissingDetails, match="--leads with 4 names"):
        open_signal(path)
    samples, info = load(path, leads=(*XYZ, "-"))
    expected = UV.copy()
    expected[[55, 56, 300]] = expected[40, 1] = np.nan
    assert (info.source, info.rate_hz) == ("OpenBCI text", 250)
    assert_array_equal(samples, expected)


def test_openbci_timestamps_show_a_pause_longer_than_the_counter(saved, either_parser):
    def row(i, x, y, z):
        sample = i + 2560 * (i >= 400)
        return f"{sample % 256}, {x}, {y}, {z}, {1.7e9 + sample // 10 / 25:.3f}"

    header = "%OpenBCI Raw EXG Data\n%Number of channels = 3\n%Sample Rate = 250 Hz\n"
    samples, _ = load(saved(rows(header + "Sample Index, a, b, c, Timestamp", row)), leads=XYZ)
    assert np.isnan(samples).all(axis=1).sum() == 2560
    assert_array_equal(samples[-200:], UV[-200:])


def test_public_text_exports(data):
    _, info = load(data / "formats/denismot_ECG_12L.csv")
    assert (info.rate_hz, info.leads, info.warnings) == (500, TWELVE_LEADS, ())
    path = data / "formats/tereshchenko_testing_ecg.txt"
    samples, info = load(path, rate_hz=500, unit="uV", leads=TWELVE_LEADS)
    assert (samples.shape, info.warnings) == ((5000, 12), ())
