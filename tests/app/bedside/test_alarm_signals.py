"""The limits are those of IEC 60601-1-8."""

import numpy as np
import pytest

from vcgcore.alarms.tones import BURSTS, synthesise
from vcgcore.alarms.types import Alarm, AlarmKind, Priority
from vcgmon.bedside.alarm_banner import AlarmBanner
from vcgmon.toolkit.theme import DARK

RATE_HZ = 48_000


def pulses_ms(priority):
    """The length of each pulse, and of each gap between them."""
    sound = synthesise(BURSTS[priority], RATE_HZ)
    loud = np.abs(sound[: len(sound) // 48 * 48]).reshape(-1, 48).max(axis=1) > 0
    lengths = np.diff(np.flatnonzero(np.diff(loud, prepend=False, append=False)))
    return lengths[::2], lengths[1::2]


def test_high_priority_is_three_pulses_and_two_twice_over():
    pulses, gaps = pulses_ms(Priority.HIGH)
    assert len(pulses) == 10 and all((pulses >= 75) & (pulses <= 200))
    short = gaps[[0, 1, 3, 5, 6, 8]]
    assert all((short >= 50) & (short <= 125))
    assert gaps[[2, 7]] == pytest.approx([2 * short[0] + pulses[0]] * 2, abs=3)
    assert 350 <= gaps[4] <= 1300
    assert 2.5 <= BURSTS[Priority.HIGH].repeat_s - (sum(pulses) + sum(gaps)) / 1000 <= 15


@pytest.mark.parametrize(
    ("priority", "count", "rest_s"), [(Priority.MEDIUM, 3, (2.5, 30)), (Priority.LOW, 1, (15, 99))]
)
def test_lower_priorities_have_fewer_pulses_and_are_never_louder(priority, count, rest_s):
    pulses, gaps = pulses_ms(priority)
    assert len(pulses) == count
    assert all(125 <= length <= 250 for length in (*pulses, *gaps))
    assert rest_s[0] < BURSTS[priority].repeat_s - 1 < rest_s[1]
    own, higher = (np.abs(synthesise(BURSTS[p], RATE_HZ)).max() for p in (priority, priority + 1))
    assert own < higher <= 1


@pytest.mark.parametrize("burst", BURSTS.values())
def test_four_harmonics_lie_within_15_db_of_the_fundamental(burst):
    spectrum = np.abs(np.fft.rfft(synthesise(burst, RATE_HZ)[: RATE_HZ // 10], RATE_HZ))
    assert spectrum.argmax() == pytest.approx(burst.pitch_hz, abs=3) and burst.pitch_hz <= 1000
    harmonics_hz = round(burst.pitch_hz) * np.arange(2, 6)
    assert all((harmonics_hz >= 300) & (harmonics_hz <= 4000))
    assert all(20 * np.log10(spectrum[harmonics_hz] / spectrum.max()) > -15)


def flashes(qtbot, priority, **state):
    """Flashes a second, the share of time lit, and the colour when lit."""
    banner = AlarmBanner(DARK)
    qtbot.addWidget(banner)
    banner.resize(600, 50)
    alarm = Alarm(
        kind=AlarmKind.ISCHAEMIA, priority=priority, title="A", text="", since_s=0, **state
    )
    seen = []
    for frame in range(300):
        banner.show_alarms((alarm,), "", frame / 30)
        seen.append(banner.grab().toImage().pixelColor(580, 25).name())
    lit = np.array(seen) != DARK.panel
    return np.count_nonzero(np.diff(lit)) / 20, lit.mean(), seen[0]


@pytest.mark.parametrize(
    ("priority", "rates_hz", "colour"),
    [
        (Priority.HIGH, (1.4, 2.8), DARK.alarm_high),
        (Priority.MEDIUM, (0.4, 0.8), DARK.alarm_medium),
    ],
)
def test_the_banner_flashes_until_acknowledged(qtbot, priority, rates_hz, colour):
    rate_hz, duty, seen = flashes(qtbot, priority)
    assert rates_hz[0] <= rate_hz <= rates_hz[1] and 0.2 <= duty <= 0.6 and seen == colour
    assert flashes(qtbot, priority, acknowledged=True) == (0, 1, DARK.raised)


def test_low_priority_is_steady_cyan(qtbot):
    assert flashes(qtbot, Priority.LOW) == (0, 1, DARK.alarm_low)
