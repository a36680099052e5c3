"""What the bedside screen says above the trends, the most pressing first."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from vcgcore.alarms.conditions import sentence
from vcgcore.alarms.policy import switched_off_text
from vcgcore.alarms.types import Alarm, AlarmAction, AlarmKind
from vcgcore.messages.snapshot import Snapshot
from vcgcore.simulation import Scenario
from vcgcore.stream import DeviceKind
from vcgmon.bedside import commands, wording
from vcgmon.bedside.alarm_banner import alarm_colours, headline
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.wording import SOUND_REMEDY, moment_text
from vcgmon.toolkit.notice_bar import Notice, reference_notice
from vcgmon.toolkit.theme import Theme

if TYPE_CHECKING:
    from vcgmon.bedside.screen import BedsideScreen

_RECOVERED = {
    AlarmKind.MONITOR_FAILURE: "The monitor failed, and has been running again since {}.",
    AlarmKind.WINDOW_FAILURE: "The screen failed, and was back at {}. Monitoring went on.",
}
_RECOVERY_SHOWN_S = 600.0


def notices(
    monitor: Monitor, theme: Theme, screen: "BedsideScreen", *, remote: bool
) -> Iterator[Notice]:
    snapshot = monitor.snapshot
    if snapshot.error:
        yield Notice(f"Monitoring has stopped. {sentence(snapshot.error)}", theme.alarm_medium)
    if snapshot.kind is DeviceKind.LIVE:
        test = {} if remote else {"Test sound": partial(commands.try_sound, screen, monitor)}
        if problem := snapshot.sound_problem:
            text = f"{problem}: alarms cannot be heard{' at the bed' * remote}. {SOUND_REMEDY}"
            yield Notice(text, theme.alarm_low, test, dismissible=True)
        elif snapshot.sound_caution and not remote:
            yield Notice("Nobody has confirmed that alarms can be heard.", theme.alarm_low, test)
    # The bedside's banner recalls an episode while it is free, and its header has the switches.
    if (remote or snapshot.alarms.alarms) and (episodes := wording.past_episodes(snapshot)):
        show = {"Show": partial(screen.show_event, episodes[0])}
        yield Notice(wording.episodes_text(snapshot), theme.episode, show, dismissible=True)
    if remote and (off := switched_off_text(snapshot.limits)):
        yield Notice(off, theme.alarm_low)
    if finding := snapshot.reference_finding:
        following = snapshot.settings.admitted_with_st_elevation
        notice = reference_notice(finding, following, partial(commands.follow_resolution, monitor))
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
    if snapshot.kind is DeviceKind.LIVE and monitor.awake.refused:
        text = "The screen cannot be kept awake. Turn off sleep in the system's settings."
        yield Notice(text, dismissible=True)
    if scenario := monitor.scenario:
        time_s = snapshot.time_s % scenario.duration_s
        begun = [chapter for chapter in _chapters(scenario) if chapter[0] <= time_s]
        yield Notice(f"Demo: {max(begun)[1]}")


def further_alarms(snapshot: Snapshot, theme: Theme, show: Callable[[Alarm], None]) -> list[Notice]:
    """One line with a button for each alarm that the banner only counts."""
    if not (alarms := snapshot.alarms.alarms[1:]):
        return []
    colour = alarm_colours(theme, max(alarm.priority for alarm in alarms))[0]
    buttons = {headline(alarm): partial(show, alarm) for alarm in alarms}
    return [Notice("Also:", colour, buttons, lists_buttons=True)]


def _in_alarm(snapshot: Snapshot, outlet: str) -> bool:
    return any(alarm.kind.startswith(outlet) for alarm in snapshot.alarms.alarms)


def _recoveries(snapshot: Snapshot) -> Iterator[Notice]:
    """These alarms end by themselves, maybe before anyone has come."""
    entry = next((e for e in reversed(snapshot.alarm_log) if e.kind in _RECOVERED), None)
    if entry and entry.kind and entry.action is AlarmAction.ENDED:
        when = moment_text(snapshot, entry.time_s)
        if snapshot.time_s - entry.time_s < _RECOVERY_SHOWN_S:
            yield Notice(_RECOVERED[entry.kind].format(when), dismissible=True)


def _chapters(scenario: Scenario) -> Iterator[tuple[float, str]]:
    """What happens to the simulated patient from when, and what to look for."""
    yield -math.inf, "at rest, lying on the back."
    for turn in scenario.turns:
        if turn.posture == "supine":
            yield turn.start_s, "a turn onto the back."
        else:
            yield (
                turn.start_s,
                "a turn in bed. The ST change stays flat: no alarm.",
            )
    for episode in scenario.episodes:
        yield episode.start_s, "ischaemia. Click the alarm to see why."
        yield episode.end_s - episode.ramp_s, "recovery. The ST change falls back."
