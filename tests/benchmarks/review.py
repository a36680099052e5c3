"""The review desk on days of signal: opening them, moving the cursor, and giving verdicts."""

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

from tests.review.signals import simulated, write_recording
from vcgcore.leads.names import EIGHT_LEADS, XYZ
from vcgcore.recording.coding import decode_beats, encode_beats
from vcgcore.results import Beat, BeatLabel, BeatOrigin, EventKind
from vcgcore.review.beats.table import BeatClass
from vcgcore.review.edits import Verdict
from vcgcore.simulation import DEMO
from vcgmon.shell.application import qt_application
from vcgmon.shell.main_window import MainWindow

_ROUND_S, _ROUND_SAMPLES = 600, 300_000
_ROUNDS = 72 * 3600 // _ROUND_S
_MOVES = 60
_PAUSES_A_ROUND, _VENTRICULAR_EVERY = 10, 12

_COPIES = (
    "trends SELECT analysis, start_s + :s, end_s + :s, reference_s, gap_reason, caution, measures"
    " FROM trends WHERE start_s < :round_s",
    "averages SELECT analysis, start_s + :s, memory, details, samples"
    " FROM averages WHERE start_s < :round_s",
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
        beats = connection.execute("SELECT beats FROM beats").fetchall()
        for number in range(_PAUSES_A_ROUND):
            at_s = 20.0 + 50 * number
            pause = "INSERT INTO events VALUES (0, 'pause', ?, ?, ?, 'Pause', '{}')"
            connection.execute(pause, (at_s, at_s + 3, at_s + 3))
        for index in range(1, _ROUNDS):
            shift = {"s": index * _ROUND_S, "n": index * _ROUND_SAMPLES}
            for copy in (*_COPIES, _GAP if index % samples_every else _SAMPLES):
                sizes = {"round_s": _ROUND_S, "round_n": _ROUND_SAMPLES}
                connection.execute(f"INSERT INTO {copy}", shift | sizes)
            for (blob,) in beats:
                moved = _moved(decode_beats(blob), shift["s"])
                row = moved[-1].time_s, encode_beats(moved)
                connection.execute("INSERT INTO beats VALUES (0, ?, ?)", row)
            connection.commit()
    return path


def _moved(beats: list[Beat], by_s: float) -> list[Beat]:
    """The same beats later on, and now and then called ventricular."""
    ventricular = BeatLabel.OTHER, BeatOrigin.VENTRICULAR
    return [
        Beat(beat.time_s + by_s, *([beat.label] if n % _VENTRICULAR_EVERY else ventricular))
        for n, beat in enumerate(beats)
    ]


def build_day(header: Path) -> Path:
    """The demo's X, Y and Z at 250 Hz, over and over for 24 h, as another program's file."""
    counts = simulated(XYZ + EIGHT_LEADS, DEMO)[1][::2, :3].astype("<i2")
    rounds = 24 * 3600 // _ROUND_S
    with header.with_suffix(".dat").open("wb") as file:
        file.writelines([counts.tobytes()] * rounds)
    signals = (f"{header.stem}.dat 16 1000/mV 16 0 0 0 0 {lead}\n" for lead in XYZ)
    header.write_text(f"{header.stem} 3 250 {rounds * len(counts)}\n{''.join(signals)}")
    return header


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


def _row(what: str, times_s: tuple[float, float], target: str) -> tuple[str, str, str]:
    return what, f"{times_s[0]:.2f} s ({times_s[1]:.2f} s of processor)", target


def _open_day(window, path: Path) -> list[tuple[str, str, str]]:
    """The processor times include those of the analysis, which runs meanwhile."""
    shown = _timed(partial(window.review, path))
    state, views = window.desk.workspace.state, window.desk.workspace.views
    assert views.ecg.view.isVisible() and np.isfinite(views.ecg.view.strip.samples_uv).all()
    found = _timed(lambda: None, lambda: state.findings.episodes)
    assert state.is_partial and len(views.trends.chart.content.table)
    state.analysis.abandon()
    return [
        _row("Open a 24 h file that has never been analysed, until its ECG shows", shown, "< 2 s"),
        _row("From then until its first trends and findings show", found, ""),
    ]


def _verdicts(workspace) -> list[tuple[str, str, str]]:
    """Each is timed until the counts, the list and the page have been painted anew."""
    state, views = workspace.state, workspace.views
    summary, beats = views.events.summary, views.beats
    state.go_to(state.findings.episodes[0])
    one = _timed(partial(state.judge, Verdict.REJECTED))
    assert f"{_ROUNDS - 1} ischaemic episodes" in summary.text()
    views.show_page(1)
    state.select(pauses := state.findings.of_kind(EventKind.PAUSE))
    many = _timed(partial(state.judge, Verdict.REJECTED))
    assert len(pauses) == _ROUNDS * _PAUSES_A_ROUND and "Pause" not in summary.text()
    _timed(partial(views.show_page, 2), lambda: beats.groups)
    beats.group_gallery.select(
        max(range(len(beats.groups)), key=lambda n: len(beats.groups[n].rows))
    )
    beats.group_gallery.chosen.emit()
    size = len(beats.groups[beats.group_gallery.current].rows)
    group = _timed(beats.label_buttons[BeatClass.PACED].click)
    assert state.findings.beat_table.ectopy().by_class[BeatClass.PACED] == size
    undone = _timed(state.undo)
    return [
        _row("Reject one episode in 72 h", one, "< 1 s"),
        _row(f"Reject {len(pauses)} pauses at once", many, "< 1 s"),
        _row(f"Relabel a group of {size} beats", group, "< 1 s"),
        _row("Undo that", undone, "< 1 s"),
    ]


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
            times_s = _timed(partial(window.review, path), partial(_has_loops, window))
            rows.append(_row(f"Open 72 h of 11 leads with 432 episodes, {what}", times_s, "< 2 s"))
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
        workspace.transport.compare_button.click()
        views.trends.show_all()
        rows += _verdicts(workspace)
        window.show_home()
        rows += _open_day(window, build_day(Path(folder, "day.hea")))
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
