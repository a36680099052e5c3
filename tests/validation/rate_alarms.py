"""Rate alarms against the experts' verdicts in the PhysioNet Challenge 2015."""

import csv
from collections import Counter

from tests.validation.alarm_runs import engine_outputs, raised_alarms
from tests.validation.tables import table
from vcgcore.alarms.types import AlarmKind

DATABASE = "challenge2015-rate"
KINDS = {"Bradycardia": AlarmKind.RATE_LOW, "Tachycardia": AlarmKind.RATE_HIGH}
ALARM_S, CAUSE_S, LATE_S = 60.0, 10.0, 2.0  # the commercial monitor's alarm, and our allowance


def verdicts(data):
    """For each record: its name, the commercial monitor's alarm, and whether that was true."""
    with (data / DATABASE / "alarms.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        return [(row["record"], row["alarm"], row["true"] == "1") for row in rows]


def is_repeated(data, name, alarm):
    return any(
        a.kind is KINDS[alarm] and a.start_s <= ALARM_S + LATE_S and a.end_s >= ALARM_S - CAUSE_S
        for a in raised_alarms(engine_outputs(data, DATABASE, name))
    )


def tally(data, chosen):
    """How many alarms were repeated, and how many there are, by alarm and verdict."""
    repeated = Counter((a, true) for name, a, true in chosen if is_repeated(data, name, a))
    return repeated, Counter((alarm, true) for _, alarm, true in chosen)


def section(data):
    repeated, total = tally(data, verdicts(data))
    rows = [
        [
            f"Extreme {alarm.lower()}",
            *(f"{repeated[alarm, true]} of {total[alarm, true]}" for true in (True, False)),
        ]
        for alarm in KINDS
    ]
    return f"""## Rate alarms

These are {total.total()} alarms of intensive-care monitors, which experts judged true or false
(PhysioNet Challenge 2015; Clifford et al. 2015). One counts as repeated if our rate alarm of the
same side, at the default limits, held in the {CAUSE_S:g} s before it or came within {LATE_S:g} s
after it. The meter and the shortest delay were chosen on these records. Our limits of 45 and
130 bpm are inside the challenge's 40 and 140, so a repeated false alarm need not be false for us.

{table(["Commercial alarm", "True alarms repeated", "False alarms repeated"], rows)}
"""
