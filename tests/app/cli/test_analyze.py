import csv
import json

import numpy as np
import pytest
import wfdb

from tests import synthetic
from vcgcore import MEASURES
from vcgmon.cli import main

CONTRACT = """heart_rate_bpm qrs_duration_ms qt_ms st_x_uv st_y_uv st_z_uv st_vm_uv stc_vm_uv
stc_vm_us_uv stc_vm_ms_uv st_vm_ms_uv qrs_vd_uvs qrs_vd_us_uvs qrs_vd_ms_uvs plane_angle_deg
rotation_angle_deg scale_factor mqd_uopt_uv mqd_mopt_uv svg_magnitude_mvms sai_qrst_mvms
qrst_angle_area_deg qrst_angle_peak_deg qrs_length_mv tcrt qrs_linear_velocity_uv_ms
t_linear_velocity_uv_ms ischaemia_index dipole_rms_mv charge_rms_mvs injury_region"""


def write(folder, xyz_uv, names=("vx", "vy", "vz"), name="record"):
    count = len(names)
    wfdb.wrsamp(
        name,
        500,
        ["uV"] * count,
        list(names),
        d_signal=xyz_uv.astype(int),
        fmt=["16"] * count,
        adc_gain=[1.0] * count,
        baseline=[0] * count,
        write_dir=str(folder),
    )
    return str(folder / f"{name}.hea")


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_three_files_keep_their_contract(tmp_path, capsys):
    course = synthetic.st_course([39, 41], [0, 1], [0, 150, 0])
    header = write(tmp_path, synthetic.signal(140, shape=course))
    assert main(["analyze", header, "--out", str(tmp_path / "out"), "--interval", "20"]) == 0
    beats, trends, events = (
        rows(tmp_path / "out" / f"{n}.csv") for n in ("beats", "trends", "events")
    )
    assert [float(beat["time_s"]) for beat in beats] == pytest.approx(
        synthetic.regular(140), abs=0.02
    )
    assert {beat["label"] for beat in beats} == {"dominant"}
    assert [float(row["end_s"]) for row in trends] == list(range(20, 141, 20))
    assert [key for key in CONTRACT.split() if trends[-1][key] == ""] == ["injury_region"]
    assert [(e["kind"], e["start_s"], e["end_s"]) for e in events[1:]] == [
        ("ischaemia", "40.000", "140.000")
    ]
    assert capsys.readouterr() == ("", "")


def test_ptb_records_give_sound_trends(data, tmp_path):
    loses_x = data / "ptb" / "s0494_re.hea"
    for header in (loses_x, *sorted((data / "ptb").glob("*.hea"))[::6]):
        assert main(["analyze", str(header), "--out", str(tmp_path)]) == 0
        trends = rows(tmp_path / "trends.csv")
        assert all(45 < float(row["heart_rate_bpm"]) < 115 for row in trends), header.name
        assert all(float(row["st_change_uv"]) < 30 for row in trends), header.name
        for row in trends[:3] if header == loses_x else trends:
            assert 70 < float(row["qrs_duration_ms"]) < 170, header.name
            assert 300 < float(row["qt_ms"]) < 480, header.name
            assert float(row["stc_vm_ms_uv"]) < 30, header.name
        assert {event["kind"] for event in rows(tmp_path / "events.csv")} <= {
            "reference",
            "lead_off",
        }


def _truncated(folder):
    header = write(folder, synthetic.signal(20))
    (folder / "record.dat").write_bytes((folder / "record.dat").read_bytes()[:600])
    return header


@pytest.mark.parametrize("command", ["analyze", "measure"])
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda folder: str(folder / "absent.hea"), "no such file"),
        (_truncated, "truncated"),
        (lambda folder: write(folder, np.zeros((10_000, 3))), "flat"),
        (
            lambda folder: write(folder, np.random.default_rng(0).normal(0, 9, (10_000, 3))),
            "no heartbeats",
        ),
        (lambda folder: write(folder, synthetic.signal(2)), "too short"),
        (
            lambda folder: write(folder, synthetic.signal(20), ("ABP", "Resp", "Pleth")),
            "no usable leads",
        ),
    ],
)
def test_bad_input_gets_one_line_that_names_the_cause(tmp_path, capsys, command, make, cause):
    out = tmp_path / "out"
    path = make(tmp_path)
    assert main([command, path, *(["--out", str(out)] if command == "analyze" else [])]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    (line,) = printed.err.splitlines()
    assert path in line
    assert cause in line.replace(path, "").lower()
    assert not list(out.glob("*"))


def test_a_bad_flag_is_one_line_too(tmp_path, capsys):
    header = write(tmp_path, synthetic.signal(20))
    assert main(["analyze", header, "--out", str(tmp_path), "--interval", "900"]) == 2
    assert capsys.readouterr().err == "vcgmon: the interval must be 5 to 240 s, not 900\n"


def test_measure_goes_on_past_a_bad_file_and_averages_the_whole_input(tmp_path, capsys):
    course = synthetic.st_course([59, 61], [0, 1], [0, 100, 0])
    header = write(tmp_path, synthetic.signal(120, shape=course))
    assert main(["measure", str(tmp_path / "absent.hea"), header]) == 2
    (line,) = capsys.readouterr().out.splitlines()
    values = json.loads(line)
    assert set(MEASURES) <= set(values)
    assert values["st_y_uv"] == pytest.approx(synthetic.RESTING_ST_UV[1] + 50, abs=5)
    assert (values["stc_vm_uv"], values["injury_region"]) == (None, None)
