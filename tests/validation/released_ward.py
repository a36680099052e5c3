"""Prints which promises of the stateful alarm test the logic of commit 1b12972 breaks.

alarm_proof.py runs it with that commit's `vcgcore` first on the path.
"""

import json
from types import SimpleNamespace

from hypothesis import HealthCheck, Phase, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.alarms.small_ward import SmallWard
from tests.alarms.test_calm_is_earned import CalmIsEarned
from vcgcore.bed import alarms

N_RUNS = 300


class ReleasedWard(SmallWard):
    """Uses the alarms as that release's session did: only once the amplifier was open."""

    _past = None

    def new_alarms(self):
        alarms.time = SimpleNamespace(monotonic=lambda: self.now)
        return alarms.Alarms(self.history(), self.log.append)

    def resume(self, past, after_failure):
        self._past = past, after_failure

    def await_amplifier(self):
        pass

    def open_amplifier(self):
        if self._past:
            past, after_failure = self._past
            self.alarms = alarms.Alarms(past, self.log.append)
            if after_failure:
                self.alarms.recover(self.now, self.now)
        self.phase = type(self.phase).RUNNING

    def conclude(self, output):
        self.alarms.observe(self.status, output, self.now)

    def begin_standby(self, duration_s):
        return False


def are_kept(promises, ward_type):
    machine = type("Chosen", (CalmIsEarned,), {"ward_type": ward_type, "promises": promises})
    search = settings(
        max_examples=N_RUNS,
        stateful_step_count=25,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    try:
        run_state_machine_as_test(machine, settings=search)
    except AssertionError:
        return False
    return True


if __name__ == "__main__":
    print(json.dumps({name: are_kept([name], ReleasedWard) for name in CalmIsEarned.promises}))
