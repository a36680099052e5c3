"""Prints the table of times to alarm in docs/alarms.md: python -m tests.validation.alarm_times"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tests import synthetic
from tests.data import DATA
from tests.validation import rhythm_records
from tests.validation.alarm_runs import outputs_of, raised_alarms, with_losses
from tests.validation.tables import table
from vcgcore.alarms.findings import ARRESTS
from vcgcore.alarms.policy import POLICIES
from vcgcore.alarms.types import AlarmKind, Priority
from vcgcore.leads.names import XYZ
from vcgcore.simulation import Arrest, Scenario, demo_patient

RATE_HZ = synthetic.RATE_HZ
ONSETS_S = (30.0, 30.9, 31.7, 32.6, 33.4)  # at different phases of the beat and of the analysis
LOSSES_S = {"20 ms of every 100 ms": (0.02, 0.1), "0.3 s of every 0.5 s": (0.3, 0.5)}
_AFTER_S = 25.0


class Case(NamedTuple):
    """`make` gives the signal and the true onset, for an onset near the time that it is given."""

    name: str
    make: Callable
    priority: Priority  # the first alarm of at least this priority counts
    within_s: float = 10.0


def _arrest(stage, losses_s=None):
    def make(onset_s):
        end_s = onset_s + _AFTER_S + 1
        stages_s = [onset_s if index <= stage else end_s for index in range(3)]
        scenario = Scenario(arrests=(Arrest(*stages_s, end_s),), seed=round(10 * onset_s))
        signal_uv = demo_patient(scenario, leads=XYZ).read_uv(0, round((end_s - 1) * RATE_HZ))
        if losses_s:
            signal_uv = with_losses(signal_uv, RATE_HZ, onset_s, *losses_s)
        return signal_uv, onset_s

    return make


def _beats(then_s, after_s=_AFTER_S, shape=None):
    """80 bpm until the onset, which is a beat, and then beats so long after it."""

    def make(onset_s):
        times_s = np.r_[np.arange(onset_s, 0.5, -0.75)[::-1], onset_s + np.asarray(then_s)]
        times_s = times_s[times_s < onset_s + after_s - 0.5]
        shapes = (lambda time_s: shape(time_s - onset_s)) if shape else None
        return synthetic.signal(onset_s + after_s, times_s, shapes), onset_s

    return make


def _rate(rate_bpm):
    return _beats(np.arange(1, 100) * 60 / rate_bpm)


def _st(size_uv):
    shape = synthetic.st_course([0, 1], [0, 1], size_uv * np.array([0.6, 0.8, 0]))
    return _beats(np.arange(1, 200) * 0.75, after_s=110, shape=shape)


def _fault(spoil):
    def make(onset_s):
        signal_uv = _rate(80)(onset_s)[0]
        spoiled_uv = signal_uv[round(onset_s * RATE_HZ) :]
        spoiled_uv[:] = spoil(spoiled_uv, np.random.default_rng(round(10 * onset_s)))
        return signal_uv, onset_s

    return make


_HIGH, _MEDIUM = Priority.HIGH, Priority.MEDIUM
CASES = (
    Case("Fibrillation", _arrest(1), _HIGH),
    Case("Ventricular tachycardia at 180 bpm", _arrest(0), _HIGH),
    Case("Standstill, from the last beat", _beats([]), _HIGH),
    Case("80 to 20 bpm", _rate(20), _HIGH),
    Case("80 to 40 bpm", _rate(40), _MEDIUM),
    Case("80 to 140 bpm", _rate(140), _MEDIUM),
    Case("80 to 180 bpm", _rate(180), _HIGH),
    Case("A pause of 3 s, from its start", _beats(3 + 0.75 * np.arange(50)), _MEDIUM),
    Case("A step of 100 µV in ST", _st(100), _HIGH, within_s=90),
    Case("A step of 300 µV in ST", _st(300), _HIGH, within_s=60),
    *(
        Case(f"{name}, with {words} lost", _arrest(stage, losses_s), _MEDIUM)
        for name, stage in (("Fibrillation", 1), ("Asystole after a shock", 2))
        for words, losses_s in LOSSES_S.items()
    ),
    Case("Full-scale random numbers", _fault(lambda x, r: r.uniform(-2e5, 2e5, x.shape)), _MEDIUM),
    Case("Every lead off", _fault(lambda x, _: x * np.nan), _MEDIUM),
    Case("One lead off", _fault(lambda x, _: x * [np.nan, 1, 1]), Priority.LOW),
)


def _first(alarms, onset_s):
    """The time from the onset to the first alarm after it, and its title."""
    later = [(a.start_s - onset_s, POLICIES[a.kind].title) for a in alarms if a.start_s > onset_s]
    return min(later, default=(math.inf, "none"))


def simulated(case, onset_s):
    signal_uv, onset_s = case.make(onset_s)
    alarms = raised_alarms(outputs_of(signal_uv, RATE_HZ, XYZ))
    return _first([alarm for alarm in alarms if alarm.priority >= case.priority], onset_s)


def real_fibrillation(data, losses_s):
    """For the first long episode of each cudb record, with losses from its onset."""
    kinds = (*ARRESTS, AlarmKind.RHYTHM_UNREADABLE)
    for record in rhythm_records.records(data, "cudb"):
        onsets_s = [start_s for start_s, end_s in record.fibrillation if end_s - start_s >= 30]
        if onsets_s and onsets_s[0] > 60:
            first, last = (round((onsets_s[0] + at_s) * record.rate_hz) for at_s in (-60, 30))
            signal_uv = with_losses(record.signal_uv[first:last], record.rate_hz, 60, *losses_s)
            alarms = raised_alarms(outputs_of(signal_uv, record.rate_hz, record.leads))
            alarms = [alarm for alarm in alarms if alarm.kind in kinds]
            if not any(alarm.start_s <= 60 <= alarm.end_s + 1 for alarm in alarms):
                yield _first(alarms, 60)


def _row(name, results):
    delays_s, titles = zip(*results, strict=True)
    times = f"{np.median(delays_s):.1f} s", f"{max(delays_s):.1f} s"
    return name, " or ".join(sorted(dict.fromkeys(titles), key=titles.count, reverse=True)), *times


def main():
    rows = [_row(case.name, [simulated(case, at_s) for at_s in ONSETS_S]) for case in CASES]
    for words, losses_s in LOSSES_S.items():
        results = list(real_fibrillation(DATA, losses_s))
        rows.append(_row(f"{len(results)} real fibrillations, with {words} lost", results))
    print(table(["Onset of", "First alarm", "Median", "Longest"], rows))


if __name__ == "__main__":
    main()
