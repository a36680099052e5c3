import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(command, cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_has_two_import_names_and_every_resource(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {
        "vcgcore",
        "vcgmon",
    }
    resources = [path.relative_to(ROOT) for path in (ROOT / "resources").rglob("*.*")]
    assert {f"vcgcore/{path.as_posix()}" for path in resources} <= set(names)


@pytest.mark.skipif(sys.platform == "win32", reason="ends the demo with a POSIX signal")
def test_the_installed_wheel_works_outside_the_checkout(wheel, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    venv.create(tmp_path, symlinks=True)
    python = tmp_path / "bin" / "python"
    pip = [sys.executable, "-m", "pip", "--python", python]
    subprocess.run([*pip, "install", "-q", "--no-deps", "--no-index", wheel], check=True)
    # Borrow the libraries. The checkout stays out of reach: .pth files there are not followed.
    libraries = next(tmp_path.glob("lib/python*/site-packages"))
    (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    where = [python, "-c", "import vcgcore; print(vcgcore.__file__)"]
    assert subprocess.check_output(where, cwd=tmp_path, text=True).startswith(str(libraries))
    check = [
        sys.executable,
        ROOT / "packaging" / "check_installation.py",
        tmp_path / "bin" / "vcgmon",
    ]
    subprocess.run(check, check=True)


def test_the_locks_satisfy_the_project():
    import tomllib

    from packaging.requirements import Requirement
    from packaging.utils import canonicalize_name

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for lock, extras in (
        ("requirements.txt", ["build"]),
        ("requirements-dev.txt", ["build", "dev"]),
    ):
        pins = map(Requirement, (ROOT / "packaging" / lock).read_text().splitlines())
        locked = [(canonicalize_name(pin.name), next(iter(pin.specifier)).version) for pin in pins]
        optional = [text for extra in extras for text in project["optional-dependencies"][extra]]
        for wanted in map(Requirement, project["dependencies"] + optional):
            versions = [pin for name, pin in locked if name == canonicalize_name(wanted.name)]
            assert any(version in wanted.specifier for version in versions), wanted
