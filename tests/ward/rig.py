"""A real Mosquitto, beds and stations on loopback, and a relay whose link can be cut."""

import selectors
import signal
import socket
import threading
import time
from dataclasses import replace

import msgspec
import psutil

from tests.bed.rig import HandFedDevice
from tests.windows import needs_tool
from vcgcore.bed.bed import Bed
from vcgcore.bed.session import Session
from vcgcore.stream import DeviceKind
from vcgcore.ward import broker
from vcgcore.ward.folder import WardFolder
from vcgcore.ward.keys import read_key, role_of
from vcgcore.ward.outlet import WardOutlet
from vcgcore.ward.station import Station

HOST = "127.0.0.1"


def free_port():
    with socket.create_server((HOST, 0)) as server:
        return server.getsockname()[1]


def until(condition, within_s=30.0):
    """The first true value of `condition`."""
    deadline = time.monotonic() + within_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"not within {within_s} s"
        time.sleep(0.02)
    return value


def new_ward(path, n_beds=2, port=None, **options):
    return WardFolder.create(path, HOST, port or free_port(), n_beds, **options)


def key_of(folder, name, port=None):
    """With a port, the key leads to a relay or another broker."""
    key = read_key(folder.key_path(name), role_of(name))
    return replace(key, ward=msgspec.structs.replace(key.ward, port=port or key.ward.port))


class Broker:
    def __init__(self, path, command=None):
        needs_tool("mosquitto")
        self._path = path
        self._command = command or [broker.find_mosquitto(), "-c", broker.CONFIGURATION]
        self.start()

    def start(self):
        with (self._path / "stderr.txt").open("a") as log:
            self.process = psutil.Popen(self._command, cwd=self._path, stderr=log)
        try:
            until(lambda: self.process.poll() is not None or self._listens())
            assert self.process.poll() is None, self.log
        except BaseException:
            self.kill()
            raise

    def _listens(self):
        return any(c.status == psutil.CONN_LISTEN for c in self.process.net_connections())

    @property
    def log(self):
        path = self._path / "stderr.txt"
        return path.read_text() if path.exists() else ""

    def reload(self):
        self.process.send_signal(signal.SIGHUP)

    def kill(self):
        if self.process.poll() is None:
            self.process.kill()
            self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


class Relay:
    """While `cut` it passes nothing and closes nothing; then it delivers all that it held back."""

    def __init__(self, to_port):
        self.cut = False
        self.bytes_up = self.bytes_down = 0
        self._to_port = to_port
        self._server = socket.create_server((HOST, 0))
        self.port = self._server.getsockname()[1]
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._server, selectors.EVENT_READ)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        while not self._closing.wait(0.02 if self.cut else 0):
            for ready, _ in self._selector.select(0.05):
                if self.cut:
                    break
                if ready.fileobj is self._server:
                    self._accept()
                elif ready.fileobj.fileno() >= 0:
                    self._pass(ready.fileobj, *ready.data)

    def _accept(self):
        near = self._server.accept()[0]
        try:
            far = socket.create_connection((HOST, self._to_port))
        except OSError:
            near.close()
            return
        for end, other in ((near, far), (far, near)):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._selector.register(end, selectors.EVENT_READ, (other, end is near))

    def _pass(self, source, sink, upwards):
        try:
            data = source.recv(65536)
            sink.sendall(data)
        except OSError:
            data = b""
        self.bytes_up += len(data) * upwards
        self.bytes_down += len(data) * (not upwards)
        if not data:
            for end in (source, sink):
                self._selector.unregister(end)
                end.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        for entry in list(self._selector.get_map().values()):
            entry.fileobj.close()
        self._selector.close()


def start_bed(key, patient=None):
    """A real bed in this process. The test feeds `bed.device`, which is a replay that waits."""
    device = HandFedDevice()
    device.kind = DeviceKind.REPLAY
    bed = Bed(Session(device, patient=patient), [WardOutlet(key)])
    bed.device = device
    bed.start()
    return bed


def kinds(alarms):
    return [alarm.kind for alarm in alarms.alarms]


class Watcher:
    """A real station, which goes on looking while the test waits for something else."""

    def __init__(self, key, relay=None):
        self.station = Station(key, relay)
        self.boards = [self.station.look()]
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        while not self._closing.wait(0.05):
            self.boards.append(self.station.look())

    def place(self, bed="bed-1"):
        return next((place for place in self.boards[-1].places if place.name == bed), None)

    def until(self, condition, bed="bed-1"):
        return until(lambda: (place := self.place(bed)) and condition(place) and place)

    def history(self, bed="bed-1", since=0):
        return [p for board in self.boards[since:] for p in board.places if p.name == bed]

    def close(self):
        self._closing.set()
        self._thread.join()
        self.station.close()
