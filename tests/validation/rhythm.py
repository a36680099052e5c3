"""Arrest alarms against the labels of vfdb, cudb, MIT-BIH and the PhysioNet Challenge 2015.

Each record is analysed by a network that was trained without its half of the patients.
"""

from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from tests.running import collect
from tests.validation import rhythm_records
from tests.validation.rhythm_records import ALARM_CAUSE_S, ALARM_S
from tests.validation.tables import table
from vcgcore import Engine
from vcgcore.alarms.history import AlarmHistory
from vcgcore.alarms.types import Priority
from vcgcore.beats import network

VF, VT, ASYSTOLE = "ventricular_fibrillation", "ventricular_tachycardia", "no_beats"
KINDS = {"Asystole": ASYSTOLE, "Ventricular_Flutter_Fib": VF, "Ventricular_Tachycardia": VT}
LONG_EPISODE_S, IN_TIME_S = 15.0, 10.0
LATE_S = 2.0  # after the commercial monitor's alarm


class Analysed(NamedTuple):
    record: rhythm_records.Record
    result: object
    alarms: list


def blind_weights_path(half):
    """Of the network that never saw this half of the patients."""
    return Path(__file__).with_name(f"network_without_half_{half}.npz")


def analyse(record):
    weights = network.load_weights(blind_weights_path(record.half))
    with patch.object(network, "shipped_weights", lambda: weights):
        engine = Engine(record.rate_hz, record.leads)
    outputs, history = [engine.push(record.signal_uv), engine.finish()], AlarmHistory()
    for output in outputs:
        history.add(output)
    return Analysed(record, collect(outputs), history.close())


def analysed(data, database):
    return map(analyse, rhythm_records.records(data, database))


def raised(alarms, kinds, start_s, end_s):
    return [a for a in alarms if a.kind in kinds and a.start_s <= end_s and a.end_s >= start_s]


def delays_s(each):
    """From the onset of each long episode to an arrest alarm; 0 if one is on already."""
    delays = []
    for start_s, end_s in each.record.fibrillation:
        if end_s - start_s >= LONG_EPISODE_S:
            alarms = raised(each.alarms, KINDS.values(), start_s, end_s)
            assert all(alarm.priority is Priority.HIGH for alarm in alarms)
            delays.append(max(0, min((a.start_s for a in alarms), default=np.inf) - start_s))
    return delays


def rates_in_fibrillation(each):
    """Of the trend points within an episode, how many there are, and how many have a rate."""
    inside = [
        point
        for point in each.result.points
        for start_s, end_s in each.record.fibrillation
        if start_s <= point.start_s and point.end_s <= end_s
    ]
    rates = [point.values.get("heart_rate_bpm") for point in inside]
    calm = [rate for rate in rates if rate and rate <= 130]
    return Counter(points=len(rates), rated=len(list(filter(None, rates))), calm=len(calm))


def false_arrests(each):
    """Asystole with labelled beats under 4 s apart, and fibrillation outside labelled flutter."""
    beats_s = np.array([time_s for time_s, _ in each.record.beats])
    pauses = np.column_stack([beats_s[:-1], beats_s[1:]])[np.diff(beats_s) >= 3.9].tolist()
    return [
        event
        for kind, true in ((VF, each.record.fibrillation), (ASYSTOLE, pauses))
        for event in each.result.of_kind(kind)
        if not any(event.start_s < end_s and start_s < event.end_s for start_s, end_s in true)
    ]


def repeats_the_alarm(each, kinds):
    return bool(raised(each.alarms, kinds, ALARM_S - ALARM_CAUSE_S, ALARM_S + LATE_S))


@cache
def challenge_counts(data):
    counts = Counter()
    for each in analysed(data, "challenge2015"):
        kind, true = KINDS[each.record.alarm], each.record.alarm_is_true
        counts[kind, true, "all"] += 1
        counts[kind, true, "same"] += repeats_the_alarm(each, [kind])
        counts[kind, true, "any"] += repeats_the_alarm(each, KINDS.values())
    return counts


def section(data):
    rows = []
    for database in ("vfdb", "cudb"):
        delays, rates = [], Counter()
        for each in analysed(data, database):
            delays += delays_s(each)
            rates += rates_in_fibrillation(each)
        in_time = f"{sum(delay <= IN_TIME_S for delay in delays)} of {len(delays)}"
        times = [f"{np.median(delays):.1f}", f"{max(delays):.1f}"]
        shown = [f"{rates[key]} of {rates['points']}" for key in ("rated", "calm")]
        rows.append([database, in_time, *times, *shown])
    header = ["Database", "Alarm within 10 s", "Median s", "Longest s"]
    header += ["Trend points with a heart rate", "With one up to 130"]
    false = tachycardias = 0
    for each in analysed(data, "mitdb"):
        false += len(false_arrests(each))
        runs = [(a, b) for a, b, name in each.record.rhythms if name in ("VT", "VFL")]
        for event in each.result.of_kind(VT):
            tachycardias += not any(event.start_s < b and a < event.end_s for a, b in runs)
    counts = challenge_counts(data)
    alarms = [
        [f"`{kind}`"]
        + [
            f"{counts[kind, true, which]} of {counts[kind, true, 'all']}"
            for true in (True, False)
            for which in ("same", "any")
        ]
        for kind in KINDS.values()
    ]
    columns = [
        "True, raised",
        "True, any of the three",
        "False, repeated",
        "False, any of the three",
    ]
    return f"""## Cardiac arrest

The patients are split in two, and each half is analysed by a [network](rhythm.md) trained on the
other. The shipped one is trained on both. The rules that follow the network were set on all of
these records, so expect somewhat less on others.

Fibrillation or flutter of 15 s or more in vfdb (Greenwald 1986) and cudb (Nolle et al. 1986; its
times are inferred from a conversion of the labels). Target: a high-priority alarm within 10 s.

{table(header, rows)}

The 8 h of MIT-BIH raise {false} false alarms of fibrillation or asystole (target: none), and
{tachycardias} of tachycardia outside a labelled run.

Intensive-care alarms of the PhysioNet Challenge 2015 (Clifford et al. 2015), judged by its experts.
Ours counts if it is on between 10 s before the commercial monitor's and 2 s after. Targets: 90 % of
true asystole and fibrillation, 85 % of true tachycardia, and at most a quarter of the false alarms.

{table(["Alarm", *columns], alarms)}
"""
