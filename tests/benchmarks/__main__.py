"""Runs every benchmark and rewrites docs/performance.md: python -m tests.benchmarks

With names, it runs only those, and replaces only their sections.
"""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import timeit
from importlib import import_module
from pathlib import Path

from tests.pages import DOCS, chosen, put_section
from tests.validation.tables import table

ROOT = Path(__file__).parents[2]
TITLES = {
    "bedside": "The bedside screen",
    "failures": "When a process fails",
    "analyze": "Analysis",
    "memory": "Memory",
    "ward": "The central station",
    "review": "The review desk",
    "views": "Loop view and trends",
    "recording": "The recording",
    "endurance": "Endurance",
    "amplifiers": "Amplifiers",
    "formats": "Files",
    "research_measures": "Research measures",
    "thorax": "The thorax model",
}
ONLY_PRINTED = ("views", "amplifiers", "research_measures", "thorax")
ON_THE_PAGE = [name for name in TITLES if name not in ONLY_PRINTED]
_IN_A_CHILD = (
    "import json, pathlib, sys; from tests.benchmarks.{} import run; "
    "pathlib.Path(sys.argv[1]).write_text(json.dumps(run()))"
)


def _opening():
    cpu = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", cpu.read_text()) if cpu.exists() else []
    return f"""# Performance

`.venv/bin/python -m tests.benchmarks` writes this page, and prints some finer figures; name a
module of `tests/benchmarks` to run only that. Signals are simulated and amplifiers are emulated.
The machine has {os.cpu_count()} cores ({models[0] if models else platform.processor()}), Python \
{platform.python_version()}, and software OpenGL under Xvfb.

Two such machines can differ fourfold in speed. So each section ends with a yardstick:
the time that Python took to sum a million squares, just before it. If your yardstick is twice as
long, expect times that are twice as long. Ratios within one run vary less.

A stall is the longest time between two frames of the sweep. On a slower machine than this one the
screens can stall for more than their target of 100 ms."""


def _yardstick_ms():
    return 1000 * min(timeit.repeat("sum(i * i for i in range(10**6))", number=1, repeat=10))


def _section(name):
    """Each runs in a fresh process, on a virtual screen of its own where there is one."""
    yardstick = ["Yardstick", f"{_yardstick_ms():.0f} ms", ""]
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "rows.json"
        screen = ["xvfb-run", "-a", "-s", "-screen 0 1920x1080x24"] * (sys.platform == "linux")
        command = [*screen, sys.executable, "-c", _IN_A_CHILD.format(name), result]
        environment = os.environ | {"VCGMON_HOME": folder, "OPENBLAS_NUM_THREADS": "1"}
        subprocess.run(command, cwd=ROOT, env=environment, check=True)
        rows = [*json.loads(result.read_text()), yardstick]
    method = import_module(f"{__package__}.{name}").__doc__.split("\n\n    ")[0].strip()
    return f"## {TITLES[name]}\n\n{method}\n\n{table(['', 'Measured', 'Target'], rows)}"


def main():
    for name in chosen(__doc__, TITLES):
        section = _section(name)
        print(section, end="\n\n", flush=True)
        put_section(DOCS / "performance.md", _opening(), ON_THE_PAGE, name, section)


if __name__ == "__main__":
    main()
