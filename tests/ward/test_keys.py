"""`vcgmon ward` and its files, without a broker."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest
from cryptography import x509

from tests.windows import ON_WINDOWS
from vcgcore.ward import broker
from vcgcore.ward.folder import WardFolder
from vcgcore.ward.keys import WardError, read_key
from vcgmon.cli import main

SAMPLES = Path(__file__).parent / "samples"
CREATE = ["create", "new", "--host", "localhost", "--beds", "2"]


def test_create_writes_a_key_for_each_that_only_its_owner_can_read(tmp_path, capsys):
    folder = tmp_path / "a" / "ward"
    assert main(["ward", "create", str(folder), "--host", "localhost", "--beds", "3"]) == 0
    names = [Path(line).name for line in capsys.readouterr().out.splitlines()]
    assert names == ["station.vcgkey", "bed-1.vcgkey", "bed-2.vcgkey", "bed-3.vcgkey"]
    modes = {path.stat().st_mode & 0o077 for path in (folder, *folder.iterdir())}
    assert modes == {0} or ON_WINDOWS  # which has access lists instead
    assert read_key(folder / names[0], "station").beds == ("bed-1", "bed-2", "bed-3")
    assert broker.listener(folder) == ("localhost", 8883)


def test_beds_are_added_and_revoked_without_touching_the_others(ward, capsys):
    first = ward.key_path("bed-1").read_bytes()
    for action in (["add"], ["add", "--beds", "2"], ["add", "station-2"], ["revoke", "bed-2"]):
        assert main(["ward", action[0], str(ward.path), *action[1:]]) == 0
    for station in ("station", "station-2"):
        beds = read_key(ward.key_path(station), "station").beds
        assert beds == ("bed-1", "bed-3", "bed-4", "bed-5")
    assert ward.key_path("bed-1").read_bytes() == first
    capsys.readouterr()
    main(["ward", "list", str(ward.path)])
    assert capsys.readouterr().out.splitlines()[1].split()[:2] == ["bed-2", "revoked"]


def test_no_clock_is_too_wrong_for_a_key(ward):
    pem = ward.key_path("bed-1").read_bytes().partition(b"\n")[2]
    for certificate in x509.load_pem_x509_certificates(pem + ward.ward.broker_authority.encode()):
        assert certificate.not_valid_before_utc == datetime.fromtimestamp(0, UTC)
        assert certificate.not_valid_after_utc.year == 9999


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "ACTION"),
        ([*CREATE, "--beds", "0"], "1 to 256 beds"),
        ([*CREATE, "--port", "70000"], "port must be"),
        ([*CREATE, "--host", "localhost\nallow_anonymous true"], "neither a host name"),
        ([*CREATE, "--name", "a\nb"], "one line"),
        ([*CREATE, "--broker-ca", "the ward/ward.json"], "no certificate"),
        (["create", "the ward", *CREATE[2:]], "no key is ever overwritten"),
        (["serve", "new"], "holds no ward"),
        (["add", "the ward", "bed-3", "bed-1"], "revoke it first"),
        (["add", "the ward", "../bed-3"], "not a key's name"),
        (["add", "the ward", "--beds", "255"], "at most 256"),
        (["revoke", "the ward", "bed-7"], "not a key of the ward"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(ward, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(ward.path.parent)
    before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
    assert main(["ward", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert before == {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_serve_says_how_to_install_mosquitto(ward, monkeypatch, capsys):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    assert main(["ward", "serve", str(ward.path)]) == 2
    assert ("winget install" if ON_WINDOWS else "install mosquitto") in capsys.readouterr().err


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda key: b"", "not a ward key"),
        (lambda key: b"\xff" * 99, "not a ward key"),
        (lambda key: key[:-200], "damaged"),
        (lambda key: key.replace(b'"format":1', b'"format":2'), "newer version"),
        (lambda key: key.replace(b'"bed-1"', b'"bed-1/#"'), "not a ward key"),
        (lambda key: key.replace(b'"bed-1"', b'"station"'), "a bed's is needed"),
    ],
)
def test_an_unusable_key_is_named_as_such(ward, damage, cause):
    path = ward.key_path("bed-1")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(WardError, match=cause):
        read_key(path, "bed")


def test_a_key_and_a_register_of_format_1_still_open(ward):
    """The samples hold no secret, so they borrow those of a new ward."""
    path = ward.key_path("bed-1")
    pem = path.read_bytes().partition(b"\n")[2]
    path.write_bytes((SAMPLES / "key-header-1.json").read_bytes() + pem)
    key = read_key(path, "bed")
    assert (key.name, key.ward.title, key.ward.port) == ("bed-1", "Sample", 8883)
    shutil.copy(SAMPLES / "ward-1.json", ward.path / "ward.json")
    folder = WardFolder(ward.path)
    folder.add(folder.next_names("bed", 1))
    assert read_key(folder.key_path("bed-2"), "bed").ward == key.ward
