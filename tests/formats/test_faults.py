"""Files that would give wrong numbers without a word. Each is built here, beside its sound twin."""

import json

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.formats.samples import RATE_HZ, load, save_table, xyz_uv
from vcgcore import measure
from vcgcore.errors import InputError
from vcgcore.formats import open_signal
from vcgcore.formats.stated_filter import stated_high_pass_hz
from vcgcore.leads.names import EIGHT_LEADS
from vcgmon.cli import main

UV = xyz_uv(6000)
TIMES_S = np.arange(len(UV)) / RATE_HZ
RANDOM = np.random.default_rng(5).random(len(UV))
KEPT = {
    "2 in 6": np.arange(len(UV)) % 6 < 4,
    "1 in 3": np.arange(len(UV)) % 3 < 2,
    "3 in 5": np.arange(len(UV)) % 5 < 2,
    "a tenth at random": RANDOM > 0.1,
    "half at random": RANDOM > 0.5,
}


def written(tmp_path, lines):
    path = tmp_path / "a.txt"
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def rows(columns, delimiter=","):
    return [delimiter.join(f"{value:.10g}" for value in row) for row in np.column_stack(columns)]


def assert_holds_only(samples, kept):
    first, last = np.flatnonzero(kept)[[0, -1]]
    assert_array_equal(samples, np.where(kept[:, None], UV, np.nan)[first : last + 1])


