"""Folders on another computer, and their names as SQLite wants them."""

import ctypes
import re
import subprocess
import sys
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PurePath, PureWindowsPath

_NETWORK_SYSTEMS = re.compile(
    r"(fuse\.)?(nfs4?|cifs|smb3|smbfs|afpfs|webdav|davfs|afs|ceph|glusterfs|lustre|sshfs|rclone"
    r"|gvfsd-fuse|kio-fuse)"
)
_DRIVE_REMOTE = 4


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a host in `file://server/share`, and takes `file:////server/share`."""
    uri = _plain(path).as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def on_network(path: Path) -> bool:
    """Whether a file, which need not exist yet, is on a share or a mapped drive."""
    folder = path.resolve().parent
    if sys.platform == "win32":
        return (
            is_share(folder) or ctypes.windll.kernel32.GetDriveTypeW(folder.anchor) == _DRIVE_REMOTE
        )
    try:
        return _mounted_from_network(folder, folder.stat().st_dev)
    except OSError:
        return False


def is_share(path: PurePath) -> bool:
    return _plain(path).drive.startswith("\\\\")


def file_system(folder: PurePath, mounts: str) -> str:
    """The type of a folder's file system, by Linux's table of mounts or macOS's `mount`."""
    found, longest = "", 0
    for line in mounts.splitlines():
        if mount := re.fullmatch(r".+? on (/.*) \((\w+)[^(]*\)|\S+ (/\S*) (\S+) .*", line):
            place = mount[1] or re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), mount[3])
            if folder.is_relative_to(place) and len(place) >= longest:
                found, longest = mount[2] or mount[4], len(place)
    return found


def _plain(path: PurePath) -> PurePath:
    """Without the prefix that Windows gives a long name."""
    if isinstance(path, PureWindowsPath):
        return PureWindowsPath(str(path).replace("\\\\?\\UNC\\", "\\\\").removeprefix("\\\\?\\"))
    return path


@lru_cache(64)
def _mounted_from_network(folder: Path, _device: int) -> bool:
    return _NETWORK_SYSTEMS.fullmatch(file_system(folder, _mounts())) is not None


def _mounts() -> str:
    with suppress(OSError):
        return Path("/proc/self/mounts").read_text(errors="surrogateescape")
    return subprocess.run(["/sbin/mount"], capture_output=True, check=False).stdout.decode(
        errors="surrogateescape"
    )
