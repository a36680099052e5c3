"""The review desk on 72 h: opening it, and moving the cursor."""

import json
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop
from PySide6.QtTest import QSignalSpy
from PySide6.QtWidgets import QApplication

from tests.review.signals import write_recording
from vcgcore.leads.names import EIGHT_LEADS, XYZ
from vcgcore.simulation import DEMO
from vcgmon.shell.application import qt_application
from vcgmon.shell.main_window import MainWindow

_ROUND_S, _ROUND_SAMPLES = 600, 300_000
_ROUNDS = 72 * 3600 // _ROUND_S
_MOVES = 60

_COPIES = (
    "trends SELECT analysis, start_s + :s, end_s + :s, reference_s, gap_reason, caution, measures"
    " FROM trends WHERE start_s < :round_s",
    "averages SELECT analysis, start_s + :s, memory, details, samples"
    " FROM averages WHERE start_s < :round_s",
    "beats SELECT analysis, last_s + :s, beats FROM beats WHERE last_s < :round_s",
    "events SELECT analysis, kind, start_s + :s, end_s + :s, detected_s + :s, text,"
    " json_replace(details, '$.peak_s', json_extract(details, '$.peak_s') + :s)"
    " FROM events WHERE start_s < :round_s AND kind != 'reference'",
)
_SAMPLES = "blocks SELECT start + :n, stop + :n, off, samples FROM blocks WHERE start < :round_n"
_GAP = "gaps VALUES (:n, :n + :round_n, 'left out of the benchmark')"


def build(path: Path, samples_every: int) -> Path:
    """The demo's ten minutes, copied row by row. To spare the disk, few rounds get samples."""
    write_recording(path, leads=XYZ + EIGHT_LEADS, scenario=DEMO)
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA synchronous = OFF")
        for index in range(1, _ROUNDS):
            shift = {"s": index * _ROUND_S, "n": index * _ROUND_SAMPLES}
            for copy in (*_COPIES, _GAP if index % samples_every else _SAMPLES):
                sizes = {"round_s": _ROUND_S, "round_n": _ROUND_SAMPLES}
                connection.execute(f"INSERT INTO {copy}", shift | sizes)
            connection.commit()
    return path


def _timed(action, until=lambda: True) -> tuple[float, float]:
    """Wall-clock and processor seconds until everything that it changed has been painted."""
    began = np.array([time.perf_counter(), time.process_time()])
    action()
    for _ in range(3):
        QApplication.processEvents()
    while not until():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    return tuple(np.array([time.perf_counter(), time.process_time()]) - began)


def _has_loops(window) -> bool:
    gl_window = window.desk.workspace.views.loop.view.gl_window
    return gl_window is not None and gl_window.isValid()


def _move(workspace, time_s: float) -> tuple[float, float]:
    """The 3D view is a window of its own, so wait for its frame as well."""
    frames = QSignalSpy(workspace.views.loop.view.gl_window.frameSwapped)
    return _timed(partial(workspace.state.move_to, time_s), lambda: frames.count() > 0)


def _measure(samples_every: int) -> list[tuple[str, str, str]]:
    _application = qt_application()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["VCGMON_HOME"] = folder
        path = build(Path(folder, "long.vcgrec"), samples_every)
        window = MainWindow()
        window.resize(1920, 1080)
        _timed(window.show)
        rows = []
        for what in ("the first time, which also loads the desk and OpenGL", "again"):
            window.show_home()
            wall_s, processor_s = _timed(partial(window.review, path), partial(_has_loops, window))
            measured = f"{wall_s:.2f} s ({processor_s:.2f} s of processor)"
            rows.append((f"Open 72 h of 11 leads with 432 episodes, {what}", measured, "< 2 s"))
        workspace = window.desk.workspace
        assert len(workspace.state.findings.table) == _ROUNDS * _ROUND_S // 10
        assert len(workspace.state.findings.episodes) == _ROUNDS

        random = np.random.default_rng(0)
        rounds = samples_every * random.integers(_ROUNDS // samples_every, size=_MOVES)
        moments_s = (rounds * _ROUND_S + random.uniform(10, _ROUND_S - 10, _MOVES)).tolist()

        def measure(what: str) -> None:
            times_s = [_move(workspace, at_s) for at_s in moments_s]
            wall_ms, processor_ms = 1000 * np.percentile(times_s, 95, axis=0)
            measured = f"{wall_ms:.0f} ms ({processor_ms:.0f} ms of processor)"
            rows.append((f"Move the cursor, 95th centile: {what}", measured, "< 100 ms"))

        measure("all 72 h in view, X, Y, Z and the average beat")
        views = workspace.views
        views.trends.set_range(0, 3600)
        views.details.show_tab("Bull’s eye")
        views.ecg.lead_box.setCurrentText("12-lead")
        views.ecg.filter_button.click()
        workspace.transport.compare_button.click()
        measure("trends scrolling, filtered 12-lead, bull's eye, comparing")
        window.shut_down()
        window.close()
    return rows


def run() -> list[tuple[str, str, str]]:
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1920x1080x24"]
    child = subprocess.run(
        [*screen, sys.executable, "-m", __spec__.name],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        cwd=Path(__file__).parents[2],
        text=True,
        capture_output=True,
    )
    if child.returncode:
        raise RuntimeError(child.stdout + child.stderr)
    return [tuple(row) for row in json.loads(child.stdout.splitlines()[-1])]


if __name__ == "__main__":
    print(json.dumps(_measure(int(sys.argv[1]) if sys.argv[1:] else 12)))
