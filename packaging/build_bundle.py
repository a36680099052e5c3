"""Builds dist/vcgmon, a Linux bundle that needs no Python, and starts it to prove that it works."""

import shutil
import sys
from pathlib import Path

import PyInstaller.__main__
from check_installation import check_installation

ROOT = Path(__file__).resolve().parents[1]
BUNDLE = ROOT / "dist" / "vcgmon"

# These load their modules by name, which PyInstaller cannot see.
COLLECTED = ("vcgcore", "vcgmon", "serial.tools", "jeepney", "pulsectl")
# Optional readers, which nobody can add to a bundle later.
OPTIONAL = ("bioread", "h5py")
# Compiled modules load these by name.
HIDDEN = ("miniaudio", "_miniaudio", "_cffi_backend")
# These come along with the test tools, and are never used.
EXCLUDED = ("matplotlib", "tkinter", "neurokit2", "sklearn", "mypy", "pytest", "hypothesis", "PIL")
# The system's own graphics and sound drivers are loaded into the program, and fail on older
# copies of these.
LEFT_TO_THE_SYSTEM = ("libstdc++.so*", "libgcc_s.so*", "libasound.so*", "libgbm.so*", "libdrm.so*")


def main() -> None:
    PyInstaller.__main__.run(
        [
            str(ROOT / "app" / "vcgmon" / "__main__.py"),
            *("--name=vcgmon", "--noconfirm", "--log-level=WARN"),
            f"--distpath={BUNDLE.parent}",
            *(f"--{option}={ROOT / 'build'}" for option in ("workpath", "specpath")),
            *(f"--paths={path}" for path in (ROOT, ROOT / "app")),
            f"--add-data={ROOT / 'resources'}:vcgcore/resources",
            "--copy-metadata=vcg-monitor",
            *(f"--collect-submodules={name}" for name in COLLECTED),
            *(f"--hidden-import={name}" for name in OPTIONAL + HIDDEN),
            *(f"--exclude-module={name}" for name in EXCLUDED),
        ]
    )
    for pattern in LEFT_TO_THE_SYSTEM:
        for library in (BUNDLE / "_internal").glob(pattern):
            library.unlink()
    for name in (
        "packaging/vcgmon.desktop",
        "packaging/install-desktop-entry",
        "resources/icons/vcgmon.png",
    ):
        shutil.copy(ROOT / name, BUNDLE)
    check_installation(BUNDLE / "vcgmon")
    archive = shutil.make_archive(f"{BUNDLE}-{sys.platform}", "gztar", BUNDLE.parent, BUNDLE.name)
    print(f"Built and started {BUNDLE}; packed as {archive}")


if __name__ == "__main__":
    main()
