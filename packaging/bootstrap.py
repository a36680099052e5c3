"""Makes the environment in .venv from the locked versions, then runs, tests or bundles in it.

    python packaging/bootstrap.py run [vcgmon arguments]
    python packaging/bootstrap.py test [pytest arguments]
    python packaging/bootstrap.py bundle

It needs nothing but Python 3.11 or later.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGING = ROOT / "packaging"
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")

# What Qt needs of Debian or Ubuntu: OpenGL, the X11 plug-in, a font and sound.
QT_PACKAGES = (
    *("libegl1", "libgl1", "libgl1-mesa-dri", "libglx-mesa0", "libopengl0"),
    *("libdbus-1-3", "libfontconfig1", "libglib2.0-0", "fonts-dejavu-core"),
    *("libxcb-cursor0", "libxcb-icccm4", "libxcb-image0", "libxcb-keysyms1", "libxcb-randr0"),
    *("libxcb-render-util0", "libxcb-shape0", "libxcb-xinerama0", "libxcb-xkb1"),
    *("libxkbcommon-x11-0", "libxrandr2", "libpulse0", "libva2", "libva-drm2", "libva-x11-2"),
    "libgssapi-krb5-2",
)
TEST_PACKAGES = ("xvfb", "xauth", "poppler-utils", "git", "mosquitto")
BUNDLE_PACKAGES = ("binutils", "xvfb", "xauth")


def say(message: str) -> None:
    print(f"-- {message}", file=sys.stderr, flush=True)


def call(*command: str | Path) -> None:
    if status := subprocess.call(command, cwd=ROOT):
        sys.exit(status)


def installed_debian_packages() -> set[str]:
    """With the names that they provide, since some libraries have been renamed."""
    query = ["dpkg-query", "-W", "-f", "${db:Status-Status} ${Package} ${Provides}\n"]
    lines = subprocess.check_output(query, text=True).replace(",", " ").splitlines()
    return {name for line in lines if line.startswith("installed ") for name in line.split()[1:]}


def install_system_packages(wanted: tuple[str, ...]) -> None:
    if sys.platform != "linux":
        return
    if not shutil.which("apt-get"):
        say(f"if Qt does not start, install your system's equivalents of: {' '.join(wanted)}")
        return
    if sys.base_prefix == "/usr":  # Debian ships venv apart from Python
        wanted += (f"python3.{sys.version_info.minor}-venv",)
    if missing := sorted(set(wanted) - installed_debian_packages()):
        say(f"installing {' '.join(missing)}")
        as_root = ["sudo"] if os.geteuid() else []
        apt = [*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        call(*apt, "update")
        call(*apt, "install", "-y", "--no-install-recommends", *missing)
        if "mosquitto" in missing:  # Debian starts it as a service; the tests start their own
            subprocess.call([*as_root, "/usr/sbin/invoke-rc.d", "--quiet", "mosquitto", "stop"])
            subprocess.call([*as_root, "/usr/sbin/update-rc.d", "mosquitto", "disable"])


def make_environment(lock_name: str, *pip_options: str) -> None:
    lock, python = PACKAGING / lock_name, SCRIPTS / "python"
    recipe = lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    stamp, digest = VENV / f"{lock_name}.done", hashlib.sha256(recipe).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    say(f"installing the versions in packaging/{lock_name}")
    call(sys.executable, "-m", "venv", VENV)
    pip = (python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps")
    call(*pip, *pip_options, "--requirement", lock)
    call(*pip, "--no-build-isolation", "--editable", ROOT)
    stamp.write_text(digest)


def run(arguments: list[str]) -> None:
    install_system_packages(QT_PACKAGES)
    make_environment("requirements.txt")
    command = [str(SCRIPTS / "vcgmon"), *(arguments or ["--demo"])]
    if os.name == "posix":  # so that signals reach the monitor itself
        os.execv(command[0], command)
    sys.exit(subprocess.call(command))


def test(arguments: list[str]) -> None:
    install_system_packages(QT_PACKAGES + TEST_PACKAGES)
    # Compiling every module takes as long as installing it, and the tests compile those in use.
    make_environment("requirements-dev.txt", *([] if arguments else ["--no-compile"]))
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # many tests start the program afresh
    if not arguments:
        say("ruff, mypy and the direction of imports")
        call(SCRIPTS / "ruff", "check")
        call(SCRIPTS / "ruff", "format", "--check")
        call(SCRIPTS / "mypy", "--num-workers", "auto")
        call(SCRIPTS / "lint-imports")
    call(SCRIPTS / "pytest", *(arguments or ["-q", "-n", "auto", "--dist", "worksteal"]))


def bundle(_: list[str]) -> None:
    install_system_packages(QT_PACKAGES + BUNDLE_PACKAGES)
    make_environment("requirements-dev.txt")
    call(SCRIPTS / "python", PACKAGING / "build_bundle.py")


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (run, test, bundle)}
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"VCG Monitor needs Python 3.11 or later, and this is {sys.version.split()[0]}")
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]](sys.argv[2:])
