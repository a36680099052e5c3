"""Recordings on shares. The table of mounts is made up; SQLite and the files are real."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from tests.recording.samples import counts, new_writer
from tests.windows import not_on_windows
from vcgcore.bed.places import new_recording_path, temporary_recording_path
from vcgcore.recording import Recording, RecordingEditor, RecordingError, database, network
from vcgmon.cli import main

MOUNTS = """/dev/sda1 / ext4 rw 0 0
//ward/ecg /mnt/ward\\040files cifs rw 0 0
/dev/sdb1 /mnt/ward\\040files/stick vfat rw 0 0
auto.home /home/ward autofs rw 0 0
ward:/home /home/ward nfs4 rw 0 0
//nurse@ward/ecg on /Volumes/ecg (old) (smbfs, nodev, nosuid, mounted by nurse)
"""


@pytest.fixture
def shared(monkeypatch):
    """From here on, every folder is on a share."""
    monkeypatch.setattr(network, "_mounts", lambda: "//ward/ecg / cifs rw 0 0")
    network._mounted_from_network.cache_clear()
    yield
    network._mounted_from_network.cache_clear()


@pytest.mark.parametrize(
    ("name", "uri", "share"),
    [
        (r"\\ward\ecg\bed 3.vcgrec", "file:////ward/ecg/bed%203.vcgrec", True),
        (r"\\?\UNC\ward\ecg\a.vcgrec", "file:////ward/ecg/a.vcgrec", True),
        (r"\\?\C:\a.vcgrec", "file:///C:/a.vcgrec", False),
        (r"C:\a#.vcgrec", "file:///C:/a%23.vcgrec", False),
    ],
)
def test_windows_names(name, uri, share):
    path = PureWindowsPath(name)
    assert (network.sqlite_uri(path), network.is_share(path)) == (uri, share)


@not_on_windows("a local folder cannot stand for a server there")
def test_sqlite_takes_the_name_of_a_share(tmp_path):
    """POSIX reads //tmp/x as /tmp/x, so a local folder can stand for a server."""
    new_writer(tmp_path / "a.vcgrec").close()
    share = PureWindowsPath(f"/{tmp_path}/a.vcgrec")
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(share.as_uri(), uri=True)
    with closing(sqlite3.connect(f"{network.sqlite_uri(share)}?mode=rw", uri=True)) as file:
        assert file.execute("PRAGMA application_id").fetchone() == (database.APPLICATION_ID,)


@pytest.mark.parametrize(
    ("folder", "system"),
    [
        ("/mnt/ward files/2026", "cifs"),
        ("/mnt/ward files/stick", "vfat"),
        ("/mnt/ward files 2", "ext4"),
        ("/home/ward/nurse", "nfs4"),
        ("/Volumes/ecg (old)/2026", "smbfs"),
    ],
)
def test_the_innermost_mount_decides(folder, system):
    assert network.file_system(PurePosixPath(folder), MOUNTS) == system


@not_on_windows("it has no table of mounts to make up")
def test_live_recording_on_a_share_is_refused_and_a_replay_is_not(shared, tmp_path, capsys):
    out = tmp_path / "bed.vcgrec"
    assert main(["record", "--amplifier", "cyton", "--port", "x", "--out", str(out)]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "is a network folder" in line
    assert not out.exists()
    with pytest.raises(RecordingError, match="VCGMON_HOME"):
        new_recording_path()
    path = temporary_recording_path("demo")
    path.parent.rmdir()
    assert path.parents[1].name != "temporary"


@not_on_windows("it has no table of mounts to make up")
def test_a_recording_on_a_share_is_read_at_any_time_and_edited_once_finished(shared, tmp_path):
    path = tmp_path / "bed.vcgrec"
    elsewhere = (
        "import pathlib, sys; from tests.recording.samples import counts, new_writer\n"
        "with new_writer(pathlib.Path(sys.argv[1])) as writer:\n"
        "    writer.add(counts(500)); writer.commit(); print(flush=True); sys.stdin.read()"
    )
    command = [sys.executable, "-c", elsewhere, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        with Recording(path) as recording:
            assert (next(recording.stream()).values == counts(500).values).all()
        with pytest.raises(RecordingError, match="still being recorded"):
            RecordingEditor(path)
    with RecordingEditor(path) as editor, Recording(path) as recording:
        editor.add_edit("a note")
        assert recording.edits() == ["a note"]


def test_commits_reach_the_disk_itself_on_macos(tmp_path):
    new_writer(path := tmp_path / "bed.vcgrec").close()
    with closing(database.open_for_writing(path)) as connection:
        assert connection.execute("PRAGMA fullfsync").fetchone() == (1,)
