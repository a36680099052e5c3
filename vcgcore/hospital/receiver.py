"""Where a bed's HL7 messages go, and the setup screen's saved choice."""

import json
import re
import ssl
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import msgspec

from vcgcore.errors import SettingsError
from vcgcore.folders import settings_folder
from vcgcore.tls import client_context

EVERY_RANGE_S = (1.0, 3600.0)
FORMAT_VERSION = 1

_ADDRESS = re.compile(r"(?:\[(?P<v6>[0-9A-Fa-f:.]+)\]|(?P<name>[\w.-]+)):(?P<port>[0-9]{1,5})")


@dataclass(frozen=True)
class Receiver:
    address: str  # HOST:PORT
    every_s: float = 60.0
    tls: bool = False
    ca_file: str = ""  # vouches for the receiver; empty for the system's authorities
    certificate_file: str = ""  # the bed's own, for a receiver that asks for one
    key_file: str = ""  # empty if the key is in `certificate_file`
    authority: str = ""  # that assigns the patient identifiers
    care_unit: str = ""

    def __post_init__(self) -> None:
        _parse_address(self.address)
        low, high = EVERY_RANGE_S
        if not low <= self.every_s <= high:
            raise SettingsError(
                f"observations must be {low:g} to {high:g} s apart, not {self.every_s:g}"
            )
        if self.key_file and not self.certificate_file:
            raise SettingsError("a key needs its certificate")

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Receiver":
        """From `asdict` of one, or from `saved_options`."""
        if problem := options.get("problem"):
            raise SettingsError(f"{problem}; enter them again in Setup")
        return msgspec.convert(options, cls)

    @property
    def host_and_port(self) -> tuple[str, int]:
        return _parse_address(self.address)

    def tls_context(self) -> ssl.SSLContext | None:
        """Read from the files each time, so that a renewed certificate is taken up."""
        if not self.tls:
            return None
        file, context = self.ca_file, client_context()
        try:
            if file:
                context.load_verify_locations(file)
            else:
                context.load_default_certs()
            if file := self.certificate_file:
                file += f" with the key {self.key_file}" * bool(self.key_file)
                # With no password given, an encrypted key would make OpenSSL ask the terminal.
                context.load_cert_chain(self.certificate_file, self.key_file or None, password="")
        except ssl.SSLError as error:
            wanted = "a PEM certificate" + " and its unencrypted key" * (file != self.ca_file)
            raise SettingsError(f"{file} is not {wanted}") from error
        except OSError as error:
            raise SettingsError(f"cannot read {file}: {error.strerror}") from error
        return context


def _parse_address(address: str) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match["port"]) < 2**16:
        raise SettingsError(
            f"the HL7 receiver must be HOST:PORT, with a port from 1 to 65535, not {address!r}"
        )
    host = match["v6"] or match["name"]
    try:
        host.encode("idna")
    except UnicodeError:
        raise SettingsError(f"{host!r} cannot be the name of an HL7 receiver") from None
    return host, int(match["port"])


@dataclass(frozen=True)
class SavedChoice:
    """The receiver is remembered while sending is off."""

    sending: bool = False
    receiver: Receiver | None = None


def load_choice() -> SavedChoice:
    try:
        stored = json.loads(_path().read_bytes())
        if stored["version"] > FORMAT_VERSION:
            raise SettingsError("they were saved by a newer VCG Monitor")
        return msgspec.convert(stored, SavedChoice)
    except FileNotFoundError:
        return SavedChoice()
    except (SettingsError, OSError) as error:
        cause = getattr(error, "strerror", error)
        raise SettingsError(f"the hospital settings cannot be used: {cause}") from error
    except (ValueError, LookupError, TypeError, msgspec.MsgspecError) as error:
        raise SettingsError("the hospital settings are damaged") from error


def saved_options() -> dict[str, Any] | None:
    """For a bed. Unreadable settings must not stop it, nor pass for a link that is switched off."""
    try:
        choice = load_choice()
    except SettingsError as error:
        return {"problem": str(error)}
    return asdict(choice.receiver) if choice.sending and choice.receiver else None


def save_choice(choice: SavedChoice) -> None:
    try:
        draft = _path().with_suffix(".draft")
        draft.write_text(json.dumps({"version": FORMAT_VERSION, **asdict(choice)}, indent=2))
        draft.replace(_path())
    except OSError as error:
        raise SettingsError(f"the hospital settings cannot be saved: {error.strerror}") from error


def _path() -> Path:
    return settings_folder() / "hospital.json"
