"""Other people's code as the judge: hl7apy, python-hl7's MLLP server and two FHIR validators."""

import asyncio
import json
import threading

import fhirkit
import hl7
from fhir.resources.R4B.bundle import Bundle
from hl7.mllp import start_hl7_server
from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.parser import parse_message

PATIENCE_S = 60


def validate_hl7(text):
    """hl7apy has no R40 in v2.6. Its segments are those of R01."""
    as_r01 = text.replace("ORU^R40^ORU_R40", "ORU^R01^ORU_R01", 1)
    assert parse_message(as_r01, validation_level=VALIDATION_LEVEL.STRICT).validate()


def validated_bundle(path):
    assert not list(map(str, fhirkit.validate(path.read_bytes())))
    Bundle.model_validate_json(path.read_bytes())
    return json.loads(path.read_bytes())


class Parsed:
    """A message as python-hl7 reads it."""

    def __init__(self, text):
        self.text, self.message = text, hl7.parse(text)
        self.identifier, self.trigger = self["MSH.10"], self["MSH.9.1.2"]

    def __getitem__(self, place):
        try:
            return self.message[place]
        except IndexError:
            return ""

    @property
    def segment_names(self):
        return [str(segment[0]) for segment in self.message]

    @property
    def values(self):
        """By OBX-3's code."""
        numbers = range(1, len(self.message.segments("OBX")) + 1)
        return {self[f"OBX{n}.3"]: self[f"OBX{n}.5"] for n in numbers if self[f"OBX{n}.11"] != "X"}

    @property
    def alert(self):
        """Its event, phase and state."""
        code = next(code for code in self.values if code != "elapsed_s")
        event = self.values[code] if code == "196616" else code
        return event, self.values["68481"], self.values["68482"]

    @property
    def places(self):
        """Each OBX-4, as numbers."""
        return [[int(n) for n in str(row[4]).split(".")] for row in self.message.segments("OBX")]

    @property
    def parent(self):
        return self["OBR.29.1.2.1"]


def messages_in(path):
    return [Parsed(text) for text in hl7.split_file(path.read_bytes().decode())]


def accept(message):
    return message.message.create_ack("AA")


class Hospital:
    """python-hl7's server on loopback. `answer` gives an acknowledgement, or None to hang up."""

    def __init__(self, answer=accept, ssl=None, one_per_connection=False):
        self.answer, self.received, self.port = answer, [], 0
        self._ssl, self._one_per_connection = ssl, one_per_connection
        self._writers = []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.up()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.down()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    @property
    def address(self):
        return f"127.0.0.1:{self.port}"

    @property
    def alerts(self):
        return [message for message in self.received if message.trigger == "R40"]

    @property
    def observations(self):
        return [message for message in self.received if message.trigger == "R01"]

    def up(self):
        options = {"encoding": "utf-8", "ssl": self._ssl}
        self._server = self._run(start_hl7_server(self._serve, "127.0.0.1", self.port, **options))
        self.port = self._server.sockets[0].getsockname()[1]

    def down(self):
        async def stop():
            self._server.close()
            for writer in self._writers:
                writer.transport.abort()
            others = asyncio.all_tasks() - {asyncio.current_task()}
            if others:
                await asyncio.wait(others, timeout=1)

        self._run(stop())

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(PATIENCE_S)

    async def _serve(self, reader, writer):
        self._writers.append(writer)
        try:
            while True:
                message = Parsed((await reader.readblock()).decode())
                self.received.append(message)
                if (answer := self.answer(message)) is None:
                    break
                if answer:
                    writer.writeblock(str(answer).encode())
                    await writer.drain()
                if self._one_per_connection:
                    break
        except (asyncio.IncompleteReadError, OSError):
            pass
        finally:
            writer.close()
