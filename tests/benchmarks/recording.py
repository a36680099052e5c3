"""Opening 72 h of recording, what a kill loses, and how soon a trend point is ready."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.app.test_record import kill_while_recording
from vcgcore.analysis import analyze_file
from vcgcore.bed.session import Session
from vcgcore.devices.emulation.emulator import Emulator
from vcgcore.devices.profile import Profile
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.recording import Recording, RecordingWriter, database, summarise
from vcgcore.settings import Settings
from vcgcore.simulation import DEMO, demo_patient
from vcgcore.stream import Block

HOURS = 72
KILLS = 12
POINTS_TIMED = 8
_FRAME_S = 0.033


def _long_recording(path):
    """Ten minutes of the simulated patient, whose rows SQL then repeats for 72 h."""
    file = demo_patient(rate_hz=250)
    with RecordingWriter.create(path, file.info, Settings(), durable=False) as writer:
        writer.add(Block(np.rint(file.read_uv(0, file.n_samples))))
        for output in analyze_file(file):
            writer.add(output)
    round_s, n = DEMO.duration_s, file.n_samples
    copies = {
        "blocks": f"start + ?1 * {n}, stop + ?1 * {n}, off, samples FROM blocks WHERE start < {n}",
        "trends": f"analysis, start_s + ?1 * {round_s}, end_s + ?1 * {round_s}, reference_s,"
        f" gap_reason, caution, measures FROM trends WHERE analysis = 0 AND start_s < {round_s}",
        "averages": f"analysis, start_s + ?1 * {round_s}, memory, details, samples"
        f" FROM averages WHERE analysis = 0 AND start_s < {round_s}",
    }
    connection = database.open_for_writing(path, durable=False)
    for number in range(1, round(HOURS * 3600 / round_s)):
        sql = [(f"INSERT INTO {table} SELECT {rows}", (number,)) for table, rows in copies.items()]
        database.execute_all(connection, sql)
    connection.close()


def _ms(action, arguments=(None,)):
    """The median time."""
    spans_s = []
    for argument in arguments:
        started = time.perf_counter()
        action(argument)
        spans_s.append(time.perf_counter() - started)
    return f"{1000 * statistics.median(spans_s):.1f} ms"


def _reading(path):
    def open_with_trends(_):
        with Recording(path) as fresh:
            assert len(fresh.trends()) == HOURS * 360

    _long_recording(path)
    moments_s = np.random.default_rng(0).uniform(0, HOURS * 3600 - 10, 50)
    with Recording(path) as recording:
        measures = len(recording.measure_keys())
        samples = (moments_s * 250).astype(int)
        return [
            (
                f"Open 72 h with its {measures} trend columns",
                _ms(open_with_trends, range(3)),
                "2 s",
            ),
            ("Any moment's values, average and reference", _ms(recording.point_at, moments_s), ""),
            ("Any 10 s of raw ECG", _ms(lambda a: recording.read_uv(a, a + 2500), samples), ""),
            ("Summary for the list of recordings", _ms(summarise, [path] * 9), ""),
        ]


def _trend_delay(path):
    """From an interval's last sample leaving the board to a screen's poll finding its point."""
    delays_s, seen = [], 0
    with Emulator(Profile("cyton"), demo_patient()) as emulator:
        session = Session(SerialDevice(emulator.profile), Settings(interval_s=5), path=path)
        session.start()
        while len(delays_s) < POINTS_TIMED:
            time.sleep(_FRAME_S)
            now = session.snapshot()
            assert not now.error, now.error
            if now.point and now.point.end_s > seen:
                seen = now.point.end_s
                delays_s.append(emulator.accounts.sent / now.info.rate_hz - now.point.end_s)
        session.close()
    measured = f"{statistics.median(delays_s):.2f} s, at most {max(delays_s):.2f} s"
    return [("Trend point after its interval's end", measured, "2 s")]


def run() -> list[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        loss_s = max(kill_while_recording(folder / "killed.vcgrec", 1) for _ in range(KILLS))
        return [
            *_reading(folder / "long.vcgrec"),
            *_trend_delay(folder / "live.vcgrec"),
            (f"Most signal lost in {KILLS} kills", f"{loss_s:.2f} s", "1 s"),
        ]
