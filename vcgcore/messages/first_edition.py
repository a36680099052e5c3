"""The messages as the first release knows them, for a ward that is updated one computer at a time.

That release skips a field that it does not know, but refuses a whole message for one unknown kind.
So a newer alarm travels under a kind that it knows, with its own title, text and priority.
"""

from dataclasses import replace

from msgspec import structs

from vcgcore.alarms.types import Alarm, AlarmAction, AlarmKind, AlarmLogEntry, AlarmState
from vcgcore.messages.news import Journal, News, Reply, State

# Written out, so that a kind which is added later is never taken for one of them.
_ARRESTS = ("ventricular_fibrillation", "no_beats", "ventricular_tachycardia")
_SHARED = (*_ARRESTS, "ischaemia", "conduction_change", "signal_loss", "lead_off")
EVENT_KINDS = frozenset((*_SHARED, "st_resolution", "posture", "noise", "reference"))
ALARM_KINDS = frozenset(
    (
        *_SHARED,
        *("rate_low", "rate_high", "rhythm_unreadable", "st_unmeasurable"),
        *("monitor_failure", "analysis_failure", "window_failure", "recording_failure"),
        *("ward_link_lost", "hospital_link_down"),
    )
)
_ACTIONS = ("raised", "ended", "acknowledged", "sound_paused", "sound_resumed", "limits_changed")
_ON_STANDBY = "standby"


def known_kind(kind: AlarmKind) -> AlarmKind:
    """The kind itself, or else the least specific of the first edition's."""
    if kind in ALARM_KINDS:
        return kind
    return AlarmKind.MONITOR_FAILURE if kind.technical else AlarmKind.CONDUCTION_CHANGE


def shown_alarms(state: AlarmState) -> dict[AlarmKind, Alarm]:
    """The alarms by the kinds under which they travel. Of two that share one, the more urgent."""
    shown: dict[AlarmKind, Alarm] = {}
    for alarm in state.alarms:
        shown.setdefault(known_kind(alarm.kind), alarm)
    return shown


def in_first_edition(news: News) -> News | None:
    """The same news with nothing that the first release would refuse; None if it has no use."""
    match news:
        case State():
            return _state(news)
        case Journal():
            return structs.replace(
                news,
                events=tuple(event for event in news.events if event.kind in EVENT_KINDS),
                alarm_log=tuple((at, _log_entry(entry)) for at, entry in news.alarm_log),
            )
        case Reply():
            return None
    return news


def _state(state: State) -> State:
    alarms = (replace(alarm, kind=kind) for kind, alarm in shown_alarms(state.alarms).items())
    state = structs.replace(state, alarms=replace(state.alarms, alarms=tuple(alarms)))
    if state.status.arrhythmia not in (None, *EVENT_KINDS):
        state = structs.replace(state, status=replace(state.status, arrhythmia=None))
    if state.alarms.standby and state.heart_rate_bpm is None:  # it says why the numbers are blank
        state = structs.replace(state, rate_reason=_ON_STANDBY, reason=_ON_STANDBY)
    return state


def _log_entry(entry: AlarmLogEntry) -> AlarmLogEntry:
    action = AlarmAction.RAISED if entry.action is AlarmAction.REMINDED else entry.action
    if action not in _ACTIONS:  # a line of the log, which raises nothing
        return AlarmLogEntry(entry.time_s, AlarmAction.LIMITS_CHANGED, entry.text)
    return replace(entry, action=action, kind=entry.kind and known_kind(entry.kind))
