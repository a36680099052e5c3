"""How often any alarm sounds, per bed-day, on the Holter recordings of afpdb."""

from collections import Counter

from tests.validation import rhythm_records
from tests.validation.alarm_runs import engine_outputs, history_of
from tests.validation.set_aside import is_set_aside
from tests.validation.tables import table
from vcgcore.alarms.machine import AlarmMachine
from vcgcore.alarms.policy import POLICIES
from vcgcore.alarms.types import AlarmKind, AlarmLimits

ANSWER_S = 30
_DAY_S = 86400


def n_calls(history, duration_s):
    """How often a nurse is called who acknowledges whatever has sounded for ANSWER_S."""
    machine, moments = AlarmMachine(AlarmLimits(), lambda _: None), list(history.moments())[::-1]
    conditions, sounded_s, count = [], 0, 0
    for time_s in range(round(duration_s) + 1):
        while moments and moments[-1][0] <= time_s:
            conditions = moments.pop()[1]
            machine.update(conditions, time_s, time_s)
        machine.update(conditions, time_s, time_s)
        sounded_s += bool(machine.state(time_s).sounding)
        count += sounded_s == 1
        if sounded_s > ANSWER_S:
            machine.acknowledge(time_s, time_s)
            sounded_s = 0
    return count


def tally(data, names):
    """The alarms by kind, with the records' seconds and the nurse's calls."""
    counts = Counter()
    for name in names:
        outputs = engine_outputs(data, "afpdb", name)
        duration_s = max(status.time_s for output in outputs for status in output.statuses[-1:])
        history = history_of(outputs)
        alarms = history.close()
        counts.update(alarm.kind for alarm in alarms)
        counts.update(all=len(alarms), seconds=duration_s, calls=n_calls(history, duration_s))
    return counts


def section(data):
    names = rhythm_records.names(data, "afpdb")
    groups = [
        tally(data, [name for name in names if is_set_aside("afpdb", name) == aside])
        for aside in (True, False)
    ]

    def row(title, key):
        return [title, *(f"{g[key] * _DAY_S / g['seconds']:.1f} ({g[key]})" for g in groups)]

    rows = [row("**All audible alarms**", "all")]
    rows += [row(POLICIES[kind].title, kind) for kind in AlarmKind if any(g[kind] for g in groups)]
    rows += [row(f"Calls to a nurse who answers in {ANSWER_S} s, reminders included", "calls")]
    aside_h, other_h = (group["seconds"] / 3600 for group in groups)
    header = ["Per bed-day (count)", f"Set aside, {aside_h:.0f} h", f"Others, {other_h:.0f} h"]
    return f"""## Alarms per bed-day

Every alarm that would sound with the default limits is counted here, true or false, as `analyze`
lists it in alarms.csv. A rise in priority counts again. The recordings are two-lead Holters at
128 Hz from the PAF Prediction Challenge (Moody et al. 2001), and some were chosen because atrial
fibrillation begins in them. Each record lasts about half an hour and starts afresh, so a lasting
finding, such as a long QTc, counts in every record, where a real stay would hear it once.

The patients set aside shaped one rule only. Their first run gave 88.6 alarms a bed-day, of which
66.5 were Lead off, and for that reason a lead that keeps coming off latches as one alarm.

{table(header, rows)}
"""
