"""What the bedside screen says above the trends, the most pressing first."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from vcgcore.alarms.rules import sentence
from vcgcore.alarms.types import AlarmAction, AlarmKind
from vcgcore.messages.snapshot import Snapshot
from vcgcore.results import Event
from vcgcore.review.findings import ARRHYTHMIAS
from vcgcore.simulation import Scenario
from vcgcore.stream import DeviceKind
from vcgmon.bedside.alarm_banner import alarm_colours, headline
from vcgmon.bedside.commands import follow_resolution
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.wording import SOUND_REMEDY, moment_text
from vcgmon.toolkit.notice_bar import Notice, reference_notice
from vcgmon.toolkit.theme import Theme

_WITH_STRIP = {kind.value for kind in ARRHYTHMIAS}  # an alarm has the name of its event
_RECOVERED = {
    AlarmKind.MONITOR_FAILURE: "The monitor failed, and has been running again since {}.",
    AlarmKind.WINDOW_FAILURE: "The screen failed, and was back at {}. Monitoring went on.",
}
_RECOVERY_SHOWN_S = 600.0


def notices(
    monitor: Monitor, theme: Theme, show_moment: Callable[[float], None], *, remote: bool
) -> Iterator[Notice]:
    snapshot = monitor.snapshot
    if snapshot.error:
        yield Notice(f"Monitoring has stopped. {sentence(snapshot.error)}", theme.alarm_medium)
    for place, alarm in enumerate(snapshot.alarms.alarms):
        colour = alarm_colours(theme, alarm.priority)[0]
        if alarm.kind in _WITH_STRIP and (event := _latest(snapshot, alarm.kind)):
            text = f"{headline(alarm)}, from {moment_text(snapshot, event.start_s)}."
            yield Notice(text, colour, {"Show ECG": partial(show_moment, event.start_s)})
        elif place:  # the first is in the banner
            yield Notice(f"{headline(alarm)}: {alarm.text}", colour)
    if finding := snapshot.reference_finding:
        following = snapshot.settings.admitted_with_st_elevation
        notice = reference_notice(finding, following, partial(follow_resolution, monitor))
        yield replace(notice, buttons={}) if remote else notice
    for outlet in snapshot.outlets:
        if not outlet.well and outlet.explanation and not _in_alarm(snapshot, outlet.name):
            yield Notice(sentence(outlet.explanation), theme.alarm_low, dismissible=True)
    yield from _recoveries(snapshot)
    if snapshot.numerics.values and snapshot.point and snapshot.point.caution:
        yield Notice(sentence(snapshot.point.caution))
    if snapshot.link.connected and snapshot.link.message:
        yield Notice(sentence(snapshot.link.message), dismissible=True)
    for warning in snapshot.info.warnings if snapshot.info else ():
        yield Notice(sentence(warning), dismissible=True)
    if snapshot.kind is DeviceKind.LIVE:
        if problem := snapshot.sound_problem:
            text = f"{problem}: alarms cannot be heard{' at the bed' * remote}. {SOUND_REMEDY}"
            yield Notice(text, theme.alarm_low, dismissible=True)
        if monitor.awake.refused:
            text = "The screen cannot be kept awake. Turn off sleep in the system's settings."
            yield Notice(text, dismissible=True)
    if scenario := monitor.scenario:
        time_s = snapshot.time_s % scenario.duration_s
        begun = [chapter for chapter in _chapters(scenario) if chapter[0] <= time_s]
        yield Notice(f"Demo: {max(begun)[1]}")


def _in_alarm(snapshot: Snapshot, outlet: str) -> bool:
    return any(alarm.kind.startswith(outlet) for alarm in snapshot.alarms.alarms)


def _recoveries(snapshot: Snapshot) -> Iterator[Notice]:
    """These alarms end by themselves, maybe before anyone has come."""
    entry = next((e for e in reversed(snapshot.alarm_log) if e.kind in _RECOVERED), None)
    if entry and entry.kind and entry.action is AlarmAction.ENDED:
        when = moment_text(snapshot, entry.time_s)
        if snapshot.time_s - entry.time_s < _RECOVERY_SHOWN_S:
            yield Notice(_RECOVERED[entry.kind].format(when), dismissible=True)


def _latest(snapshot: Snapshot, kind: str) -> Event | None:
    return next((event for event in reversed(snapshot.events) if event.kind == kind), None)


def _chapters(scenario: Scenario) -> Iterator[tuple[float, str]]:
    """What happens to the simulated patient from when, and what to look for."""
    yield -math.inf, "at rest, lying on the back."
    for turn in scenario.turns:
        if turn.posture == "supine":
            yield turn.start_s, "a turn onto the back. The raw trends fall back too."
        else:
            yield (
                turn.start_s,
                "a turn in bed. Raw trends jump, the ST change stays flat: no alarm.",
            )
    for episode in scenario.episodes:
        yield episode.start_s, "ischaemia. The ST change passes its limit, and the alarm follows."
        yield episode.end_s - episode.ramp_s, "recovery. The ST change falls back."
