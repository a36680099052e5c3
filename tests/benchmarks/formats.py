"""Processor time and peak memory for 12 h of X, Y, Z at 500 Hz."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from tests.formats.samples import RATE_HZ, xyz_uv
from vcgcore.formats import open_signal
from vcgcore.formats.export import export_signal
from vcgcore.stream import blocks_uv

LENGTH_S = 12 * 3600


def write_text(path):
    second = "".join(
        f"#.{2 * i:03},{x:.3f},{y:.3f},{z:.3f}\n"
        for i, (x, y, z) in enumerate(xyz_uv(RATE_HZ) / 1000)
    )
    with path.open("w") as file:
        file.write("time (s),X (mV),Y (mV),Z (mV)\n")
        file.writelines(second.replace("#", str(whole)) for whole in range(LENGTH_S))


def step(path, export_as):
    """CPU seconds and peak megabytes to read the file, and to export it if asked."""
    sizes, costs = [], []

    def watch(_):
        sizes.append(psutil.Process().memory_info().rss / 2**20)

    start_s = time.process_time()
    file = open_signal(path, progress=watch)
    assert np.sum([watch(0) or len(block) for block in blocks_uv(file)]) == LENGTH_S * RATE_HZ
    costs.append((f"Read {file.info.source}", time.process_time() - start_s, max(sizes)))
    if export_as:
        start_s = time.process_time()
        export_signal(file, path.with_suffix(""), export_as, progress=watch)
        costs.append((f"Export {export_as.upper()}", time.process_time() - start_s, max(sizes)))
    return costs


def run() -> list[tuple[str, str, str]]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        write_text(Path(folder, "day.csv"))
        for name, export_as in (("day.csv", "wfdb"), ("day.hea", "edf"), ("day.edf", None)):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                costs = pool.submit(step, Path(folder, name), export_as).result()
            rows += [
                (what, f"{cpu_s:.1f} s, {peak_mb:.0f} MB", "under 300 MB")
                for what, cpu_s, peak_mb in costs
            ]
    return rows
