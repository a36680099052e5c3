"""`vcgmon analyze` on a day of signal, beside NeuroKit2 in the same run."""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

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


def _analyze(folder, duration_s):
    """Times real time by the wall clock, start-up included, and the peak megabytes."""
    header = Path(folder) / f"patient{duration_s}.hea"
    simulate = ["simulate", "--leads", "xyz", "--duration", str(duration_s), "--out", header]
    subprocess.run([*VCGMON, *simulate], check=True, stdout=subprocess.DEVNULL)
    started = time.perf_counter()
    command = [sys.executable, "-c", _WATCH, *VCGMON, "analyze", header, "--out", folder]
    peak_kb = int(subprocess.check_output(command)) / (1024 if sys.platform == "darwin" else 1)
    return duration_s / (time.perf_counter() - started), peak_kb / 1024


def _neurokit():
    import neurokit2

    lead_mv = demo_patient(leads=XYZ).read_uv(0, PEER_S * 500)[:, 0] / 1000
    with warnings.catch_warnings(action="ignore"):
        neurokit2.ecg_process(lead_mv[:10_000], sampling_rate=500)
        started = time.perf_counter()
        neurokit2.ecg_process(lead_mv, sampling_rate=500)
    return PEER_S / (time.perf_counter() - started)


def run():
    with tempfile.TemporaryDirectory() as folder:
        (short, short_mb), (day, day_mb) = (_analyze(folder, s) for s in (DAY_S // 10, DAY_S))
    peer = _neurokit()
    return [
        ("24 h of 500 Hz XYZ, every measure", f"{DAY_S / day:.0f} s, {day:.0f} × real time", ""),
        (f"NeuroKit2 `ecg_process`, {PEER_S // 60} min of one lead", f"{peer:.0f} × real time", ""),
        ("Throughput over NeuroKit2's", f"{day / peer:.1f} ×", "30 ×"),
        (
            "Peak memory, 2.4 h and 24 h",
            f"{short_mb:.0f} and {day_mb:.0f} MB",
            "under 400 MB, flat",
        ),
        ("Time for 24 h over time for 2.4 h", f"{10 * short / day:.1f}", "10 or less"),
    ]
