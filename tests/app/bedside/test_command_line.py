import os
import subprocess
import sys

import pytest

from tests.app.bedside.test_files import write_csv
from tests.program import VCGMON
from vcgcore.leads.names import XYZ
from vcgmon.cli import main


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.hea", "absent.hea"),
        ("--replay absent.hea", "absent.hea"),
        ("--replay flat.csv", "flat"),
        ("--replay short.csv", "too short"),
        ("--demo --replay flat.csv", "only one"),
        ("--demo --speed 0", "speed must be"),
        ("--demo --speed nan", "speed must be"),
        ("--speed 2", "--speed needs"),
        ("--demo --interval 1", "interval must be"),
        ("--demo --rate 500", "describe a file"),
        ("--amplifier cyton", "--port"),
        ("--port COM3", "--amplifier"),
        ("--amplifier cyton --port {folder}/absent", "/absent"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "flat.csv", XYZ, 6, gain=0)
    write_csv(tmp_path / "short.csv", XYZ, 2)
    assert main([part.format(folder=tmp_path) for part in arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.startswith("VCG Monitor 0.")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize("added", [{}, {"QT_QPA_PLATFORM": "absent"}])
def test_no_display_gets_one_line_and_status_2(added):
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in displays}
    ended = subprocess.run(VCGMON, env=environment | added, capture_output=True, text=True)
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 2 and "window" in line


def test_the_first_window_loads_no_heavy_library():
    script = "import sys, vcgmon.cli.window, vcgmon.shell.application; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy", "pandas", "wfdb", "miniaudio", "paho"} & set(loaded)
