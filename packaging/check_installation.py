"""Proves that an installed `vcgmon` has all that it needs, by using it away from the checkout.

python packaging/check_installation.py PATH/TO/vcgmon
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from vcgcore.errors import VcgError
from vcgcore.recording import Recording

_PATIENCE_S = 120


def check_installation(vcgmon: Path) -> None:
    """Raises an exception that says what failed."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
        environment |= {"VCGMON_HOME": scratch, "TMPDIR": scratch}
        for arguments in (
            "simulate --scenario ischaemia --duration 300 --rate 250 --out patient.edf",
            "analyze patient.edf --out results",
            "report patient.edf --out report.pdf",
        ):
            command = [str(vcgmon), *arguments.split()]
            subprocess.run(command, cwd=folder, env=environment, check=True, timeout=_PATIENCE_S)
        if "anterior" not in (folder / "results" / "events.csv").read_text(encoding="utf-8"):
            raise RuntimeError("analyze did not find the simulated anterior ischaemia")
        _check_demo(vcgmon, folder, environment)


def _check_demo(vcgmon: Path, folder: Path, environment: dict[str, str]) -> None:
    with ExitStack() as stack:
        if sys.platform == "linux" and "DISPLAY" not in environment:
            environment = environment | {"DISPLAY": _start_xvfb(stack)}
        demo = stack.enter_context(
            subprocess.Popen([vcgmon, "--demo"], cwd=folder, env=environment)
        )
        stack.callback(demo.terminate)
        deadline = time.monotonic() + _PATIENCE_S
        while not any(map(_has_trends, folder.rglob("*.vcgrec"))):
            if demo.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError("the demo gave no trends")
            time.sleep(0.3)
    errors = "".join(log.read_text(encoding="utf-8") for log in folder.rglob("*.log"))
    if demo.returncode or errors:
        raise RuntimeError(f"the demo ended with status {demo.returncode}\n{errors}")


def _start_xvfb(stack: ExitStack) -> str:
    command = [shutil.which("Xvfb") or "Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24"]
    server = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    stack.callback(server.terminate)
    assert server.stdout is not None
    return f":{server.stdout.readline().strip()}"


def _has_trends(path: Path) -> bool:
    try:
        with Recording(path) as recording:
            return len(recording.trends()) >= 3
    except VcgError:  # it is only just being made
        return False


if __name__ == "__main__":
    check_installation(Path(sys.argv[1]).resolve())
    print("It works.")
