"""`vcgmon analyze` on a day of signal, beside NeuroKit2 in the same run."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from tests.data import DATA
from vcgcore.leads.names import XYZ
from vcgcore.simulation import demo_patient

VCGMON = (sys.executable, "-m", "vcgmon")
DAY_S = 24 * 3600
PEER_S = 600
# Peak memory is read by a small parent, since a child inherits its parent's high-water mark.
_WATCH = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
_ON_ONE_CORE = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); "


def _simulated(folder, duration_s):
    header = Path(folder) / f"patient{duration_s}.hea"
    simulate = ["simulate", "--leads", "xyz", "--duration", str(duration_s), "--out", header]
    subprocess.run([*VCGMON, *simulate], check=True, stdout=subprocess.DEVNULL)
    return header


def _analyze(header, out, one_core=False):
    """Seconds by the wall clock, start-up included, and the peak megabytes."""
    started = time.perf_counter()
    watch = _ON_ONE_CORE + _WATCH if one_core else _WATCH
    command = [sys.executable, "-c", watch, *VCGMON, "analyze", header, "--out", out]
    peak_kb = int(subprocess.check_output(command)) / (1024 if sys.platform == "darwin" else 1)
    return time.perf_counter() - started, peak_kb / 1024


def _real(folder):
    """The noisy MIT-BIH record 203 again and again for a day, and its first lead in millivolts."""
    import wfdb

    source, header = DATA / "mitdb" / "203", Path(folder) / "real.hea"
    record = wfdb.rdrecord(str(source))
    n_samples = DAY_S * record.fs
    counts = np.rint(200 * record.p_signal).astype("<i2")
    np.resize(counts, (n_samples, 2)).tofile(header.with_suffix(".dat"))
    leads = (f"real.dat 16 200/mV 16 0 0 0 0 {name}\n" for name in record.sig_name)
    header.write_text(f"real 2 {record.fs} {n_samples}\n{''.join(leads)}")
    return header, record.p_signal[:, 0], record.fs


def _neurokit(lead_mv, rate_hz):
    """Times real time."""
    import neurokit2

    with warnings.catch_warnings(action="ignore"):
        neurokit2.ecg_process(lead_mv[:10_000], sampling_rate=rate_hz)
        started = time.perf_counter()
        neurokit2.ecg_process(lead_mv[: PEER_S * rate_hz], sampling_rate=rate_hz)
    return PEER_S / (time.perf_counter() - started)


def run():
    peer = _neurokit(demo_patient(leads=XYZ).read_uv(0, PEER_S * 500)[:, 0] / 1000, 500)
    more = []
    with tempfile.TemporaryDirectory() as folder:
        short, day = (_simulated(folder, duration_s) for duration_s in (DAY_S // 10, DAY_S))
        (short_s, short_mb), (day_s, day_mb) = _analyze(short, folder), _analyze(day, folder)
        if hasattr(os, "sched_setaffinity"):
            alone_s = _analyze(day, folder, one_core=True)[0]
            ratio = DAY_S / alone_s / peer
            more.append(("Over NeuroKit2's on one core", f"{ratio:.1f} ×", ""))
            more.append(("Gain from the second core", f"{alone_s / day_s - 1:.0%}", "33 %"))
        if (DATA / "mitdb").is_dir():
            header, *lead = _real(folder)
            ratio = DAY_S / _analyze(header, folder)[0] / _neurokit(*lead)
            more.append(("Over NeuroKit2's on real, noisy beats, 24 h", f"{ratio:.1f} ×", "30 ×"))
    day_speed, peaks = DAY_S / day_s, f"{short_mb:.0f} and {day_mb:.0f} MB"
    return [
        ("24 h of 500 Hz XYZ, every measure", f"{day_s:.0f} s, {day_speed:.0f} × real time", ""),
        (f"NeuroKit2 `ecg_process`, {PEER_S // 60} min of one lead", f"{peer:.0f} × real time", ""),
        ("Throughput over NeuroKit2's", f"{day_speed / peer:.1f} ×", "30 ×"),
        *more,
        ("Peak memory, 2.4 h and 24 h", peaks, "under 400 MB, flat"),
        ("Time for 24 h over time for 2.4 h", f"{day_s / short_s:.1f}", "10 or less"),
    ]
