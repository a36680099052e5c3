"""The traffic of ward.connection.Connection without its two threads, so that one process can be
hundreds of beds. It never reconnects."""

import select
import selectors
import socket
import ssl
import threading
import time
from contextlib import suppress

from vcgcore.ward.topics import Topics

_SELECTOR = selectors.DefaultSelector()
_CONNECT, _PUBLISH, _SUBSCRIBE = 0x10, 0x30, 0x82
_CONFIRMED, _RETAINED = 2, 1


def _text(text):
    return len(text).to_bytes(2) + text.encode()


def serve():
    """Take what has come for any connection."""
    for ready, _ in _SELECTOR.select(0):
        ready.data.read()


class BareConnection:
    count, problem, answered_at = 1, "", 0.0

    def __init__(self, key, filters, receive):
        self._key, self._filters, self._receive = key, filters, receive
        self._waiting, self._packets, self._probed_at = b"", 0, time.monotonic()
        self._mutex = threading.Lock()

    def start(self):
        ward = self._key.ward
        link = socket.create_connection((ward.host, ward.port))
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._link = self._key.tls().wrap_socket(link, server_hostname=ward.host)
        self._link.setblocking(False)
        self._send(_CONNECT, _text("MQTT") + b"\5\2\0\0\0" + _text(ward.id + self._key.name))
        self._send(_SUBSCRIBE, b"\0\1\0" + b"".join(_text(f) + b"\0" for f in self._filters))
        _SELECTOR.register(self._link, selectors.EVENT_READ, self)

    def publish(self, topic, payload, *, retain=False):
        if retain:
            self._confirmed(topic, payload, _RETAINED)
        else:
            self._send(_PUBLISH, _text(topic) + b"\0" + payload)
        if time.monotonic() - self._probed_at >= 1:
            self._probed_at += 1
            self._confirmed(Topics(self._key.ward.id).probe(self._key.name), b"", 0)

    def read(self):
        with self._mutex, suppress(ssl.SSLWantReadError):
            while data := self._link.recv(2**16):
                self._waiting += data
            raise ConnectionError("the broker closed the connection")
        while len(self._waiting) >= 3:  # no packet for a bed is shorter, or over 16 kB
            kind, low, high = self._waiting[:3]
            start, length = (3, low - 128 + 128 * high) if low > 127 else (2, low)
            if len(self._waiting) < start + length:
                return
            body, self._waiting = self._waiting[start:][:length], self._waiting[start + length :]
            if kind == _PUBLISH:
                end = 2 + int.from_bytes(body[:2])
                self._receive(body[2:end].decode(), body[end + 1 :], False)

    def _confirmed(self, topic, payload, flags):
        self._packets = self._packets % 0xFFFF + 1
        body = _text(topic) + self._packets.to_bytes(2) + b"\0" + payload
        self._send(_PUBLISH | _CONFIRMED | flags, body)

    def _send(self, kind, body):
        head, length = [kind], len(body)
        while length > 127:
            head.append(length % 128 + 128)
            length //= 128
        data = bytes([*head, length]) + body
        with self._mutex:
            while data:
                try:
                    data = data[self._link.send(data) :]
                except ssl.SSLWantWriteError:
                    select.select([], [self._link], [])
