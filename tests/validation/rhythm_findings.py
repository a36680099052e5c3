"""The everyday rhythms against the labels of MIT-BIH, cpsc2021, svdb, afpdb and aftdb."""

from collections import Counter
from functools import cache
from itertools import groupby

import numpy as np

from tests.validation import rhythm, rhythm_records
from tests.validation.set_aside import is_set_aside
from tests.validation.tables import table

AF = "atrial_fibrillation"
ONSET_S, IN_TIME_S = 1800.0, 90.0  # afpdb's fibrillation begins about then
UNCLEAR_ONSETS = ("p06", "p10", "p14", "p18", "p22", "p26", "p46")  # brief, or regular
EC13_RATES_BPM = {"aami3a": 80, "aami3b": 60, "aami3d": 90}
EC13_TACHYCARDIAS, EC13_ONSET_S = ("aami4b_h", "aami4b_d"), 30.8
SOUNDING = (AF, "supraventricular_tachycardia", "ventricular_rhythm", "pause", "non_capture")


@cache
def analysed(data, database, set_aside):
    """MIT-BIH is read by the networks that never saw it, and the others by the shipped one."""
    if database == "mitdb":
        return [] if set_aside else rhythm.analysed(data, database)
    names = rhythm_records.names(data, database)
    chosen = [name for name in names if is_set_aside(database, name) == set_aside]
    records = (rhythm_records.read(data, database, name) for name in chosen)
    return [rhythm.without_signals(rhythm.analyse(record, blind=False)) for record in records]


def _within(time_s, spans_s):
    inside = np.zeros(len(time_s), dtype=bool)
    for start_s, end_s in spans_s:
        inside |= (start_s <= time_s) & (time_s < end_s)
    return inside


def fibrillation_seconds(each):
    """Those labelled, those found, and those that are both. Flutter is left out."""
    time_s = np.arange(0.5, each.record.duration_s)
    labelled, flutter = (
        _within(time_s, [(a, b) for a, b, name in each.record.rhythms if name == label])
        for label in ("AFIB", "AFL")
    )
    labelled |= each.record.database == "aftdb"
    found = _within(time_s, [(e.start_s, e.end_s) for e in each.result.of_kind(AF)]) & ~flutter
    return Counter(true=labelled.sum(), found=found.sum(), both=(labelled & found).sum())


def runs(each):
    """Labelled runs of three or more ventricular beats, and how many an event overlaps."""
    events = [event for event in each.result.events if event.kind.startswith("ventricular")]
    counts = Counter()
    for ventricular, group in groupby(each.record.beats, lambda beat: beat[1] in "VE"):
        times_s = [time_s for time_s, _ in group]
        if ventricular and len(times_s) >= 3:
            found = any(e.start_s < times_s[-1] and times_s[0] < e.end_s for e in events)
            counts.update(true=1, both=found)
    labelled_s = np.array([time_s for time_s, symbol in each.record.beats if symbol in "VEF"])
    for event in each.result.of_kind("ventricular_run"):
        count = _within(labelled_s, [(event.start_s - 0.15, event.end_s + 0.15)]).sum()
        counts.update(found=1, right=count >= 3)
    return counts


def pauses(each):
    """Labelled pauses of 3 s or more, those found, and pause events that the labels deny."""
    record, events = each.record, each.result.of_kind("pause")
    beats_s = np.array([time_s for time_s, _ in record.beats])
    lengths_s = np.diff(beats_s)
    middles_s = beats_s[:-1] + lengths_s / 2
    true = (lengths_s >= 3) & ~_within(middles_s, record.fibrillation + record.unreadable)
    found = _within(middles_s, [(event.start_s, event.end_s) for event in events])
    false = len(events) - (found & (lengths_s > 2.4)).sum()
    return Counter(true=true.sum(), both=(true & found).sum(), false=false)


def onset_delays_s(records):
    """From 30 min to the alarm, in each even `p` record but those known to be unclear."""
    return [
        min((alarm.start_s for alarm in each.alarms if alarm.kind == AF), default=np.inf) - ONSET_S
        for each in records
        if (name := each.record.name)[0] == "p" and name not in UNCLEAR_ONSETS
        if int(name[1:3]) % 2 == 0
    ]


