"""Mosquitto: its configuration, finding it, running it, and telling it of a change of keys."""

import ipaddress
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

from vcgcore.ward.keys import WardError

CONFIGURATION = "mosquitto.conf"
AUTHORITY = "authority.crt"
IDENTITY = "broker.pem"
REVOKED = "revoked.crl"
RIGHTS = "rights.acl"
LOG = "broker.log"
LARGEST_PACKET_BYTES = 1_100_000
_PID = "broker.pid"
_USUAL_FOLDERS = (
    "/usr/sbin",
    "/usr/local/sbin",
    "/opt/homebrew/sbin",
    r"C:\Program Files\mosquitto",
)
_HOW_TO_INSTALL = {
    "darwin": "run 'brew install mosquitto'",
    "win32": "run 'winget install EclipseFoundation.Mosquitto'",
}


def configuration(address: str, port: int) -> str:
    return f"""\
# Run this with 'vcgmon ward serve'. Paths are relative to this folder.
listener {port} {address}
cafile {AUTHORITY}
certfile {IDENTITY}
keyfile {IDENTITY}
crlfile {REVOKED}
tls_version tlsv1.2
require_certificate true
use_identity_as_username true
allow_anonymous false
acl_file {RIGHTS}

max_packet_size {LARGEST_PACKET_BYTES}
set_tcp_nodelay true

# Keeps which beds have a patient, for a station that starts after the broker has restarted.
# The broker waits for the disk as it saves, so it saves seldom.
persistence true
autosave_interval 60

# Started as root, Mosquitto would otherwise become a user who cannot read this folder.
user root

log_dest stderr
log_dest file {LOG}
log_type error
log_type warning
log_type notice
log_timestamp_format %Y-%m-%dT%H:%M:%S
"""


def find_mosquitto() -> str:
    folders = os.pathsep.join((os.environ.get("PATH", os.defpath), *_USUAL_FOLDERS))
    if found := shutil.which("mosquitto", path=folders):
        return str(Path(found).absolute())
    how = _HOW_TO_INSTALL.get(sys.platform, "on Debian or Ubuntu, run 'sudo apt install mosquitto'")
    raise WardError(f"the Mosquitto broker is not installed: {how}")


def system_environment() -> dict[str, str]:
    """The environment for a program that is not ours, such as Mosquitto.

    A frozen bundle puts its own libraries first, and PyInstaller keeps what it replaced.
    """
    environment = dict(os.environ)
    if getattr(sys, "frozen", False):
        for name in ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):
            environment.pop(name, None)
            if original := environment.pop(f"{name}_ORIG", ""):
                environment[name] = original
    return environment


def listener(folder: Path) -> tuple[str, int]:
    """The address and port in the configuration, which its owner may have edited."""
    path = folder / CONFIGURATION
    if not path.is_file():
        raise WardError(f"{folder} has no {CONFIGURATION}: its ward uses another broker")
    text = path.read_text(encoding="utf-8", errors="replace")
    found = re.search(r"^listener +(\d{1,5}) *(\S*)", text, re.MULTILINE)
    if not found or int(found[1]) > 65535:
        raise WardError(f"{path} has no line 'listener PORT ADDRESS'")
    return found[2], int(found[1])


def check_listener(address: str, port: int) -> bool:
    """Raises unless the broker could listen there. True if only this computer could reach it."""
    try:
        found = socket.getaddrinfo(
            address or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )
        family, *_, place = min(found)  # IPv4 first: IPv6 may be switched off
        with socket.socket(family) as trial:
            if os.name == "posix":
                trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            trial.bind(place)
    except OSError as error:
        raise WardError(f"cannot listen on {address} port {port}: {error.strerror}") from error
    return ipaddress.ip_address(place[0]).is_loopback


def become_broker(folder: Path, program: str) -> NoReturn:
    """This process turns into Mosquitto, so that whatever stops the one stops the other."""
    command = [program, "-c", CONFIGURATION]
    os.chdir(folder)
    if sys.platform == "win32":
        sys.exit(subprocess.call(command, env=system_environment()))
    import fcntl

    os.umask(0o077)
    # The lock lasts exactly as long as the broker, so a stale number is never signalled.
    descriptor = os.open(_PID, os.O_RDWR | os.O_CREAT)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise WardError(f"the broker of {folder} is running already") from None
    os.ftruncate(descriptor, 0)
    os.write(descriptor, str(os.getpid()).encode())
    os.set_inheritable(descriptor, True)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until Mosquitto has its own handler
    os.execve(program, command, system_environment())


def reload(folder: Path) -> bool:
    """Have the running broker read its rights and revocations again. False if none was told."""
    if sys.platform == "win32" or not (folder / _PID).is_file():
        return False
    import fcntl

    with (folder / _PID).open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            if (pid := file.read()).isdigit():
                os.kill(int(pid), signal.SIGHUP)
                return True
    return False
