"""What each rule of the ischaemia watch buys: real records, judged again without it."""

from collections import Counter
from contextlib import nullcontext
from unittest.mock import patch

from tests.running import run
from tests.validation import holter_patients, patients
from tests.validation.tables import table
from vcgcore.events import causes, thresholds, watch

EXCUSES = {
    "The moved PQ level": "moved_zero_level",
    "The turn": "turn",
    "The changed QRS": "changed_qrs",
    "The added QRS area": "activation",
    "The moved J point": "moved_j_point",
    "The heart rate": "heart_rate",
    "The large resting ST": "large_resting_st",
    "Drift": "drift",
}
NUMBERS = {
    "Giving back what a calm step excused": {"UNSURE_SHARE": 0.0},
    "The second lead's support": {"SECOND_LEAD_SHARE": 0.0},
}


def observations(header, as_plane=False):
    """All that the watch is given of a record, so that it alone need be run again."""
    samples_uv, rate_hz, leads = holter_patients.read(header, as_plane)
    seen = []

    def note(state, observation):
        seen.append(observation)
        return state, {}, []

    with patch.object(watch, "step", note):
        points = run(samples_uv, rate_hz=rate_hz, leads=leads).points
    # A record whose raw change never nears the threshold cannot alarm under any rule.
    near = [p for p in points if p.values.get("st_change_raw_uv", 0) > 0.75 * seen[0].threshold_uv]
    is_quiet = len(near) < 2 and len({each.reference.start_s for each in seen}) < 2
    return [] if is_quiet else seen, len(samples_uv) / rate_hz / 3600


def episodes(seen):
    if not seen:
        return []
    state, events = watch.Watch.starting(seen[0].reference, seen[0].rhythm), []
    for observation in seen:
        state, _, found = watch.step(state, observation)
        events += found
    events += state.open_events(seen[0].system, seen[-1].beat.end_s)
    return list({event.key: event for event in events}.values())


def _without(name):
    if name in EXCUSES:
        return patch.object(causes, EXCUSES[name], lambda *_, **__: [])
    return patch.multiple(thresholds, **NUMBERS[name]) if name in NUMBERS else nullcontext()


def _groups(data):
    """By column: the headers, and whether they are laid in X, Y, Z."""
    real = holter_patients.LOOK_REAL
    holters = {db: holter_patients.headers(data, db, aside=False) for db in real}
    calm = {db: [h for h in holters[db] if h.stem not in real[db]] for db in real}
    return {
        "afpdb": (calm["afpdb"], False),
        "afpdb in X, Y, Z": (calm["afpdb"], True),
        "svdb": (calm["svdb"], False),
        "MIT-BIH": (sorted(data.glob("mitdb*/*.hea")), False),
        "labelled": (patients.groups(data)["labelled"], False),
        "real": ([h for db in real for h in holters[db] if h.stem in real[db]], False),
    }


def section(data):
    names = ["Nothing", *EXCUSES, *NUMBERS]
    counts, hours = {name: Counter() for name in names}, Counter()
    for group, (headers, as_plane) in _groups(data).items():
        for header in headers:
            seen, length_h = observations(header, as_plane)
            hours.update({group: length_h, (group, "records"): 1})
            for name in names:
                with _without(name):
                    found = [e for e in episodes(seen) if e.kind in holter_patients.KINDS]
                counts[name].update((group, event.kind) for event in found)
                counts[name][group, "records"] += bool(found)
                if group == "labelled":
                    counts[name].update(patients.alarmed(data, header, found))
    calm = list(_groups(data))[:4]
    rows = [
        (
            name,
            *(f"{each[group, 'ischaemia']} + {each[group, 'st_deviation']}" for group in calm),
            f"{each['found']} of {each['labelled']}",
            f"{each['real', 'records']} of {hours['real', 'records']}",
        )
        for name, each in counts.items()
    ]
    header = (
        "Left out",
        *(f"{group}, {hours[group]:.0f} h" for group in calm),
        "Labelled episodes found",
        "Real records that alarm",
    )
    return f"""### What each rule buys

These are the records that shaped [the method](ischaemia.md), judged again with one rule left out.
The first four columns count ischaemia + ST deviation alarms, all taken as false. The last two are
the European ST-T episodes of a minute or more, and the records above with real ST change.

{table(header, rows)}

Giving back is a safeguard against a wrong anchor, and changes no count here.
"""
