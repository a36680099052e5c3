"""A real fibrillation through a lossy link, with the bed and the station as real programs."""

import signal
import sys
from contextlib import ExitStack, closing

import pytest
import wfdb

from tests.loudspeaker import Loudspeaker
from tests.program import Program
from tests.validation import rhythm_records
from tests.validation.alarm_runs import with_losses
from tests.ward.rig import Broker, Watcher, key_of, new_ward, until
from vcgcore.ward.board import Link

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs ALSA and signals")
BEFORE_S, SPEED = 30, 2


def write_lossy_fibrillation(data, folder):
    """cudb's cu01 from a little before its onset, after which 20 ms of every 100 ms are lost."""
    record = rhythm_records.read(data, "cudb", "cu01m")
    first = round((record.fibrillation[0][0] - BEFORE_S) * record.rate_hz)
    lossy_uv = with_losses(record.signal_uv[first:], record.rate_hz, BEFORE_S, 0.02, 0.1)
    wfdb.wrsamp("lossy", record.rate_hz, ["uV"], ["II"], lossy_uv, fmt=["16"], write_dir=folder)
    return folder / "lossy.hea"


def test_it_sounds_at_bed_and_station_and_still_alarms_after_sigterm(data, tmp_path):
    ward, replay = new_ward(tmp_path / "ward", 1), write_lossy_fibrillation(data, tmp_path)
    with ExitStack() as stack:

        def start(name, *arguments):
            (tmp_path / name).mkdir()
            speaker = Loudspeaker(tmp_path / name)
            environment = speaker.environment | {"VCGMON_NO_OPENGL": "1"}
            program = Program(*arguments, "--ward", ward.key_path(name), environment=environment)
            return stack.enter_context(program), speaker

        stack.enter_context(Broker(ward.path))
        board = stack.enter_context(closing(Watcher(key_of(ward, "station"))))
        _, at_station = start("station", "central")
        bed, at_bed = start("bed-1", "--replay", replay, "--speed", SPEED)

        def names_the_danger(alarms):
            return {"ventricular_fibrillation", "rhythm_unreadable"} & set(alarms)

        board.until(lambda place: place.link is Link.LIVE)
        at_bed.forget()
        at_station.forget()
        bed.wait(lambda now: names_the_danger(alarm["kind"] for alarm in now["alarms"]))
        board.until(lambda place: names_the_danger(alarm.kind for alarm in place.alarms.alarms))
        until(lambda: at_bed.heard() and at_station.heard(), 90)

        before = board.place().alarms.sounding
        since = len(board.boards)
        bed.keeper.send_signal(signal.SIGTERM)
        bed.end()
        board.until(lambda place: place.link is Link.LOST)
        at_station.forget()
        until(lambda: max(at_station.heard(), default=0) >= before, 90)
        assert [place for place in board.history(since=since) if not place.alarms.sounding] == []
        assert board.place().alarms.sounding >= before
