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
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGING = ROOT / "packaging"
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
IS_SYSTEM_PYTHON = sys.base_prefix == "/usr"  # Debian ships its venv in a package apart
MOST_WORKERS = 12

# What the window needs of Debian or Ubuntu: OpenGL, the X11 plug-in, a font and sound.
QT_PACKAGES = (
    *("libegl1", "libgl1", "libgl1-mesa-dri", "libglx-mesa0", "libopengl0"),
    *("libdbus-1-3", "libfontconfig1", "libglib2.0-0", "fonts-dejavu-core"),
    *("libxcb-cursor0", "libxcb-icccm4", "libxcb-image0", "libxcb-keysyms1", "libxcb-randr0"),
    *("libxcb-render-util0", "libxcb-shape0", "libxcb-xinerama0", "libxcb-xkb1"),
    *("libxkbcommon-x11-0", "libxrandr2", "libasound2", "libpulse0"),
)
TEST_PACKAGES = ("xvfb", "xauth", "poppler-utils", "git", "mosquitto", "pulseaudio")
NOT_WORTH_COMPILING = (
    r"[/\\](tests|examples|aiohttp|fhir|fontTools|GLES\d|matplotlib|mpl_toolkits|mypyc?|PIL|pip"
    r"|pygments|_?[Pp]y[Ii]nstaller\w*|setuptools|sklearn)[/\\]"
)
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
    if IS_SYSTEM_PYTHON:
        wanted += (f"python3.{sys.version_info.minor}-venv",)
    if missing := sorted(set(wanted) - installed_debian_packages()):
        say(f"installing {' '.join(missing)}")
        as_root = ["sudo"] if os.geteuid() else []
        apt = [*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        call(*apt, "update")
        # Newer systems have renamed it, and Ubuntu has two packages that provide the old name.
        if subprocess.check_output(["apt-cache", "pkgnames", "libasound2t64"]):
            missing = [name + "t64" * (name == "libasound2") for name in missing]
        call(*apt, "install", "-y", "--no-install-recommends", *missing)
        if "mosquitto" in missing:  # Debian starts it as a service; the tests start their own
            subprocess.call([*as_root, "/usr/sbin/invoke-rc.d", "--quiet", "mosquitto", "stop"])
            subprocess.call([*as_root, "/usr/sbin/update-rc.d", "mosquitto", "disable"])


def make_environment(lock_name: str, *, hurried: bool = False) -> None:
    """In a hurry uv installs. It does not read pip's settings, so pip follows if it fails."""
    lock, python = PACKAGING / lock_name, SCRIPTS / "python"
    recipe = lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    stamp, digest = VENV / f"{lock_name}.done", hashlib.sha256(recipe).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    say(f"installing the versions in packaging/{lock_name}")
    call(sys.executable, "-m", "venv", VENV)
    pip = (python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps")
    uv = (SCRIPTS / "uv", "pip", "install", "--quiet", "--no-deps", "--python", python)
    if hurried:
        call(*pip, next(pin for pin in lock.read_text().split() if pin.startswith("uv==")))
    if not hurried or subprocess.call([*uv, "--requirement", lock], cwd=ROOT):
        call(*pip, "--no-compile", "--requirement", lock)
    call(*pip, "--no-build-isolation", "--editable", ROOT)
    # Compiling every module would double the time taken, and add a tenth to the size.
    compile_all = ("-m", "compileall", "-qq", "-j0", "-x", NOT_WORTH_COMPILING)
    subprocess.call([python, *compile_all, VENV])
    stamp.write_text(digest)


def run(arguments: list[str]) -> None:
    install_system_packages(QT_PACKAGES)
    make_environment("requirements.txt")
    command = [str(SCRIPTS / "vcgmon"), *(arguments or ["--demo"])]
    if os.name == "posix":  # so that signals reach the monitor itself
        os.execv(command[0], command)
    sys.exit(subprocess.call(command))


def test(arguments: list[str]) -> None:
    with ThreadPoolExecutor(1) as beside:
        system = beside.submit(install_system_packages, QT_PACKAGES + TEST_PACKAGES)
        if IS_SYSTEM_PYTHON:
            system.result()
        make_environment("requirements-dev.txt", hurried=True)
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # many tests start the program afresh
        system.result()
        if arguments:
            return call(SCRIPTS / "pytest", *arguments)
        faults = beside.submit(check_sources)
        # Many tests wait for an emulator, a broker or a window.
        workers = str(min(2 * (os.cpu_count() or 1), MOST_WORKERS))
        pytest = (SCRIPTS / "pytest", "-q", "-n", workers, "--dist", "worksteal")
        status = subprocess.call(pytest, cwd=ROOT)
    say(faults.result() or "ruff, mypy and import-linter found nothing")
    sys.exit(status or bool(faults.result()))


def check_sources() -> str:
    """What the checks that fail have to say."""
    faults = ""
    for check in ("ruff check", "ruff format --check", "lint-imports", "mypy"):
        tool, *options = check.split()
        ended = subprocess.run([SCRIPTS / tool, *options], cwd=ROOT, capture_output=True, text=True)
        if ended.returncode:
            faults += f"{check} failed:\n{ended.stdout}{ended.stderr}"
    return faults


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