def save_edf(path, signals_uv, names, limit_uv=8000, **fields):
    signals = [
        edfio.EdfSignal(
            uv,
            RATE_HZ,
            label=name,
            physical_dimension="uV",
            physical_range=(-limit_uv, limit_uv),
            **fields,
        )
        for uv, name in zip(signals_uv.T, names, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return path


@pytest.mark.parametrize("kept", KEPT.values(), ids=KEPT)
@pytest.mark.parametrize("witness", ["packet", "time (s)"])
def test_frequent_losses_become_gaps(kept, witness, tmp_path):
    column = np.arange(len(UV)) % 256 if witness == "packet" else TIMES_S
    table = np.column_stack([column, UV])[kept]
    titles = "fs=500\n" * (witness == "packet") + f"{witness},X uV,Y uV,Z uV"
    samples, info = load(save_table(tmp_path / "a.csv", titles, table))
    assert info.rate_hz == RATE_HZ
    assert_holds_only(samples, kept)
    assert "gaps in time" in info.warnings[0]


def test_frequent_losses_of_packets_of_several_rows(tmp_path):
    packets = np.arange(len(UV)) // 10
    kept = packets % 3 != 1
    table = np.column_stack([packets % 256, UV])[kept]
    assert_holds_only(
        load(save_table(tmp_path / "a.csv", "fs=500\npacket,X uV,Y uV,Z uV", table))[0], kept
    )


@pytest.mark.parametrize(
    ("text", "corner_hz"),
    [
        ("HP:0.5Hz LP:150Hz N:50Hz", 0.5),
        ("LP: 40 Hz; HP: 0,67 Hz", 0.67),
        ("HP:0.05Hz LP:150Hz", 0.05),
        ("HP:DC LP:5Hz", 0),
        ("HP: off, LP: 4 Hz", 0),
        ("HP:0.3s", 0.53),
        ("TC 0.16", 0.99),
        ("High-pass filter (Hz): 1", 1),
        ("Filter: 0.5-40 Hz", 0.5),
        ("filtered with a 0.3 Hz highpass", 0.3),
        ("Lead I (.05 - 150 Hz)", 0.05),
        ("Sampling rate: 500 Hz\nNotch: 49-51 Hz", 0),
        ("Device: HP 4745A", 0),
        ("", 0),
    ],
)
def test_a_stated_high_pass_is_understood(text, corner_hz):
    assert stated_high_pass_hz(text) == pytest.approx(corner_hz, abs=0.01)


@pytest.mark.parametrize(("stated", "distorted"), [("HP:0.5Hz", True), ("HP:0.05Hz", False)])
def test_a_high_pass_that_distorts_st_is_said_and_no_criteria_are_claimed(
    stated, distorted, tmp_path, capsys
):
    path = save_edf(tmp_path / "a.edf", UV, "XYZ", prefiltering=stated)
    assert bool(load(path)[1].st_caution) == distorted
    assert main(["measure", str(path)]) == 0
    line = json.loads(capsys.readouterr().out)
    assert any("high-pass" in warning for warning in line["warnings"]) == distorted
    assert (line["st_criteria"] is None) == distorted


def test_titles_comments_and_dicom_state_a_high_pass_too(data, tmp_path):
    import pydicom

    text = save_table(tmp_path / "a.csv", "fs=500\nFilter: 0.5-40 Hz\nX uV,Y uV,Z uV", UV)
    (tmp_path / "r.hea").write_text("r 1 500 6000\nr.dat 16 1000 16 0 0 0 0 II\n# HP 0.5 Hz\n")
    UV[:, 0].astype("<i2").tofile(tmp_path / "r.dat")
    dataset = pydicom.dcmread(data / "formats/ecgtoolkit_Example.dcm")
    for channel in dataset.WaveformSequence[0].ChannelDefinitionSequence:
        channel.FilterLowFrequency, channel.FilterHighFrequency = "0.5", "150"
    dataset.save_as(tmp_path / "a.dcm")
    for path in (text, tmp_path / "r.hea", tmp_path / "a.dcm"):
        assert load(path)[1].high_pass_hz == 0.5


def test_a_lead_at_its_limit_is_missing_there_and_only_there(tmp_path):
    drifting = UV[:, :1] - np.clip(TIMES_S - 6, 0, 1)[:, None] * 3100
    samples, info = load(save_edf(tmp_path / "a.edf", np.maximum(drifting, -3000), ["II"], 3000))
    assert "II rests at its digital limit" in info.warnings[0]
    assert_allclose(samples[:3000], UV[:3000, :1], atol=0.1)
    assert np.isnan(samples[3600:]).mean() > 0.5


def test_cut_peaks_are_warned_of_and_their_beats_are_kept(tmp_path):
    samples, info = load(save_edf(tmp_path / "a.edf", np.minimum(UV[:, :1], 1000), ["II"], 1000))
    assert "peaks cut off" in info.warnings[0]
    assert measure(samples, RATE_HZ, ["II"])["heart_rate_bpm"] == pytest.approx(75, abs=0.5)


def test_a_file_scaled_to_its_own_pacing_pulses_is_sound(tmp_path):
    paced = UV[:, :1].copy()
    paced[120::400], paced[121::400] = 7900, -7900
    samples, info = load(save_edf(tmp_path / "a.edf", paced, ["II"]))
    assert_allclose(samples, paced, atol=0.2)
    assert not [warning for warning in info.warnings if "digital" in warning]


@pytest.mark.parametrize("stated", [True, False])
def test_peaks_that_wrap_round_are_put_back(stated, tmp_path):
    counts = UV[:, 0] * 4 + 29_000
    wrapped = counts.astype(np.int64).astype("<i2")
    if stated:
        (path := tmp_path / "r.hea").write_text("r 1 500 6000\nr.dat 16 4000 16 0 0 0 0 II\n")
        wrapped.tofile(tmp_path / "r.dat")
    else:
        path = save_table(tmp_path / "a.csv", "fs=500\nGain: 4000 counts/mV\nII", wrapped)
    samples, info = load(path)
    assert "II wraps round" in info.warnings[0]
    assert_allclose(samples[:, 0], counts / 4, atol=0.3)


def test_a_baseline_that_wraps_round_leaves_no_step(tmp_path):
    (tmp_path / "r.hea").write_text("r 1 500 6000\nr.dat 16 4000 16 0 0 0 0 II\n")
    (UV[:, 0] * 4 + 20_000 + TIMES_S * 2000).astype(np.int64).astype("<i2").tofile(
        tmp_path / "r.dat"
    )
    samples, _ = load(tmp_path / "r.hea")
    assert np.nanmax(np.abs(np.diff(samples[:, 0]))) < 300
    assert np.isnan(samples).mean() < 0.1


@pytest.fixture(scope="module")
def healthy_uv(data):
    file = open_signal(data / "ptb/s0291lre.hea")
    samples = file.read_uv(0, 10_000)[::2, [file.info.leads.index(n) for n in EIGHT_LEADS]]
    file.close()
    return samples


def arms_swapped(uv):
    return np.column_stack([-uv[:, 0], uv[:, 1] - uv[:, 0], uv[:, 2:]])


@pytest.mark.parametrize(
    ("miswired", "n_leads", "told"),
    [
        (lambda uv: uv, 8, None),
        (lambda uv: uv, 2, None),
        (arms_swapped, 8, "RA and LA may be swapped"),
        (arms_swapped, 2, "I may be inverted"),
        (lambda uv: uv[:, [0, 1, 7, 6, 5, 4, 3, 2]], 8, "V1 to V6 may be in reverse order"),
        (lambda uv: uv[:, [0, 1, 4, 3, 2, 5, 6, 7]], 8, "V1 and V3 may be swapped"),
        (np.negative, 8, "All channels may be inverted"),
        (np.negative, 2, "I, II may be inverted"),
    ],
)
def test_miswiring_is_warned_of(miswired, n_leads, told, healthy_uv, tmp_path):
    path = save_edf(tmp_path / "a.edf", miswired(healthy_uv)[:, :n_leads], EIGHT_LEADS[:n_leads])
    assert [warning[: len(told or "")] for warning in load(path)[1].warnings] == [told] * bool(told)


@pytest.mark.parametrize(("unit", "scale", "digits"), [("µV", 1, 3), ("µV", 1, 1), ("mV", 1e-3, 3)])
def test_one_column_with_decimal_commas_is_one_lead(unit, scale, digits, tmp_path):
    values = np.round((UV[:, 0] + RANDOM) * scale, digits)
    titles = ["Sample Rate,500 hertz", "", "Lead,Lead I", f"Unit,{unit}", ""]
    cells = [f"{value:.10g}".replace(".", ",") for value in values]
    samples, info = load(written(tmp_path, titles + cells))
    assert_allclose(samples, values[:, None] / scale)
    assert info.leads == ("I",)


@pytest.mark.parametrize("second", [UV[:, 1] + 2048, TIMES_S % 1 == 0])
def test_two_columns_of_whole_numbers_stay_two(second, tmp_path):
    path = written(tmp_path, rows([UV[:, 0] + 2048, second]))
    samples, _ = load(path, rate_hz=RATE_HZ, unit="uV", leads=("I", "-"))
    assert_array_equal(samples[:, 0], UV[:, 0] + 2048)


def labchart_block(clock, samples_uv, rate_hz=RATE_HZ, names="X\tY\tZ"):
    return [
        f"Interval=\t{1 / rate_hz:g} s",
        f"ExcelDateTime=\t4.3831333e+04\t01/01/2020 {clock}",
        f"ChannelTitle=\t{names}",
        "Range=\t2.000 mV\t2.000 mV\t2.000 mV",
        *rows([np.arange(len(samples_uv)) / rate_hz, samples_uv / 1000], "\t"),
    ]


def test_blocks_keep_the_pause_between_them(tmp_path):
    lines = labchart_block("08:00:00.000", UV[:3000]) + labchart_block("08:00:16.500", UV[3000:])
    samples, info = load(written(tmp_path, lines))
    assert_allclose(samples, np.insert(UV, [3000] * 5250, np.nan, axis=0))
    assert (info.leads, "10.5 s" in info.warnings[0]) == (("X", "Y", "Z"), True)


@pytest.mark.parametrize(
    ("second", "cause"),
    [({"rate_hz": 250}, "different rates, 250 and 500 Hz"), ({"names": "Z\tY\tX"}, "other leads")],
)
def test_unlike_blocks_are_refused(second, cause, tmp_path):
    lines = labchart_block("08:00:00", UV[:3000]) + labchart_block("08:05:00", UV[3000:], **second)
    with pytest.raises(InputError, match=cause):
        open_signal(written(tmp_path, lines))


@pytest.mark.parametrize("timed", [True, False])
def test_joined_files_are_not_joined_without_a_gap(timed, tmp_path):
    if timed:
        lines = ["t (s),X uV,Y uV,Z uV", *rows([TIMES_S % 6, UV])]
    else:
        titles = ["Sampling rate: 500 Hz", "X uV,Y uV,Z uV"]
        lines = titles + rows([UV[:3000]]) + titles + rows([UV[3000:]])
    samples, info = load(written(tmp_path, lines))
    assert_array_equal(samples, np.insert(UV, [3000] * 500, np.nan, axis=0))
    assert "does not say how long it paused" in info.warnings[0]


def test_a_time_column_that_changes_its_rate_is_refused(tmp_path):
    times_s = np.r_[TIMES_S[:3000], 6 + 2 * TIMES_S[:3000]]
    with pytest.raises(InputError, match="sampling rate changes 2-fold"):
        open_signal(save_table(tmp_path / "a.csv", "t (s),X uV,Y uV,Z uV", np.c_[times_s, UV]))


@pytest.mark.parametrize("stamp", [lambda s: f"{s:.3f}", lambda s: f"08:00:{s:06.3f}"])
@pytest.mark.parametrize("stamped_row", [0, 72])
def test_rows_without_a_time_stamp_are_samples(stamp, stamped_row, tmp_path):
    stamps = [stamp(s) * (n % 73 == stamped_row) for n, s in enumerate(TIMES_S)]
    lines = [f"{time},{row}" for time, row in zip(stamps, rows([UV]), strict=True)]
    samples, info = load(written(tmp_path, ["time (s),X uV,Y uV,Z uV", *lines]))
    assert_array_equal(samples, UV)
    assert (info.rate_hz, info.warnings) == (RATE_HZ, ())


def test_a_lost_packet_shows_between_the_stamps_of_packets(tmp_path):
    kept = np.arange(len(UV)) // 73 != 30
    stamps = [f"{1000 * s:.0f}" * (n % 73 == 0) for n, s in enumerate(TIMES_S)]
    lines = np.array([f"{time},{row}" for time, row in zip(stamps, rows([UV]), strict=True)])
    assert_holds_only(load(written(tmp_path, ["time (ms),X uV,Y uV,Z uV", *lines[kept]]))[0], kept)


@pytest.mark.parametrize("n_channels", [4, 8, 16])
@pytest.mark.parametrize("ending", ["", ", 1577865600000"])
def test_older_openbci_text_has_as_many_channels_as_its_board(n_channels, ending, tmp_path):
    others = np.zeros((len(UV), n_channels))  # the unused channels, and the accelerometer
    table = rows([np.arange(len(UV)) % 256, UV, others], ", ")
    lines = [f"{row}, 08:00:{s:06.3f}{ending}" for row, s in zip(table, TIMES_S, strict=True)]
    path = written(tmp_path, ["%OpenBCI Raw EEG Data", "%Sample Rate = 500.0 Hz", *lines])
    assert_array_equal(load(path, leads=(*"XYZ", *"-" * (n_channels - 3)))[0], UV)


@pytest.mark.parametrize("fill", ["held", "straight"])
def test_filled_dropouts_are_warned_of_and_do_not_slow_the_rate(fill, tmp_path):
    samples, rows_kept = xyz_uv(20_000), np.flatnonzero(np.arange(20_000) % 2300 < 1900)
    if fill == "held":
        filled = samples[rows_kept[np.searchsorted(rows_kept, range(20_000), "right") - 1]]
    else:
        filled = np.transpose(
            [np.interp(range(20_000), rows_kept, uv[rows_kept]) for uv in samples.T]
        )
    samples, info = load(save_table(tmp_path / "a.csv", "fs=500\nX uV,Y uV,Z uV", np.rint(filled)))
    assert "as a filled dropout" in info.warnings[0]
    assert measure(samples, RATE_HZ, info.leads)["heart_rate_bpm"] == pytest.approx(75, abs=0.5)


def test_a_slow_rate_is_read_with_a_caution(tmp_path):
    samples, info = load(save_table(tmp_path / "a.csv", "fs=125\nX uV,Y uV,Z uV", UV[::4]))
    assert "the QRS is blunted" in info.warnings[0]
    assert measure(samples, 125, info.leads)["heart_rate_bpm"] == pytest.approx(75, abs=0.5)
