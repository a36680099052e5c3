"""A connection to the ward's broker that keeps itself up, and never blocks its user."""

import secrets
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from vcgcore.ward.broker import LARGEST_PACKET_BYTES
from vcgcore.ward.keys import Key, WardError
from vcgcore.ward.log import log
from vcgcore.ward.topics import Topics

GIVE_UP_S = 5.0  # on a silent broker. After a long cut TCP alone can take minutes to recover
_PROBE_EVERY_S = 1.0
_RETRY_S = 1.0
_RETRY_REFUSED_S = 5.0
_SILENT = "the broker does not answer"
_REFUSED = "the broker refuses this key"
_REASONS = {
    "certificate revoked": f"{_REFUSED}, which was revoked",
    "unknown ca": f"{_REFUSED}, which is another ward's",
    "alert": _REFUSED,
}


class Connection:
    """Each attempt is a new client with a clean session, so nothing waits to be delivered late.

    `receive` is given the topic, the payload and whether it was retained, on the network's thread.
    """

    def __init__(
        self, key: Key, filters: Sequence[str], receive: Callable[[str, bytes, bool], None]
    ) -> None:
        self.problem = _SILENT  # why it does not work, should it not
        self.answered_at = -float("inf")  # when the newest probe that was answered was sent
        self.count = 0  # of the connections made so far
        self._key = key
        self._filters = filters
        self._receive = receive
        self._tls: ssl.SSLContext | None = None
        self._client: mqtt.Client | None = None
        self._logged = ""
        self._answers: deque[int] = deque(maxlen=64)
        self._answered = threading.Condition()
        self._broken = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="ward-connection", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Dropped while there is no connection."""
        if client := self._client:
            with suppress(OSError):  # it is closing
                client.publish(topic, payload, qos=int(retain), retain=retain)

    def close(self) -> None:
        """Gives what was published a second to reach the broker."""
        if client := self._client:
            self._probe(client, 1.0)
        self._closing.set()
        self._break("")
        if self._thread.is_alive():
            self._thread.join(0.5)

    def _run(self) -> None:
        while not self._closing.is_set():
            self._broken.clear()
            try:
                self._converse()
            except Exception as error:
                self._break(_explain(error))
            if self.problem != self._logged and not self._closing.is_set():
                self._logged, ward = self.problem, self._key.ward
                log.warning(
                    "%s at %s port %d: %s", self._key.name, ward.host, ward.port, self.problem
                )
            self._closing.wait(_RETRY_REFUSED_S if "this key" in self.problem else _RETRY_S)

    def _converse(self) -> None:
        client = self._new_client()
        limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        limits.MaximumPacketSize = LARGEST_PACKET_BYTES
        ward = self._key.ward
        client.connect(ward.host, ward.port, round(GIVE_UP_S), clean_start=True, properties=limits)
        link = client.socket()
        assert isinstance(link, socket.socket)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.loop_start()
        try:
            with self._answered:
                self._answered.wait_for(
                    lambda: client.is_connected() or self._broken.is_set(), GIVE_UP_S
                )
            if client.is_connected():
                client.subscribe([(topic, 0) for topic in self._filters])
                self._keep_probing(client)
            self._break(_SILENT)
        finally:
            self._client = None
            client.disconnect()
            if self._closing.is_set():
                time.sleep(0.02)  # for the farewell, without which the broker logs an error
            with suppress(OSError):  # a cut link would keep the client's thread waiting to write
                socket.socket.shutdown(link, socket.SHUT_RDWR)
            client.loop_stop()
            link.close()

    def _keep_probing(self, client: mqtt.Client) -> None:
        while True:
            sent_at = time.monotonic()
            if not self._probe(client, GIVE_UP_S):
                return
            if self._client is None:
                self._client, self.problem, self._logged = client, _SILENT, ""
                self.count += 1
                client.on_log = None  # paho would word every packet for it
                log.info("%s is connected to the broker", self._key.name)
            self.answered_at = sent_at
            if self._broken.wait(_PROBE_EVERY_S):
                return

    def _probe(self, client: mqtt.Client, patience_s: float) -> bool:
        """Unlike a ping, it also tells whether this key still has its rights."""
        number = client.publish(Topics(self._key.ward.id).probe(self._key.name), qos=1).mid
        with self._answered:
            self._answered.wait_for(
                lambda: number in self._answers or self._broken.is_set(), patience_s
            )
            return number in self._answers

    def _break(self, problem: str) -> None:
        """The first cause is the one that is kept."""
        with self._answered:
            if not self._broken.is_set():
                self.problem = problem
                self._broken.set()
            self._answered.notify_all()

    def _new_client(self) -> mqtt.Client:
        self._answers.clear()
        self._tls = self._tls or self._key.tls()
        # Whoever could guess a client's id could evict it.
        client = mqtt.Client(
            CallbackAPIVersion.VERSION2,
            client_id=f"{self._key.name}-{secrets.token_hex(12)}",
            protocol=mqtt.MQTTv5,
            reconnect_on_failure=False,
        )
        client.tls_set_context(self._tls)
        client.connect_timeout = 3.0
        client.on_connect = self._on_connect
        client.on_publish = self._on_publish
        client.on_message = lambda _c, _u, m: self._receive(m.topic, bytes(m.payload), m.retain)
        client.on_disconnect = self._on_disconnect
        client.on_log = self._on_log
        return client

    def _on_connect(self, _c: Any, _u: Any, _flags: Any, reason: ReasonCode, _p: Any) -> None:
        if reason.is_failure:
            self._break(f"{_REFUSED} ({reason})")
        with self._answered:
            self._answered.notify_all()

    def _on_disconnect(self, _c: Any, _u: Any, _flags: Any, reason: ReasonCode, _p: Any) -> None:
        """A refusal can reset the connection before its cause has been read."""
        if reason == "Keep alive timeout":
            self._break(_SILENT)
        elif self._client:
            self._break("the broker closed the connection")
        else:
            self._break(self.problem if _REFUSED in self.problem else f"{_REFUSED}, or has stopped")

    def _on_publish(self, _c: Any, _u: Any, number: int, reason: ReasonCode, _p: Any) -> None:
        if reason.is_failure:
            self._break(f"{_REFUSED} ({reason})")
            return
        with self._answered:
            self._answers.append(number)
            self._answered.notify_all()

    def _on_log(self, _c: Any, _u: Any, level: int, text: str) -> None:
        """In TLS 1.3 a key is refused after the handshake, and only paho's log tells why."""
        if level == mqtt.MQTT_LOG_ERR and (reason := _refusal(text)):
            self._break(reason)


def _refusal(text: str) -> str:
    return next((reason for words, reason in _REASONS.items() if words in text), "")


def _explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"this key is not for that broker; it may be another ward's ({error.verify_message})"
    if isinstance(error, TimeoutError):
        return _SILENT
    if isinstance(error, OSError):
        return _refusal(str(error)) or f"the broker cannot be reached ({error.strerror or error})"
    return str(error) if isinstance(error, WardError) else f"the connection failed ({error!r})"
