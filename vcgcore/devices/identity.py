"""Tells whether the amplifier that is plugged in again is the one that was unplugged.

A port's name proves nothing: two amplifiers can return under each other's. A serial number settles
it. Without one, it is taken for the same only if nothing speaks for another.
"""

import json
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from vcgcore.devices import ports
from vcgcore.errors import DeviceError
from vcgcore.folders import running_folder

NOT_FOUND = "this patient's amplifier has not been found: unplug it and plug it in again"
_SUFFIX = ".unplugged"
_CLOCK_STEP_S = 2.0  # of the coarsest file system's times


@dataclass(frozen=True)
class Sighting:
    """Where a patient's amplifier was last known to be. A recording keeps it for a restart."""

    asked_name: str  # the port in the profile, from which it may have moved
    name: str
    usb: ports.Port | None
    has_serial_number: bool


class AmplifierIdentity:
    """Follows one amplifier from port to port.

    While one without a serial number is away, a file in the user's folder says so, from which the
    other beds on this computer learn that theirs may be mixed up with it.
    """

    def __init__(self, kind: str, port_name: str, earlier: Sighting | None = None) -> None:
        """`earlier` is from before a restart. It is void once the user has chosen another port."""
        self.sighting = earlier if earlier and earlier.asked_name == port_name else None
        self._kind = kind
        self._asked_name = port_name
        self._is_restart = self.sighting is not None
        self._away_since = time.time() if self._is_restart else None
        self._refused: list[str] = []  # ports with another patient's, according to the user
        self._notice: Path | None = None

    def accept(self, name: str) -> None:
        """The amplifier on this port is this patient's."""
        usb = ports.usb_port(name)
        self.sighting = Sighting(self._asked_name, name, usb, bool(usb and ports.is_unique(usb)))
        self._is_restart, self._away_since, self._refused = False, None, []

    def refuse(self, name: str) -> None:
        """The amplifier on this port is another patient's, for as long as it stays plugged in."""
        self._refused.append(name)

    def note_absence(self) -> None:
        """Call it often while the amplifier is unplugged or in doubt."""
        if self.sighting and not self.sighting.has_serial_number:
            self._away_since = self._away_since or time.time()
            with suppress(OSError):
                if self._notice is None:
                    path = running_folder() / f"{secrets.token_hex(6)}{_SUFFIX}"
                    path.touch(mode=0o600)
                    self._notice = path
                self._notice.write_text(json.dumps([self._kind, self.sighting.name]), "utf-8")

    def port_to_try(self) -> str:
        """Where it most likely is now. Raises DeviceError if it is nowhere."""
        if (last := self.sighting) is None:
            return ports.full_name(self._asked_name)
        if last.usb and last.has_serial_number:
            try:
                return ports.find_again(last.usb)
            except ports.PortAbsent:
                if not self._is_restart:  # else it may have been exchanged, and the user is asked
                    raise
        own = (last.usb and ports.in_same_socket(last.usb)) or last.name
        self._refused = [name for name in self._refused if ports.exists(name)]
        if not self._refused:
            return own
        for name in (own, *self._rival_ports()):
            if name not in self._refused and ports.exists(name):
                return name
        raise DeviceError(NOT_FOUND)

    def is_in_doubt(self, name: str) -> bool:
        """Whether the amplifier that now answers on this port could be another patient's."""
        if self.sighting is None or self._away_since is None:
            return False
        found, known = ports.usb_port(name), self.sighting.usb
        if found and known and self.sighting.has_serial_number:
            return found.serial_number != known.serial_number
        is_another = (found and found.whereabouts) != (known and known.whereabouts)
        return bool(self._refused or is_another or self._rival_ports())

    def close(self) -> None:
        if self._notice:
            with suppress(OSError):
                self._notice.unlink()
            self._notice = None

    def _rival_ports(self) -> list[str]:
        """The former ports of others of its kind that were away while this one was."""
        names = []
        since = (self._away_since or time.time()) - _CLOCK_STEP_S
        for path in sorted(running_folder().glob(f"*{_SUFFIX}")):
            with suppress(OSError):
                if path != self._notice and path.stat().st_mtime >= since:
                    try:
                        kind, name = json.loads(path.read_text(encoding="utf-8"))
                    except ValueError:  # it is being written, or the disk is full
                        kind, name = self._kind, ""
                    names += [str(name)] * (kind == self._kind)
        return names
