"""A key file: all that one bed or station needs to join its ward.

It is one line of JSON, then a private key and its certificate in PEM. OpenSSL skips the first
line, so TLS reads the file itself and the secret is never copied to a temporary one.
"""

import os
import ssl
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import msgspec

from vcgcore.errors import VcgError
from vcgcore.tls import client_context

SUFFIX = ".vcgkey"
FORMAT = 1
NAME_PATTERN = r"\A(bed-[1-9][0-9]{0,2}|station(-[1-9][0-9]{0,2})?)\Z"
_LARGEST_BYTES = 1_000_000

Role = Literal["bed", "station"]
Name = Annotated[str, msgspec.Meta(pattern=NAME_PATTERN)]
_Saved = TypeVar("_Saved")


class WardError(VcgError):
    """A ward's folder, one of its keys or its broker cannot be used."""


class Ward(msgspec.Struct, frozen=True, kw_only=True):
    id: Annotated[str, msgspec.Meta(pattern=r"\A[0-9a-f]{12}\Z")]
    title: str
    host: Annotated[str, msgspec.Meta(min_length=1)]
    port: Annotated[int, msgspec.Meta(ge=1, le=65535)]
    broker_authority: str  # PEM: who vouches for the broker


class Header(msgspec.Struct, frozen=True, kw_only=True):
    format: int = FORMAT
    name: Name
    beds: tuple[Name, ...] = ()  # that a station shows before it has heard from them
    ward: Ward


class _Versioned(msgspec.Struct):
    format: int


@dataclass(frozen=True)
class Key:
    path: Path
    name: str
    ward: Ward
    beds: tuple[str, ...]

    def tls(self) -> ssl.SSLContext:
        context = client_context()
        try:
            context.load_verify_locations(cadata=self.ward.broker_authority)
            context.load_cert_chain(self.path, password="")
        except (ssl.SSLError, ValueError, TypeError) as error:
            raise WardError(f"{self.path}: the key is damaged; copy it again") from error
        return context

    @property
    def exposed(self) -> bool:
        """Whether other users of this computer may read it."""
        return os.name == "posix" and bool(self.path.stat().st_mode & 0o077)


def role_of(name: str) -> Role:
    return "bed" if name.startswith("bed-") else "station"


def number_of(name: str) -> int:
    return int(name.partition("-")[2] or 1)


def read_key(path: Path, role: Role) -> Key:
    try:
        with path.open("rb") as file:
            line = file.readline(_LARGEST_BYTES)
    except OSError as error:
        raise WardError(f"{path}: {error.strerror}") from error
    header = decode_saved(line, Header, path, "a ward key")
    if role_of(header.name) != role:
        raise WardError(f"{path} is a {role_of(header.name)}'s key, and a {role}'s is needed here")
    key = Key(path.absolute(), header.name, header.ward, header.beds)
    key.tls()
    return key


def write_key(path: Path, header: Header, pem: bytes) -> None:
    write_private(path, msgspec.json.encode(header) + b"\n" + pem)


def decode_saved(text: bytes, kind: type[_Saved], path: Path, what: str) -> _Saved:
    try:
        if msgspec.json.decode(text, type=_Versioned).format > FORMAT:
            raise WardError(f"{path} was written by a newer version of this program")
        return msgspec.json.decode(text, type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise WardError(f"{path} is not {what}, or is damaged") from error


def write_private(path: Path, content: bytes) -> None:
    """Whole or not at all, and at no moment readable by anyone but its owner."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=".draft-")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
