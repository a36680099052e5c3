import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from tests.windows import not_on_windows
from vcgmon.cli import main

VCGMON = [sys.executable, "-m", "vcgmon"]


@not_on_windows("the emulator needs a pseudo-terminal")
def test_emulate_then_record_then_measure_gives_the_file_back(data, tmp_path, capsys):
    source, out = str(data / "ptb" / "s0291lre.hea"), str(tmp_path / "bed.vcgrec")
    command = [*VCGMON, "emulate", "--amplifier", "cyton", "--replay", source, "--speed", "30"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            port = emulator.stdout.readline().strip()
            record = ["record", "--amplifier", "cyton", "--port", port, "--out", out]
            subprocess.run([*VCGMON, *record, "--duration", "60"], check=True, timeout=120)
        finally:
            emulator.terminate()
    assert emulator.returncode == 0
    assert not Path(port).parent.exists()
    assert main(["measure", source, out]) == 0
    original, recorded = map(json.loads, capsys.readouterr().out.splitlines())
    assert not recorded["warnings"]
    for key in ("st_x_uv", "st_y_uv", "st_z_uv"):
        assert recorded[key] == pytest.approx(original[key], abs=12)
    for key in ("heart_rate_bpm", "svg_magnitude_mvms", "qrs_length_mv"):
        assert recorded[key] == pytest.approx(original[key], rel=0.04)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--amplifier bitalino", "invalid choice"),
        ("--amplifier cyton --fault melt:3", "KIND"),
        ("--amplifier cyton --fault unplug:-3", "0 or more"),
        ("--amplifier cyton --gains A", "X=1.02"),
        ("--amplifier olimex --daisy", "only the Cyton"),
        ("--amplifier olimex --montage 12-lead", "needs 8 channels"),
        ("--profile absent", "no profile is named"),
    ],
)
def test_bad_options_get_one_line(options, words, capsys):
    assert main(["emulate", *options.split()]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert words in line


@not_on_windows("the emulator needs a pseudo-terminal")
def test_a_file_of_two_leads_cannot_be_made_into_electrodes(data, capsys):
    source = next((data / "mitdb").glob("*.hea"))
    assert main(["emulate", "--amplifier", "cyton", "--replay", str(source)]) == 2
    said = capsys.readouterr()
    assert not said.out and "needs X, Y and Z" in said.err


def test_ports_lists_usb_names_first(monkeypatch, capsys):
    plain = {"device": "COM1", "name": "COM1", "description": "n/a", "vid": None, "pid": None}
    usb = {
        "device": "COM7",
        "vid": 0x403,
        "pid": 0x6015,
        "product": "FT231X",
        "manufacturer": "FTDI",
    }
    monkeypatch.setattr(
        list_ports,
        "comports",
        lambda: [SimpleNamespace(**p, serial_number="", location=None) for p in (plain, usb)],
    )
    assert main(["ports"]) == 0
    assert capsys.readouterr().out == "COM7\t0403:6015\tFT231X, FTDI\tcyton\nCOM1\n"
