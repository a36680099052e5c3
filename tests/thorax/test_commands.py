import json
from functools import partial

import pytest

from vcgcore.formats import open_signal
from vcgcore.leads.names import FRANK_ELECTRODES
from vcgcore.simulation import demo_patient
from vcgcore.thorax import build
from vcgcore.thorax.fields import load_fields, shipped_fields
from vcgmon.cli import main


def test_thorax_writes_its_fields_with_progress_and_compares_them(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(build, "build_fields", partial(build.build_fields, step_mm=14.0))
    monkeypatch.chdir(tmp_path)
    assert main(["thorax"]) == 0
    out, err = capsys.readouterr()
    assert [path.name for path in tmp_path.iterdir()] == out.split() == ["lead_fields.npz"]
    assert "50%" in err and "100%" in err and "differ from" in err
    coarse, fine = (
        f.heart_vectors for f in (load_fields(tmp_path / out.strip()), shipped_fields())
    )
    assert (coarse - fine).std() < 0.15 * fine.std()


@pytest.mark.parametrize(("name", "suffix"), [("demo", ".hea"), ("demo.edf", ".edf")])
def test_simulate_writes_the_patient(tmp_path, capsys, name, suffix):
    options = ["--duration", "12", "--rate", "250", "--leads", "frank-electrodes"]
    assert main(["simulate", "--out", str(tmp_path / name), *options]) == 0
    assert capsys.readouterr().out.strip() == str(tmp_path / f"demo{suffix}")
    file = open_signal(tmp_path / f"demo{suffix}")
    expected_uv = demo_patient(rate_hz=250, leads=FRANK_ELECTRODES).read_uv(0, 3000)
    assert (file.info.leads, file.n_samples) == (FRANK_ELECTRODES, 3000)
    assert abs(file.read_uv(0, 3000) - expected_uv).max() <= 1
    file.close()


def test_measure_names_the_region_of_a_simulated_file(tmp_path, capsys):
    whole, part = str(tmp_path / "whole.hea"), str(tmp_path / "part.hea")
    options = ["--scenario", "ischaemia", "--region", "inferior", "--duration", "300"]
    assert main(["simulate", "--out", whole, "--rate", "250", *options]) == 0
    assert main(["export", whole, "--out", part, "--start", "270"]) == 0
    capsys.readouterr()
    assert main(["measure", part]) == 0
    assert json.loads(capsys.readouterr().out)["injury_region"] == "inferior"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("thorax --out missing/fields.npz", "does not exist"),
        ("thorax --out notes.txt", "must end in .npz"),
        ("simulate --out a.csv", ".hea (WFDB) or .edf"),
        ("simulate --out a.hea --rate 50", "200 to 2000 Hz"),
        ("simulate --out a.hea --duration -1", "positive time"),
        ("simulate --out a.hea --duration 1e12", "at most"),
        ("simulate --out a.hea --seed -1", "seed"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())
