"""Messages and orders as bytes: one byte of version, then MessagePack."""

import os
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np

from vcgcore.errors import VcgError
from vcgcore.messages.commands import Order
from vcgcore.messages.local_socket import LARGEST_MESSAGE_BYTES
from vcgcore.messages.news import Message

VERSION = 1
LARGEST_ORDER_BYTES = 2**17

_T = TypeVar("_T")


class MessageError(VcgError):
    """A message is refused. The text gives the cause."""


def _plain(value: object) -> object:
    if isinstance(value, Path):
        return os.fsencode(value)
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(type(value).__name__)


def _typed(kind: type, value: Any) -> object:
    if kind is Path and isinstance(value, bytes):
        return Path(os.fsdecode(value))
    raise ValueError(f"expected a {kind.__name__}")


def _in_unicode(value: Any) -> Any:
    """A name from the command line or a file can hold bytes that are no text."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, dict):
        return {_in_unicode(key): _in_unicode(item) for key, item in value.items()}
    return list(map(_in_unicode, value)) if isinstance(value, list | tuple) else value


def encode(value: object) -> bytes:
    try:
        body = msgspec.msgpack.encode(value, enc_hook=_plain)
    except UnicodeEncodeError:
        parts = msgspec.to_builtins(value, builtin_types=(bytes,), enc_hook=_plain)
        body = msgspec.msgpack.encode(_in_unicode(parts))
    return bytes([VERSION]) + body


def decode(data: bytes, kind: type[_T], largest_bytes: int = LARGEST_MESSAGE_BYTES) -> _T:
    if len(data) > largest_bytes:
        raise MessageError(f"the message is too large: {len(data)} bytes, of {largest_bytes}")
    if data and VERSION < data[0] < 0x20:
        raise MessageError(f"the message is of a newer version ({data[0]}): update VCG Monitor")
    if not data or data[0] != VERSION:
        raise MessageError("the message is malformed: it has no version")
    try:
        return msgspec.msgpack.decode(memoryview(data)[1:], type=kind, dec_hook=_typed)
    except (msgspec.DecodeError, VcgError, ValueError, OverflowError, RecursionError) as error:
        raise MessageError(f"the message is malformed: {str(error)[:200]!a}") from error


def decode_message(data: bytes) -> Message:
    return decode(data, Message)


def decode_order(data: bytes) -> Order:
    return decode(data, Order, LARGEST_ORDER_BYTES)
