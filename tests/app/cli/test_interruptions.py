"""What a command leaves when a file is open elsewhere, it is stopped, or a name cannot be shown."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.bed.rig import wait_for
from vcgmon.cli import main

VCGMON = (sys.executable, "-m", "vcgmon")
RESULTS = ("beats.csv", "trends.csv", "events.csv", "alarms.csv")


def simulated(path, duration_s=20):
    assert main(["simulate", "--duration", str(duration_s), "--out", str(path)]) == 0
    return str(path)


@pytest.mark.parametrize("held", RESULTS)
def test_with_one_result_open_all_stay_old_and_it_is_named(held, tmp_path, monkeypatch, capsys):
    out = tmp_path / "results"
    out.mkdir()
    for name in RESULTS:
        (out / name).write_text("old")
    replace = Path.replace

    def replace_as_windows_does(source, target):
        if out / held in (source, target):
            raise PermissionError(13, "The file is being used by another process")
        return replace(source, target)

    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", replace_as_windows_does)
    with (out / held).open():
        assert main(["analyze", simulated(tmp_path / "a.hea"), "--out", str(out)]) == 2
    assert f"{held}: it is open in another program" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in out.iterdir()} == dict.fromkeys(RESULTS, "old")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_a_terminated_analysis_leaves_no_scratch_files(tmp_path):
    header, out = Path(simulated(tmp_path / "a.hea", 60)), tmp_path / "results"
    record = header.read_text().splitlines()[0]
    name, n_signals, rate, n_samples = record.split()[:4]
    segments = [
        f"long/200 {n_signals} {rate} {200 * int(n_samples)}",
        *[f"{name} {n_samples}"] * 200,
    ]
    (tmp_path / "long.hea").write_text("\n".join(segments))
    with subprocess.Popen([*VCGMON, "analyze", tmp_path / "long.hea", "--out", out]) as analysis:
        wait_for(lambda: list(out.glob("*/*.csv")))
        analysis.terminate()
    assert (analysis.returncode, list(out.iterdir())) == (143, [])


def test_letters_outside_the_code_page_are_escaped(tmp_path):
    command = [*VCGMON, "export", simulated(tmp_path / "a.hea"), "--out", tmp_path / "李.edf"]
    western = os.environ | {"PYTHONIOENCODING": "cp1252"}
    ended = subprocess.run([*command, "--no-annotations"], env=western, capture_output=True)
    assert (ended.returncode, ended.stderr) == (0, b"")
    assert rb"\u674e.edf" in ended.stdout