def ec13(data, name):
    path = data / "ec13" / f"{name}.csv"
    if not path.exists():
        return rhythm.analyse(rhythm_records.read(data, "ec13", name), blind=False)
    record = rhythm_records.Record("ec13", name, 1000 * np.loadtxt(path)[:, None], 720)
    return rhythm.analyse(record, blind=False)


def _total(measure, records):
    return sum(map(measure, records), Counter())


def _by_time(records):
    if not (total := _total(fibrillation_seconds, records)):
        return ""
    shares = (100 * total["both"] / max(total[key], 1) for key in ("true", "found"))
    return "{:.1f} / {:.1f} %".format(*shares) + f" of {total['true'] / 60:.0f} min"


def _onsets(records):
    delays_s = np.array(onset_delays_s(records))
    return f"{(delays_s <= IN_TIME_S).sum()} of {len(delays_s)}; median {np.median(delays_s):.0f} s"


def _alarms(records, kinds):
    count = sum(alarm.kind in kinds for each in records for alarm in each.alarms)
    return f"{count} in {sum(each.record.duration_s for each in records) / 3600:.1f} h"


def _runs(records):
    total = _total(runs, records)
    text = f"{total['both']} of {total['true']}; {total['right']} of {total['found']} events true"
    return text if records else ""


def _pauses(records):
    total = _total(pauses, records)
    return f"{total['both']} of {total['true']}; {total['false']} false events"


def _column(data, set_aside):
    mitdb, more, cpsc, svdb, afpdb, aftdb = (
        analysed(data, database, set_aside)
        for database in ("mitdb", "mitdb-more", "cpsc2021", "svdb", "afpdb", "aftdb")
    )
    healthy = [each for each in afpdb if each.record.name[0] == "n"]
    return [
        _by_time(cpsc),
        _by_time(mitdb + more),
        _by_time([each for each in mitdb + more if each.record.name != "222"]),
        _by_time(aftdb),
        _onsets(afpdb),
        _alarms(healthy, [AF]),
        _runs(svdb),
        _runs(mitdb + more),
        _pauses(svdb + mitdb + more),
        _alarms(afpdb, SOUNDING[1:]),
        _alarms(afpdb, ["qtc_high"]),
    ]


ROWS = (
    ("Atrial fibrillation by time, cpsc2021", "95 / 95 %"),
    ("The same, MIT-BIH", "95 / 95 %"),
    ("The same, MIT-BIH without record 222", ""),
    ("The same, aftdb's single minutes", ""),
    ("afpdb's onsets alarmed within 90 s", "the clear ones"),
    ("Fibrillation alarms in afpdb's `n` records", "1 in 24 h"),
    ("Ventricular runs that are events, svdb", "80 %"),
    ("The same, MIT-BIH", "80 %"),
    ("Pauses of 3 s or more that are events, svdb and MIT-BIH", "all"),
    ("Alarms of the other everyday rhythms in afpdb, true or not", ""),
    ("QTc alarms in afpdb, true or not", ""),
)


def section(data):
    columns = zip(ROWS, _column(data, True), _column(data, False), strict=True)
    rows = [[label, aside, others, target] for (label, target), aside, others in columns]
    rates = []
    for name, rate_bpm in EC13_RATES_BPM.items():
        each = ec13(data, name)
        shown_bpm = np.nanmean(each.result.column("heart_rate_bpm"))
        rates.append(
            f"{name[4:]} reads {shown_bpm:.0f} for {rate_bpm} with {len(each.alarms)} alarms"
        )
    half_s, double_s = (ec13(data, n).alarms[0].start_s - EC13_ONSET_S for n in EC13_TACHYCARDIAS)
    return f"""## Everyday rhythms

{table(["", "Patients set aside", "The others", "Target"], rows)}

The rules were shaped on the other patients, and then run once on those set aside. Figures by time
are sensitivity / positive predictivity, with flutter left out. MIT-BIH's record 222 changes every
few seconds between flutter, junctional and sinus beats, and much of that is called fibrillation.
afpdb has no labels: its onsets are taken to be at 30 min, and seven that are known to be brief or
regular are left out. Pauses in labelled flutter or unreadable signal are left out too.

Of the ANSI/AAMI EC13 waveforms, {"; ".join(rates)}.
The tachycardia 4b alarms after {half_s:.1f} s at half size and {double_s:.1f} s at double size.
"""
