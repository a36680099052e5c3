"""Listing and opening serial ports."""

import contextlib
import errno
import os
from dataclasses import dataclass
from pathlib import Path

import serial
from serial.tools import list_ports

from vcgcore.devices.amplifiers import amplifier_types
from vcgcore.errors import DeviceError

UNPLUGGED = "the amplifier is unplugged: plug it in again"
# An emulator from this speed on is hurrying through its signal, and says so in its port's name.
# Below it, it plays a board whose clock is wrong.
HASTE = 2.5
HASTY_EMULATOR = "vcgmon-emulator-in-haste-"
_PORT_FOLDERS = (".", "/dev", "/dev/serial/by-id", "/")


@dataclass(frozen=True)
class Port:
    device: str
    description: str = ""  # the USB product and maker
    usb_id: str = ""
    likely_amplifier: str = ""  # USB ids are shared, so only the handshake proves it
    serial_number: str = ""
    location: str = ""  # of its USB socket

    @property
    def whereabouts(self) -> tuple[str, str, str]:
        """All that the system knows of it but its name, which changes."""
        return self.usb_id, self.serial_number, self.location


class PortAbsent(DeviceError):
    """Nothing is plugged in under that name."""


def serial_ports() -> list[Port]:
    """The ports present now, USB ones first. None of them is opened."""
    by_usb_id = {ids: name for name, board in amplifier_types().items() for ids in board.usb_ids}
    ports = []
    for found in list_ports.comports():
        if found.vid is None or found.pid is None:
            described = found.description not in ("n/a", found.name)
            ports.append(Port(found.device, found.description if described else ""))
        else:
            names = ", ".join(
                filter(None, (found.product or found.description, found.manufacturer))
            )
            likely = by_usb_id.get((found.vid, found.pid), "")
            usb_id = f"{found.vid:04x}:{found.pid:04x}"
            number, location = found.serial_number or "", found.location or ""
            ports.append(Port(found.device, names, usb_id, likely, number, location))
    return sorted(ports, key=lambda port: (not port.usb_id, port.device))


def full_name(name: str) -> str:
    """A port as people type it: `ttyUSB0` and `ttyusb0` both mean /dev/ttyUSB0."""
    if os.name != "posix" or Path(name).is_absolute():
        return name
    for path in (Path(folder, name) for folder in _PORT_FOLDERS):
        with contextlib.suppress(OSError):
            if path.is_char_device():
                return str(path)
    listed = {Path(port.device).name.casefold(): port.device for port in serial_ports()}
    return listed.get(name.casefold(), name)


def usb_port(name: str) -> Port | None:
    """The USB device behind a port's name, if it is one."""
    names = name, os.path.realpath(name)
    return next((port for port in serial_ports() if port.usb_id and port.device in names), None)


def is_unique(known: Port) -> bool:
    """Whether its serial number tells it from the others. Cheap boards share one, or have none."""
    numbers = [port.serial_number for port in serial_ports()]
    return bool(known.serial_number) and numbers.count(known.serial_number) == 1


def in_same_socket(known: Port) -> str | None:
    """The name of the same kind of device in the same USB socket, where the system tells that."""
    same = (port for port in serial_ports() if port.whereabouts == known.whereabouts)
    return next((port.device for port in same), None) if known.location else None


def exists(name: str) -> bool:
    listed = (port.device for port in serial_ports())
    return bool(name) and ((os.name == "posix" and Path(name).exists()) or name in listed)


def find_again(known: Port) -> str:
    """Its name now. After an unplug the old one may belong to another patient's amplifier."""
    for port in serial_ports():
        if (port.usb_id, port.serial_number) == (known.usb_id, known.serial_number):
            return port.device
    raise PortAbsent(UNPLUGGED)


def open_port(name: str, baud: int) -> serial.Serial:
    """Open a port for this program alone, with reads that never wait."""
    if not name:
        raise DeviceError("no port is chosen: 'vcgmon ports' lists them")
    try:
        port = serial.Serial(name, baud, timeout=0, write_timeout=1.0, exclusive=True)
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFound" in str(error):
            raise PortAbsent(
                f"there is no port {name}: plug the amplifier in; 'vcgmon ports' lists the ports"
            ) from error
        raise DeviceError(_why_not(name, error)) from error
    except ValueError as error:
        raise DeviceError(f"{name} cannot be opened at {baud} baud: choose another rate") from error
    except Exception as error:  # termios.error, when the plug is pulled at that moment
        raise DeviceError(f"{name} cannot be set up: plug the amplifier in again") from error
    # FTDI adapters otherwise deliver in 16 ms bursts. Only some Linux drivers have the setting.
    with contextlib.suppress(AttributeError, NotImplementedError, ValueError):
        port.set_low_latency_mode(True)
    return port


def _why_not(name: str, error: OSError) -> str:
    # On Windows pyserial gives only text, and a port in use is "access denied".
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in str(error):
        return f"{name} is busy: close the program that is using it, such as another VCG Monitor"
    if error.errno in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to use {name}: join the dialout group "
            "('sudo usermod -aG dialout $USER'), then log out and in"
        )
    if error.errno == errno.EISDIR or "Could not configure port" in str(error):
        return f"{name} is not a serial port: 'vcgmon ports' lists the ports"
    return f"{name} cannot be opened ({error}): plug the amplifier in again"
