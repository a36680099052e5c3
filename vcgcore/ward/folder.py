"""A ward's folder: the register of its keys, and the broker's files that follow from it."""

import ipaddress
import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import msgspec

from vcgcore.ward import broker
from vcgcore.ward.authority import Authority, certificates_in, serial_in
from vcgcore.ward.keys import (
    FORMAT,
    NAME_PATTERN,
    SUFFIX,
    Header,
    Name,
    Role,
    Ward,
    WardError,
    decode_saved,
    number_of,
    role_of,
    write_key,
    write_private,
)
from vcgcore.ward.topics import Topics

MOST_BEDS = 256
_REGISTER, _AUTHORITY_SECRET, _BUSY = "ward.json", "authority.key", "being-changed"
_HOST_NAME = re.compile(r"(?=.{1,253}\Z)([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?(\.(?!\Z)|\Z))+")


class Issued(msgspec.Struct):
    name: Name
    serial: int
    revoked: bool = False

    @property
    def identity(self) -> str:
        """The broker's user name. A replacement has another, so the lost key gains nothing."""
        return f"{self.name}.{self.serial:x}"


class _Register(msgspec.Struct, kw_only=True):
    format: int = FORMAT
    ward: Ward
    keys: list[Issued]


class WardFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._register = self._read()

    @classmethod
    def create(
        cls,
        path: Path,
        host: str,
        port: int,
        n_beds: int,
        *,
        title: str = "Ward",
        listen: str | None = None,
        broker_authority: Path | None = None,
    ) -> Self:
        """With a `broker_authority`, the keys trust a broker that someone else runs."""
        host, listen = _checked_host(host), _checked_host(listen or host)
        if not 1 <= port <= 65535:
            raise WardError(f"the port must be 1 to 65535, not {port}")
        if not 1 <= n_beds <= MOST_BEDS:
            raise WardError(f"a ward has 1 to {MOST_BEDS} beds, not {n_beds}")
        if not title.isprintable():
            raise WardError("the ward's name must be one line of printable text")
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise WardError(f"{path} exists and is not an empty folder: no key is ever overwritten")
        ward_id = secrets.token_hex(6)
        authority = Authority.new(ward_id)
        trusted = _trusted(broker_authority) if broker_authority else None
        ward = Ward(
            id=ward_id,
            title=title,
            host=host,
            port=port,
            broker_authority=trusted or authority.certificate_pem.decode(),
        )
        path.mkdir(parents=True, exist_ok=True)
        path.chmod(0o700)
        write_private(path / _AUTHORITY_SECRET, authority.pem)
        write_private(path / broker.AUTHORITY, authority.certificate_pem)
        if not trusted:
            write_private(path / broker.IDENTITY, authority.issue_to_broker(host))
            write_private(path / broker.CONFIGURATION, broker.configuration(listen, port).encode())
        write_private(path / _REGISTER, msgspec.json.encode(_Register(ward=ward, keys=[])))
        folder = cls(path)
        folder.add(["station", *(f"bed-{n + 1}" for n in range(n_beds))])
        return folder

    @property
    def ward(self) -> Ward:
        return self._register.ward

    @property
    def keys(self) -> list[Issued]:
        return self._register.keys

    def key_path(self, name: str) -> Path:
        return self.path / f"{name}{SUFFIX}"

    def next_names(self, role: Role, count: int) -> list[str]:
        if not 1 <= count <= MOST_BEDS:
            raise WardError(f"add 1 to {MOST_BEDS} {role}s at a time, not {count}")
        last = max((number_of(k.name) for k in self.keys if role_of(k.name) == role), default=0)
        return [f"{role}-{last + 1 + n}" for n in range(count)]

    def add(self, names: Sequence[str]) -> None:
        """New keys, also in place of revoked ones."""
        with self._changing() as authority:
            valid = {key.name for key in self.keys if not key.revoked}
            for name in names:
                if not re.match(NAME_PATTERN, name):
                    raise WardError(f"{name!r} is not a key's name, such as bed-9 or station-2")
                if name in valid:
                    raise WardError(f"{name} has a key already: revoke it first")
                valid.add(name)
            if sum(role_of(name) == "bed" for name in valid) > MOST_BEDS:
                raise WardError(f"a ward has at most {MOST_BEDS} beds")
            for name in names:
                key = Issued(name, 2**52 + secrets.randbits(52))
                pem = authority.issue_to_client(key.identity, key.serial)
                write_key(self.key_path(name), Header(name=name, ward=self.ward), pem)
                self.keys.append(key)

    def revoke(self, which: str) -> str:
        """By its name, or by the path of a copy of it. Returns the name."""
        with self._changing():
            if re.match(NAME_PATTERN, name := which.removesuffix(SUFFIX)):
                found = [key for key in self.keys if key.name == name]
            else:
                found = [key for key in self.keys if key.serial == _serial_of(Path(which))]
            if not found:
                raise WardError(f"{which} is not a key of the ward in {self.path}")
            found[-1].revoked = True
        return found[-1].name

    def _read(self) -> _Register:
        path = self.path / _REGISTER
        if not path.is_file():
            raise WardError(f"{self.path} holds no ward: make one with 'vcgmon ward create'")
        return decode_saved(path.read_bytes(), _Register, path, "a ward's register")

    @contextmanager
    def _changing(self) -> Iterator[Authority]:
        """One change at a time: two at once could undo a revocation."""
        secret, busy = self.path / _AUTHORITY_SECRET, self.path / _BUSY
        try:
            authority = Authority.from_pem(secret.read_bytes())
            busy.mkdir()
        except (ValueError, TypeError) as error:
            raise WardError(f"{secret} is damaged") from error
        except FileExistsError:
            raise WardError(f"the ward is being changed; if it is not, remove {busy}") from None
        try:
            self._register = self._read()
            yield authority
            self._save(authority)
        finally:
            busy.rmdir()

    def _save(self, authority: Authority) -> None:
        register = msgspec.json.format(msgspec.json.encode(self._register))
        write_private(self.path / _REGISTER, register + b"\n")
        revoked = authority.revocation_list(key.serial for key in self.keys if key.revoked)
        write_private(self.path / broker.REVOKED, revoked)
        valid = [key for key in self.keys if not key.revoked]
        topics, lines = Topics(self.ward.id), ["# Rewritten whenever a key is added or revoked."]
        for key in valid:
            lines += ["", f"user {key.identity}"]
            lines += [f"topic read {topic}" for topic in topics.read_by(key.name)]
            lines += [f"topic write {topic}" for topic in topics.written_by(key.name)]
        write_private(self.path / broker.RIGHTS, "\n".join([*lines, ""]).encode())
        beds = tuple(sorted((k.name for k in valid if role_of(k.name) == "bed"), key=number_of))
        for name in (key.name for key in valid if role_of(key.name) == "station"):
            with suppress(FileNotFoundError):  # it was moved to its station
                pem = self.key_path(name).read_bytes().partition(b"\n")[2]
                write_key(self.key_path(name), Header(name=name, ward=self.ward, beds=beds), pem)


def _checked_host(host: str) -> str:
    with suppress(ValueError):
        if "%" not in host:
            return str(ipaddress.ip_address(host))
    if not _HOST_NAME.match(host.lower()):
        raise WardError(f"{host!r} is neither a host name nor an IP address")
    return host.lower()


def _trusted(path: Path) -> str:
    try:
        return certificates_in(path.read_bytes())
    except ValueError as error:
        raise WardError(f"{path} holds no certificate in PEM format") from error


def _serial_of(path: Path) -> int | None:
    try:
        return serial_in(path.read_bytes().partition(b"\n")[2])
    except (OSError, ValueError):
        return None
