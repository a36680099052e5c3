"""The station without a window: one JSON object a line for each bed, once a second."""

import json
import time
from contextlib import closing

from vcgcore.alarms.types import AlarmKind
from vcgcore.bed.registry import alarm_fields
from vcgcore.processes.stopping import StopRequest
from vcgcore.ward.board import Link, Place
from vcgcore.ward.keys import Key
from vcgcore.ward.station import Station

_LOOK_EVERY_S = 0.1
_MISSED_LINES = 60  # nobody can acknowledge here, so an alarm from an outage goes after these


def print_ward(key: Key, stop: StopRequest) -> None:
    with closing(Station(key)) as station:
        due, begun = 0.0, False
        printed: dict[tuple[str, AlarmKind], int] = {}
        while not stop.made:
            time.sleep(_LOOK_EVERY_S)
            places, now = station.look().places, time.monotonic()
            begun = begun or all(place.link is not Link.AWAITED for place in places)
            if begun and now >= due:
                due = due + 1 if now - due < 0.5 else now + 1
                print("".join(f"{line(place)}\n" for place in places), end="", flush=True)
                ended = [(p.name, a.kind) for p in places for a in p.alarms.alarms if not a.active]
                printed = {alarm: printed.get(alarm, 0) + 1 for alarm in ended}
                for (bed, kind), count in printed.items():
                    if count >= _MISSED_LINES:
                        station.forget_missed(bed, [kind])


def line(place: Place) -> str:
    alarms = [alarm_fields(a) | {"text": f"{a.title}: {a.text}"} for a in place.alarms.alarms]
    sounding, standby = place.alarms.sounding, place.alarms.standby
    return json.dumps(
        {
            "bed": place.name,
            "link": Link.IDLE if place.link is Link.AWAITED else place.link,
            "heart_rate_bpm": place.heart_rate_bpm,
            "st_change_uv": place.st_change_uv,
            "standby": standby is not None,
            "standby_place": standby and standby.place,
            "alarms": alarms,
            "sounding": sounding and sounding.name.lower(),
        }
    )
