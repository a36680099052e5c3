"""The user's running beds. Each leaves its address in a private folder, and answers for itself."""

import json
import os
import queue
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from vcgcore.alarms.types import Alarm
from vcgcore.folders import running_folder
from vcgcore.messages.local_socket import Address, Channel
from vcgcore.messages.snapshot import Snapshot

_ANSWER_WITHIN_S = 2.0
_RESTARTED_WITHIN_S = 60.0

Status = dict[str, Any]


def status_of(snapshot: Snapshot, window_pid: int | None, *, has_sound: bool) -> Status:
    """What this process's bed answers, and `vcgmon status` prints."""
    path, sounding = snapshot.recording.path, snapshot.alarms.sounding
    return {
        "monitor_pid": os.getpid(),
        "window_pid": window_pid,
        "time_s": round(snapshot.time_s, 3),
        "recording": str(path.absolute()) if path else None,
        "sounding": sounding.name.lower() if sounding and has_sound else None,
        "alarms": list(map(alarm_fields, snapshot.alarms.alarms)),
        "source": snapshot.kind.lower(),
        "standby": snapshot.alarms.standby is not None,
        "phase": snapshot.phase,
        "sound_problem": snapshot.sound_problem or None,
        "links": {outlet.name: outlet.line for outlet in snapshot.outlets},
    }


def alarm_fields(alarm: Alarm) -> dict[str, Any]:
    """An alarm as the commands print it in JSON."""
    return {
        "kind": alarm.kind,
        "priority": alarm.priority.name.lower(),
        "active": alarm.active,
        "acknowledged": alarm.acknowledged,
    }


def enter(address: Address) -> Path | None:
    """None on a full disk, which must not keep a patient from being monitored."""
    try:
        path = running_folder() / f"{address.label}.bed"
        draft = path.with_suffix(".draft")
        draft.touch(mode=0o600)
        draft.write_text(f"{os.getpid()}\n{address.text}", encoding="utf-8")
        return draft.replace(path)
    except OSError:
        return None


def strike(address: Address) -> None:
    with suppress(OSError):
        for path in list(running_folder().glob(f"{address.label}.*")):
            path.unlink()


def _clear(path: Path, address: Address) -> None:
    """A window may be restarting the bed at this address, so only once that would be long over."""
    gone = path.with_suffix(".gone")
    if not gone.exists() or gone.stat().st_mtime < path.stat().st_mtime:
        gone.touch()
    elif time.time() - gone.stat().st_mtime > _RESTARTED_WITHIN_S:
        address.remove()
        strike(address)


def running_beds() -> dict[int, Status | None]:
    """By process. One that does not answer has None; the entries of those that died are cleared."""
    asked: dict[int, tuple[Channel, queue.SimpleQueue[bytes | None]]] = {}
    for path in sorted(running_folder().glob("*.bed")):
        with suppress(OSError, ValueError):
            pid, text = path.read_text(encoding="utf-8").split("\n")
            answers: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
            channel = Channel(answers.put)
            address = Address.from_text(text)
            try:
                channel.connect(address)
            except (ConnectionRefusedError, FileNotFoundError):
                _clear(path, address)
            else:
                asked[int(pid)] = channel, answers
    deadline = time.monotonic() + _ANSWER_WITHIN_S
    beds: dict[int, Status | None] = {}
    for number, (channel, answers) in asked.items():
        try:
            if answer := answers.get(timeout=max(0.0, deadline - time.monotonic())):
                beds[number] = json.loads(answer)
        except queue.Empty:
            beds[number] = None
        channel.close()
    return beds
