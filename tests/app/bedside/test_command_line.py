import os
import signal
import subprocess
import sys

import pytest

from tests.app.bedside.test_files import write_csv
from tests.bed.rig import wait_for
from tests.program import VCGMON, Program
from vcgcore.errors import VcgError
from vcgcore.folders import log_folder, recordings_folder
from vcgcore.leads.names import XYZ
from vcgcore.recording import summarise, unfinished_recordings
from vcgmon.cli import main
from vcgmon.setup.profiles import remember_profile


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


def test_full_screen_reconnects_by_itself_and_a_signal_ends_it_cleanly(board):
    remember_profile(board.profile)

    def recorded():
        try:
            return any(summarise(p).duration_s > 1 for p in recordings_folder().glob("*.vcgrec"))
        except VcgError:
            return False

    with Program("--full-screen") as program:
        wait_for(recorded)
        # Both at once: either would show in the status, if it were not handled.
        for number in (signal.SIGSTOP, signal.SIGINT, signal.SIGTERM, signal.SIGCONT):
            os.killpg(program.keeper.pid, number)
        assert "ALSA" not in program.end()
    assert not list(log_folder().iterdir())
    (resumable,) = unfinished_recordings(recordings_folder())
    assert list(recordings_folder().iterdir()) == [resumable.path]
