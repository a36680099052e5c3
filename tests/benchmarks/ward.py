"""A central station at 1920x1080 with 32 beds, and then one Mosquitto with 8 such wards and their
stations without windows, all on loopback. Every bed has its own TLS connection, and repeats the
messages of one real bed with a simulated 12-lead patient; the 256 use a leaner MQTT client. Alarms
are put into those messages at random moments, and timed from there; a bed takes up to 80 ms more to
notice its own."""

import gc
import os
import random
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from itertools import pairwise
from pathlib import Path

import psutil
from msgspec.structs import replace

from tests.benchmarks import bare_mqtt
from tests.ward.rig import HOST, Broker, Relay, free_port, key_of, new_ward, until
from vcgcore.alarms.types import Alarm, AlarmKind, AlarmState, Priority
from vcgcore.bed.bed import Bed, Viewer
from vcgcore.bed.session import Session
from vcgcore.devices.replay import ReplayDevice
from vcgcore.messages.local_socket import Address
from vcgcore.messages.news import State, Sweep
from vcgcore.processes.launch import launch
from vcgcore.simulation import demo_patient
from vcgcore.stream import DeviceKind, Patient
from vcgcore.ward import broker, outlet
from vcgcore.ward.authority import Authority
from vcgcore.ward.board import Link
from vcgcore.ward.folder import WardFolder
from vcgcore.ward.outlet import WardOutlet
from vcgcore.ward.station import Station

BEDS, WARDS = 32, 8
HISTORY_S = 600.0
WATCHED_S = 20.0
ALARM_S = 2.0
QUIET_S = (1.0, 3.0)
_ROOT = Path(__file__).parents[2]


class _Twin:
    """One of the beds that repeat a real one. The text of its alarm is when it was raised."""

    def __init__(self, bed, key):
        self._bed = bed
        self._viewer = Viewer(self.deliver, near=False, wants_sweep=False)  # see `serve_beds`
        self._random = random.Random(key.name)
        self._raised_at = time.monotonic() + self._random.uniform(*QUIET_S)
        self._alarms, self._last_state, self._number = AlarmState(), None, 0
        self._mutex = threading.RLock()
        self.outlet = WardOutlet(key)
        self.outlet.open(self)
        bed.add_viewer(self._viewer)

    def send(self, order):
        return self._bed.obey(order, self._viewer)

    def show(self, *_, **__):
        pass

    alarm = show

    def tick(self, now):
        alarms = AlarmState()
        if now > self._raised_at + ALARM_S:
            self._raised_at = now + self._random.uniform(*QUIET_S)
        elif now >= self._raised_at:
            if not self._alarms.alarms:
                self._raised_at = now
            alarm = Alarm(
                kind=AlarmKind.ISCHAEMIA,
                priority=Priority.HIGH,
                title="Ischaemia",
                text=repr(self._raised_at),
                since_s=0.0,
            )
            alarms = AlarmState((alarm,), Priority.HIGH)
        if alarms != self._alarms and self._last_state:
            self._alarms = alarms
            self.deliver(self._last_state)

    def deliver(self, message):
        with self._mutex:
            if isinstance(message.news, State):
                self._last_state = message
                message = replace(message, news=replace(message.news, alarms=self._alarms))
            self._number += 1
            self.outlet.deliver(replace(message, number=self._number))


def serve_beds(history_s, relay_port, paths):
    """Until the input ends. The first bed goes by way of the relay, if there is one."""
    if len(paths) > 1:
        outlet.Connection = bare_mqtt.BareConnection
    file = demo_patient(duration_s=86400.0)
    device = ReplayDevice(file, DeviceKind.SIMULATED, 200.0 if history_s else 1.0)
    bed = Bed(Session(device, patient=Patient(name="Simulated patient")))
    bed.start()
    until(lambda: bed.snapshot.time_s > history_s, 120)
    device.speed = 1.0
    names = [(f, k.name) for f in map(WardFolder, paths) for k in f.keys if k.name != "station"]
    twins = [_Twin(bed, key_of(*name, relay_port * (n == 0))) for n, name in enumerate(names)]

    def share_sweep(message):
        if isinstance(message.news, Sweep):
            for twin in twins:
                twin.deliver(message)

    bed.add_viewer(Viewer(share_sweep, near=False))
    reader = threading.Thread(target=sys.stdin.read, daemon=True)
    reader.start()
    while reader.is_alive():
        time.sleep(0.05)
        bare_mqtt.serve()
        for twin in twins:
            twin.tick(time.monotonic())
    bed.close()


@contextmanager
def beds_of(folders, history_s=0.0, relay_port=0):
    arguments = [history_s, relay_port, *(folder.path for folder in folders)]
    command = [sys.executable, "-m", "tests.benchmarks.ward", *map(str, arguments)]
    with subprocess.Popen(command, cwd=_ROOT, stdin=subprocess.PIPE):
        yield


class _Delays:
    def __init__(self):
        self._since, self._delays_s, self.lost = time.monotonic(), {}, set()

    def note(self, place, ward=0):
        if place.link is not Link.LIVE:
            self.lost.add((ward, place.name))
        for alarm in place.alarms.alarms:
            if alarm.text[0].isdigit() and (raised_at := float(alarm.text)) > self._since:
                delay_s = time.monotonic() - raised_at
                self._delays_s.setdefault((ward, place.name, raised_at), delay_s)

    def __str__(self):
        delays_s = list(self._delays_s.values())
        if len(delays_s) < 2:
            return "no alarms arrived"
        p99_s = statistics.quantiles(delays_s, n=100, method="inclusive")[-1]
        return f"{1000 * p99_s:.0f} ms, of {len(delays_s)} alarms"


