import subprocess
import sys

import pytest

from vcgcore.processes.pairing import WINDOW_KILLED_AFTER_S, WINDOW_SILENT_AFTER_S
from vcgcore.processes.watchdog import MOST_FAILURES, Health, Watchdog


class Rig:
    """Real processes that do nothing, and a clock that the test turns."""

    def __init__(self, **options):
        self.now_s = 0.0
        self.children = []
        self.kills_work = True
        self.dog = Watchdog(self._launch, clock=lambda: self.now_s, **options)
        self.dog.start()

    def _launch(self):
        self.children.append(subprocess.Popen([sys.executable, "-Sc", "input()"], stdin=-1))
        return self.children[-1]

    def hear(self):
        assert self.dog.heard(self.children[-1].pid)

    def after(self, seconds):
        for _ in range(round(10 * seconds)):
            self.now_s += 0.1
            self.dog.check()
            if self.kills_work:  # in no time, on this clock
                for child in self.dog._unreaped:
                    child.wait()
                if self.dog._killed:
                    self.dog.gone(self.dog._killed)
        return self.dog.health


@pytest.fixture
def rig():
    rig = Rig(silent_after_s=WINDOW_SILENT_AFTER_S, kill_after_s=WINDOW_KILLED_AFTER_S, retry_s=60)
    yield rig
    rig.dog.release(0)
    for child in rig.children:
        child.stdin.close()
        assert child.poll() is not None


def test_a_silent_process_alarms_within_four_seconds_and_is_replaced_within_seven(rig):
    assert rig.after(20) is Health.STARTING
    rig.hear()
    assert [rig.after(2), rig.after(2)] == [Health.WELL, Health.SILENT]
    rig.hear()
    assert [rig.after(1), rig.after(6)] == [Health.WELL, Health.RESTARTING]
    assert rig.children[0].wait(30) != 0
    rig.hear()
    assert rig.after(1) is Health.WELL and not rig.dog.heard(1)


def test_a_replacement_waits_for_the_port_and_files_of_the_hung_one_but_not_for_ever(rig):
    rig.hear()
    rig.kills_work = False  # its connection stays open, as when it is stuck in a driver
    assert rig.after(7) is Health.RESTARTING and len(rig.children) == 1
    assert not rig.dog.heard(rig.children[0].pid)
    assert rig.after(2) is Health.RESTARTING and len(rig.children) == 2


def test_a_replacement_counts_as_restarting_until_it_is_ready(rig):
    rig.hear()
    rig.after(7)
    assert rig.dog.heard(rig.children[-1].pid, ready=False) and rig.after(1) is Health.RESTARTING
    rig.hear()
    assert rig.after(1) is Health.WELL


def test_a_sleep_of_the_whole_computer_is_no_failure(rig):
    rig.hear()
    rig.now_s += 3600
    assert rig.dog.check() is Health.WELL


def test_one_that_never_gets_in_touch_is_replaced(rig):
    assert rig.after(41) is Health.RESTARTING and len(rig.children) == 2


def test_a_crash_loop_is_given_up_and_tried_again_only_seldom(rig):
    for _ in range(MOST_FAILURES):
        rig.hear()
        rig.dog.gone(rig.children[-1].pid)
        rig.after(1)
    assert rig.after(55) is Health.GIVEN_UP and len(rig.children) == MOST_FAILURES
    assert rig.after(6) is Health.GIVEN_UP and len(rig.children) == MOST_FAILURES + 1
    rig.hear()
    assert rig.after(1) is Health.WELL


def test_failures_far_apart_are_no_loop(rig):
    for _ in range(MOST_FAILURES + 1):
        rig.now_s += 600
        rig.hear()
        rig.dog.gone(rig.children[-1].pid)
        assert rig.after(0.1) is Health.RESTARTING
