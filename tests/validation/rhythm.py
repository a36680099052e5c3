"""Arrest alarms against the labels of vfdb, cudb, MIT-BIH and the PhysioNet Challenge 2015.

Each record is analysed by a network that was trained without its half of the patients.
"""

from collections import Counter
from dataclasses import replace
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


def analyse(record, blind=True):
    path = blind_weights_path(record.half) if blind else network.WEIGHTS_PATH
    weights = network.load_weights(path)
    with patch.object(network, "shipped_weights", lambda: weights):
        engine = Engine(record.rate_hz, record.leads)
    outputs, history = [engine.push(record.signal_uv), engine.finish()], AlarmHistory()
    for output in outputs:
        history.add(output)
    return Analysed(record, collect(outputs), history.close())


def without_signals(each):
    """The signals and averages of a whole database would fill the memory."""
    record, result, alarms = each
    points = [replace(point, beat=None, reference=None) for point in result.points]
    record = replace(record, signal_uv=np.empty((len(record.signal_uv), 0)))
    return Analysed(record, result._replace(points=points), alarms)


@cache
def analysed(data, database):
    return [without_signals(analyse(each)) for each in rhythm_records.records(data, database)]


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
    arrests = [event for event in each.result.events if event.kind in KINDS.values()]
    unnamed = [
        point
        for point in inside
        if 0 < point.values.get("heart_rate_bpm", 0) <= 130
        and not any(e.start_s < point.end_s and point.start_s < e.end_s for e in arrests)
    ]
    rated = len(list(filter(None, rates)))
    return Counter(points=len(rates), rated=rated, calm=len(calm), unnamed=len(unnamed))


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


def false_tachycardias(each):
    runs = [(a, b) for a, b, name in each.record.rhythms if name in ("VT", "VFL")]
    events = each.result.of_kind(VT)
    return [e for e in events if not any(e.start_s < b and a < e.end_s for a, b in runs)]


def false_in_sinus_rhythm(each):
    """The tachycardias and fibrillations that lie wholly in a supraventricular rhythm."""
    calm = [(a, b) for a, b, name in each.record.rhythms if name in ("N", "NSR", "NOD")]
    events = each.result.of_kind(VT) + each.result.of_kind(VF)
    return [e for e in events if any(a < e.start_s and e.end_s < b for a, b in calm)]


def seconds_in_fibrillation(each):
    """Those labelled, those under any arrest event, and those under one of that name."""
    seconds = Counter()
    for start_s, end_s in each.record.fibrillation:
        seconds["all"] += end_s - start_s
        for event in (event for event in each.result.events if event.kind in KINDS.values()):
            shared_s = max(0, min(end_s, event.end_s) - max(start_s, event.start_s))
            seconds.update(any=shared_s, named=shared_s * (event.kind == VF))
    return seconds


def challenge_counts(records):
    counts = Counter()
    for each in records:
        kind, true = KINDS[each.record.alarm], each.record.alarm_is_true
        for key in (kind, "every"):
            counts[key, true, "all"] += 1
            counts[key, true, "same"] += repeats_the_alarm(each, [kind])
            counts[key, true, "any"] += repeats_the_alarm(each, KINDS.values())
    return counts


def _share(part, whole):
    return f"{part} of {whole} ({100 * part / whole:.0f} %)"


def _challenge_rows(counts):
    def cell(kinds, true):
        same, anyhow, total = (
            sum(counts[kind, true, which] for kind in kinds) for which in ("same", "any", "all")
        )
        return f"{_share(same, total)}; {anyhow} by any of the three names"

    return [
        ["True asystole and fibrillation alarms raised", cell([ASYSTOLE, VF], True), "90 %"],
        ["True tachycardia alarms raised", cell([VT], True), "85 %"],
        ["False alarms of the monitors repeated", cell(["every"], False), "25 %; aim 10 %"],
    ]


def _challenge_score(counts):
    caught, false = (counts["every", true, "same"] for true in (True, False))
    missed = counts["every", True, "all"] - caught
    right = caught + counts["every", False, "all"] - false
    return 100 * right / (right + false + 5 * missed)


def section(data):
    arrests, mitdb = analysed(data, "vfdb") + analysed(data, "cudb"), analysed(data, "mitdb")
    delays = [delay for each in arrests for delay in delays_s(each)]
    rates = sum(map(rates_in_fibrillation, arrests), Counter())
    seconds = sum(map(seconds_in_fibrillation, arrests), Counter())
    counts = challenge_counts(analysed(data, "challenge2015"))
    in_time = f"{sum(delay <= IN_TIME_S for delay in delays)} of {len(delays)}"
    rows = [
        [
            "Fibrillation or flutter of 15 s or more, alarmed within 10 s",
            f"{in_time}; median {np.median(delays):.1f} s, longest {max(delays):.1f} s",
            "all",
        ],
        [
            f"False fibrillation or asystole in {len(mitdb) / 2:g} h of MIT-BIH",
            sum(len(false_arrests(each)) for each in mitdb),
            "0",
        ],
        *_challenge_rows(counts),
    ]
    small = analyse(rhythm_records.read(data, "vfdb", "424"), blind=False)
    covered, named = (100 * seconds[key] / seconds["all"] for key in ("any", "named"))
    tachycardias = sum(len(false_tachycardias(each)) for each in mitdb)
    points, rated, calm = (rates[key] for key in ("points", "rated", "calm"))
    return f"""## Cardiac arrest

{table(["", "Result", "Target"], rows)}

The patients are split in two, and each half is analysed by a [network](rhythm.md) trained on the
other; the shipped one is trained on both. The training and the rules behind the network were chosen
with all these records in view, so expect somewhat less on others. The split is by record, as the
Challenge does not say which records share a patient.

- **Fibrillation** is from vfdb (Greenwald 1986) and cudb (Nolle et al. 1986; its times are inferred
  from a conversion of the labels). Any of the three arrest alarms counts; one already on, as 0 s.
  Arrest events cover {covered:.0f} % of the labelled time, and those of that name {named:.0f} %.
  Published detectors find 96 to 97 % of windows (Li 2014, Figuera 2016).
  Of {points} trend points in fibrillation, {rated} have a heart rate, and {calm} one up to 130
  ({100 * calm / points:.1f} %; the aim is 5 %). Of those, {rates["unnamed"]} lie outside
  every arrest event.
- **MIT-BIH**, tachycardia alarms outside a labelled run: {tachycardias}.
- **A small, noisy ECG**, vfdb/424, has {len(false_in_sinus_rhythm(small))} ventricular events
  that alarm in rhythm labelled normal or junctional, with the shipped network.
- **Intensive-care alarms** are from the PhysioNet Challenge 2015 (Clifford et al. 2015), judged by
  its experts. Ours counts if it is on between 10 s before the commercial monitor's and 2 s after.
  The Challenge's score comes to {_challenge_score(counts):.1f}. Its best real-time entry had 81.4,
  on hidden records, with a pulse wave and with rate alarms too.
"""