def _processor_s(*processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def _frames(window, seconds, each=lambda: False):
    """The clock and the GUI thread's processor time at each frame, until `each` is true."""
    from PySide6.QtCore import QEventLoop, Qt, QTimer

    loop, deadline, frames = QEventLoop(), time.monotonic() + seconds, []

    def note():
        frames.append((time.monotonic(), time.thread_time()))
        if each() or time.monotonic() > deadline:
            loop.quit()

    timer = QTimer(window, interval=10, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(note)
    timer.start()
    loop.exec()
    timer.stop()
    return frames


def _longest(frames):
    wall, processor = (max(b[i] - a[i] for a, b in pairwise(frames)) for i in (0, 1))
    return f"{1000 * wall:.0f} ms ({1000 * processor:.0f} ms of processor time)"


@contextmanager
def station_window(ward):
    """The real window in this process, with its real sentinel."""
    from vcgmon.central.feed import Feed
    from vcgmon.central.notes import ADDRESS
    from vcgmon.central.window import StationWindow, warm_up

    key, address = key_of(ward, "station"), Address.new()
    command = ["central", "--ward", str(key.path), "--part", "sentinel"]
    with ExitStack() as stack:
        stack.callback(address.remove)
        feed = Feed(key, address, lambda: launch(command, {ADDRESS: address.text}))
        stack.enter_context(closing(feed))
        warm_up()
        stack.callback(gc.unfreeze)
        window = StationWindow(feed)
        stack.callback(window.shut_down)
        window.setGeometry(window.screen().availableGeometry())
        window.show()
        yield window, feed


def _one_ward(path):
    ward = new_ward(path, BEDS)
    with ExitStack() as stack:
        stack.enter_context(Broker(ward.path))
        relay = stack.enter_context(Relay(ward.ward.port))
        stack.enter_context(beds_of([ward], HISTORY_S, relay.port))
        window, feed = stack.enter_context(station_window(ward))
        tiles = window.overview.tiles
        _frames(window, 60, lambda: tiles and all(tile.sweep.lead for tile in tiles.values()))
        _frames(window, 2)
        station, delays = (psutil.Process(), psutil.Process(feed.watchdog.pid)), _Delays()

        def look():
            for tile in tiles.values():
                delays.note(tile.place)

        before = _processor_s(*station), relay.bytes_up, relay.bytes_down
        frames = _frames(window, WATCHED_S, look)
        now = _processor_s(*station), relay.bytes_up, relay.bytes_down
        load, up, down = ((b - a) / WATCHED_S for a, b in zip(before, now, strict=True))
        actions = [lambda: window.open_bed("bed-1"), lambda: window.open_bed("bed-2")]
        actions, began = [*actions, window.show_ward], time.monotonic()

        def click():
            if actions and time.monotonic() - began > 9.5 - 3 * len(actions):
                actions.pop(0)()

        opening = _frames(window, 8.5, click)
    return [
        ("32 beds: alarm to its tile, 99th centile", str(delays), "1 s"),
        ("Beds that were lost meanwhile", str(len(delays.lost)), "0"),
        ("The station's processor load, both processes", f"{load:.2f} of a core", "0.5"),
        ("Its longest stall", _longest(frames), "100 ms"),
        ("The same while opening two beds and going back", _longest(opening), "100 ms"),
        ("A bed sends and receives, with TLS", f"{up / 1000:.1f} and {down / 1000:.1f} kB/s", ""),
    ]


def _hospital(path):
    """The wards share a broker, as docs/ward.md describes."""
    authority, port = Authority.new("hospital"), free_port()
    path.mkdir()
    (path / "hospital.crt").write_bytes(authority.certificate_pem)
    (path / broker.IDENTITY).write_bytes(authority.issue_to_broker(HOST))
    (path / broker.CONFIGURATION).write_text(broker.configuration(HOST, port))
    wards = [
        new_ward(path / f"ward-{n}", BEDS, port, broker_authority=path / "hospital.crt")
        for n in range(WARDS)
    ]
    for name in (broker.AUTHORITY, broker.REVOKED, broker.RIGHTS):
        (path / name).write_bytes(b"".join((ward.path / name).read_bytes() for ward in wards))
    with ExitStack() as stack:
        server = stack.enter_context(Broker(path)).process
        stack.enter_context(beds_of(wards))
        stations = [stack.enter_context(closing(Station(key_of(w, "station")))) for w in wards]

        def watch(seconds):
            delays, deadline = _Delays(), time.monotonic() + seconds
            while time.monotonic() < deadline:
                time.sleep(0.1)
                for number, station in enumerate(stations):
                    for place in station.look().places:
                        delays.note(place, number)
            return delays

        for _ in range(10):  # until all have connected
            if not watch(2).lost:
                break
        before, delays = _processor_s(server), watch(WATCHED_S)
        load, memory_mb = (
            (_processor_s(server) - before) / WATCHED_S,
            server.memory_info().rss / 1e6,
        )
    return [
        ("256 beds and 8 stations: the broker", f"{load:.2f} of a core, {memory_mb:.0f} MB", ""),
        ("Alarm to its station, 99th centile, with all on this computer", str(delays), ""),
        ("Beds that were lost meanwhile", str(len(delays.lost)), "0"),
    ]


def run() -> list[tuple[str, str, str]]:
    from vcgmon.shell.application import qt_application

    _application = qt_application()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["VCGMON_HOME"] = folder
        return _one_ward(Path(folder, "ward")) + _hospital(Path(folder, "hospital"))


if __name__ == "__main__":
    serve_beds(float(sys.argv[1]), int(sys.argv[2]), list(map(Path, sys.argv[3:])))
