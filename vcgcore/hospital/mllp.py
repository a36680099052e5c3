"""One MLLP connection: a message goes out, and its acknowledgement is awaited."""

import socket
import ssl
import time
from contextlib import suppress
from dataclasses import dataclass

from vcgcore.errors import VcgError
from vcgcore.hospital.er7 import segments, unescaped
from vcgcore.hospital.receiver import Receiver

CONNECT_WITHIN_S = 5.0

_START, _END = b"\x0b", b"\x1c"
_LONGEST_REPLY_BYTES = 2**20
_LONGEST_REASON = 200
_ACCEPTED = ("AA", "CA")
_REFUSED = {"AE": "error", "CE": "error", "AR": "rejected", "CR": "rejected"}


class LinkError(VcgError):
    """The message may or may not have arrived."""


class HungUp(LinkError):
    """The receiver closed the connection."""


@dataclass(frozen=True)
class Answer:
    refusal: str = ""  # empty if the message was accepted
    may_pass: bool = False  # the refusal may be of the receiver's own fault, and not the message's


class Connection:
    """After a LinkError it must be closed. Only `interrupt` is for other threads."""

    def __init__(self, receiver: Receiver) -> None:
        context, (host, port) = receiver.tls_context(), receiver.host_and_port
        self._received = b""
        try:
            self._socket = socket.create_connection((host, port), CONNECT_WITHIN_S)
            if context:
                self._socket = context.wrap_socket(self._socket, server_hostname=host)
        except OSError as error:
            raise _explained(error) from error

    def send(self, message: str, identifier: str, within_s: float) -> Answer:
        deadline = time.monotonic() + within_s
        try:
            self._socket.settimeout(within_s)
            self._socket.sendall(_START + message.encode() + _END + b"\r")
            while (answer := _answer_to(identifier, self._next_frame(deadline))) is None:
                pass
        except TimeoutError as error:
            raise LinkError(f"no acknowledgement within {within_s:g} s") from error
        except OSError as error:
            raise _explained(error) from error
        return answer

    def interrupt(self) -> None:
        with suppress(OSError):
            socket.socket.shutdown(self._socket, socket.SHUT_RDWR)  # beneath any TLS

    def close(self) -> None:
        self._socket.close()

    def _next_frame(self, deadline: float) -> str:
        while _END not in self._received:
            if len(self._received) > _LONGEST_REPLY_BYTES:
                raise LinkError("its answer is not MLLP")
            if (left_s := deadline - time.monotonic()) <= 0:
                raise TimeoutError
            self._socket.settimeout(left_s)
            if not (more := self._socket.recv(2**16)):
                raise HungUp("it closed the connection without an acknowledgement")
            self._received += more
        frame, _, self._received = self._received.partition(_END)
        return frame.rpartition(_START)[2].decode(errors="replace")


def _answer_to(identifier: str, reply: str) -> Answer | None:
    """None for anything but an acknowledgement of this very message."""
    fields = {name: [name, *rest, *[""] * 8] for name, *rest in reversed(segments(reply))}
    if "MSA" not in fields:
        return None
    code, about, text = (field.strip() for field in fields["MSA"][1:4])
    if code in _ACCEPTED and about == identifier:
        return Answer()
    # A receiver that could not read the header cannot say which message it refuses.
    if code in _REFUSED and about in (identifier, ""):
        if error := fields.get("ERR"):
            text = text or error[8] or error[7] or (error[3] or error[1]).replace("^", " ")
        said = "".join(c if c.isprintable() else " " for c in unescaped(text))[:_LONGEST_REASON]
        return Answer(f"{said.strip() or _REFUSED[code]} ({code})", may_pass=code != "CR")
    return None


def _explained(error: OSError) -> LinkError:
    match error:
        case ssl.SSLCertVerificationError():
            return LinkError(f"its certificate is not trusted: {error.verify_message.rstrip('.')}")
        case (
            ssl.SSLEOFError()
            | ConnectionResetError()
            | ConnectionAbortedError()
            | BrokenPipeError()
        ):
            return HungUp("it closed the connection")
        case ssl.SSLError():
            return LinkError(f"TLS failed: {str(error.reason).replace('_', ' ').lower()}")
        case socket.gaierror():
            return LinkError("its name is not known")
        case ConnectionRefusedError():
            return LinkError("nothing is listening there")
        case TimeoutError():
            return LinkError("it does not answer")
    return LinkError(str(error.strerror or error).lower())
