"""Who made an edit, and when."""

import getpass
from dataclasses import dataclass
from datetime import datetime
from typing import Self


def account_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):  # a user with a number but no name, as in a container
        return "unknown"


@dataclass(frozen=True)
class Signature:
    name: str  # as the reviewer typed it; may be empty
    account: str
    at: datetime  # with the offset from UTC that held there and then

    @classmethod
    def now(cls, name: str = "") -> Self:
        return cls(name, account_name(), datetime.now().astimezone().replace(microsecond=0))

    @property
    def who(self) -> str:
        return f"{self.name} ({self.account})" if self.name else self.account

    def __str__(self) -> str:
        return f"{self.who}, {self.at.day} {self.at:%b %Y %H:%M %z}"
