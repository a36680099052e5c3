"""A ward in which some computers still run the first release.

first_edition.gz holds what commit 1b12972's bed told a station about an ischaemic patient. Never
make it again. The other direction runs that commit's own decoder, where git has it.
"""

import gzip
import io
import json
import os
import subprocess
import sys
import tarfile
from dataclasses import replace
from pathlib import Path

import msgspec
import pytest
from msgspec import structs

from vcgcore.alarms.types import (
    Alarm,
    AlarmAction,
    AlarmKind,
    AlarmLogEntry,
    AlarmState,
    Priority,
    Standby,
)
from vcgcore.messages import commands
from vcgcore.messages.codec import decode_message, encode
from vcgcore.messages.first_edition import in_first_edition, shown_alarms
from vcgcore.messages.news import Journal, Reply, State
from vcgcore.messages.view import BedView
from vcgcore.results import Event, EventKind

_READ_AS_RELEASED = """
import json, sys, msgspec
from vcgcore.messages.codec import decode_message, decode_order
from vcgcore.messages.view import BedView
messages, orders = msgspec.msgpack.decode(sys.stdin.buffer.read())
view, shown = BedView(lambda order: None, lost_after_s=1e9), []
for data in messages:
    view.receive(decode_message(data))
    if now := view.snapshot():
        shown += [[alarm.title, int(alarm.priority)] for alarm in now.alarms.alarms]
names = [type(decode_order(order).command).__name__ for order in orders]
print(json.dumps([shown, len(now.alarm_log), names]))
"""


@pytest.fixture
def released_bed():
    """A view of it, and the orders that the view gives."""
    captured = gzip.decompress(Path(__file__).with_name("first_edition.gz").read_bytes())
    messages, orders = list(map(decode_message, msgspec.msgpack.decode(captured))), []
    view = BedView(orders.append, commands.STATION, lost_after_s=1e9)
    answers = []
    for message in messages:
        view.receive(message)
        if isinstance(message.news, State) and not answers:
            answers.append(None)
            view.ask_past(100.0, 10.0, 105.0, lambda *answer: answers.append(answer))
    return view, orders, answers


def test_a_released_bed_is_shown_and_printed(released_bed):
    view, _, answers = released_bed
    now = view.snapshot()
    assert (now.patient.identifier, now.patient.pacemaker, now.standbys) == ("sim-2", False, ())
    assert now.numerics.values["st_change_uv"] == pytest.approx(201.8, abs=0.1)
    assert (now.alarms.alarms[0].kind, now.alarms.sounding) == (AlarmKind.ISCHAEMIA, Priority.HIGH)
    assert [note.text for note in now.notes] == ["Chest pain"] and len(now.trends) == 12
    strip, point = answers[1]
    assert (strip.leads, point.start_s) == (("X", "Y", "Z"), 100)


def test_a_released_bed_is_sent_only_what_it_knows_and_the_user_is_told_of_the_rest(released_bed):
    view, orders, _ = released_bed
    view.send(commands.Acknowledge((AlarmKind.SOUND_FAILURE, AlarmKind.ISCHAEMIA)))
    view.send(commands.Mark("Seen", 5.0))
    assert (orders[-1].command.kinds, orders[-1].ticket) == ((AlarmKind.ISCHAEMIA,), "")
    (told,) = view.take_refusals()
    assert told.startswith("The mark was not saved: this bed's older version")


def alarm_of(kind, priority=Priority.MEDIUM):
    return Alarm(kind=kind, priority=priority, title=kind.name, text="", since_s=1.0)


def test_of_two_alarms_that_travel_as_one_kind_the_more_urgent_is_shown():
    state = AlarmState((alarm_of(AlarmKind.PAUSE), alarm_of(AlarmKind.QTC_HIGH)))
    assert [alarm.kind for alarm in shown_alarms(state).values()] == [AlarmKind.PAUSE]


@pytest.fixture
def released_source(tmp_path):
    command = ["git", "archive", "1b12972", "vcgcore", "resources"]
    try:
        archive = subprocess.run(
            command, cwd=Path(__file__).parents[2], capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("it needs the repository's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        for member in (member for member in tar if member.isfile()):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(tar.extractfile(member).read())
    return tmp_path


def test_the_released_code_reads_a_new_bed_with_every_kind_of_news(
    told, released_source, released_bed
):
    messages = list(map(decode_message, told[1]))
    last = next(message for message in reversed(messages) if isinstance(message.news, State))
    state, after = last.news, last.news.journal_revision
    events = [Event(kind=k, start_s=1.0, end_s=None, detected_s=1.0, text="") for k in EventKind]
    entries = [AlarmLogEntry(1.0, a, "", k, Priority.LOW) for a in AlarmAction for k in AlarmKind]
    numbered = tuple(enumerate(entries, after + 1))
    more = [Journal(after, after + len(entries), tuple(events), (), numbered), Reply("1", "")]
    more += [structs.replace(state, status=replace(state.status, arrhythmia=k)) for k in EventKind]
    for kind in AlarmKind:
        alarms = AlarmState((alarm_of(kind),), Priority.MEDIUM, standby=Standby("CT", 1.0, 60))
        more.append(structs.replace(state, alarms=alarms))
    messages += [structs.replace(last, number=10**6 + n, news=news) for n, news in enumerate(more)]
    sent = [structs.replace(m, news=news) for m in messages if (news := in_first_edition(m.news))]

    view, orders, _ = released_bed
    view.snapshot()
    for command in (commands.Acknowledge(tuple(AlarmKind)), commands.AskEcg(0.0, 10.0, True)):
        view.send(command)

    done = subprocess.run(
        [sys.executable, "-c", _READ_AS_RELEASED],
        input=msgspec.msgpack.encode([list(map(encode, sent)), list(map(encode, orders))]),
        cwd=released_source,
        env=os.environ | {"PYTHONPATH": str(released_source)},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode()
    shown, n_logged, commands_read = json.loads(done.stdout)
    assert shown[-len(AlarmKind) :] == [[kind.name, Priority.MEDIUM] for kind in AlarmKind]
    assert n_logged > len(entries) and commands_read[-2:] == ["Acknowledge", "AskEcg"]
