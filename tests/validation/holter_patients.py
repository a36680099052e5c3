"""ST alarms per bed-day on Holter recordings, and real episode courses added to their beats."""

import csv
from collections import Counter
from functools import cache
from itertools import chain

import numpy as np
from scipy.spatial.transform import Rotation

from tests import semisynthetic as semi
from tests.running import run
from tests.validation import patients
from tests.validation.set_aside import is_set_aside
from tests.validation.tables import table
from vcgcore import Engine
from vcgcore.leads.names import EIGHT_LEADS, XYZ
from vcgcore.leads.system import dipole_vectors
from vcgcore.results import BEAT_TIME_MS

# Model-labelled as real ST change, from one look at trends and beats; stdb's are documented.
LOOK_REAL = {"afpdb": ("p38", "t81"), "svdb": ("805", "870"), "stdb": ("324", "326")}
KINDS = ("ischaemia", "st_deviation")
QRS_UV = 1500
ONSET_S = 120
_PLANE = Rotation.from_rotvec([30, -35, 20], degrees=True).as_matrix()[:2]


def headers(data, database, aside):
    found = sorted((data / database).glob("*.hea"))
    return [header for header in found if is_set_aside(database, header.stem) == aside]


def read(header, as_plane=False):
    """A record; or its two leads as a tilted plane in X, Y, Z, scaled to a usual QRS."""
    samples_uv, rate_hz, leads = patients.read(header)
    if not as_plane:
        return samples_uv, rate_hz, leads
    pieces_uv = np.nan_to_num(samples_uv[: 300 * rate_hz]).reshape(150, -1, 2)
    pieces_uv = pieces_uv - np.median(pieces_uv, axis=1, keepdims=True)
    qrs_uv = np.median(np.linalg.norm(pieces_uv, axis=2).max(axis=1))
    return samples_uv * (QRS_UV / qrs_uv) @ _PLANE, rate_hz, XYZ


@cache
def analysed(header, as_plane=False):
    """Its length in hours, its events, its beats' times, and its reference."""
    samples_uv, rate_hz, leads = read(header, as_plane)
    result = run(samples_uv, rate_hz=rate_hz, leads=leads)
    times_s = np.array([beat.time_s for beat in result.beats if beat.label != "noise"])
    reference = next((point.reference for point in result.points if point.reference), None)
    return len(samples_uv) / rate_hz / 3600, result.events, times_s, reference


def alarms(chosen, as_plane=False):
    """The hours, and the events by kind, in the records that do not look like real ST change."""
    counts, named = Counter(), []
    for header in chosen:
        if header.stem not in LOOK_REAL[header.parent.name]:
            hours, events, *_ = analysed(header, as_plane)
            counts.update([event.kind for event in events], hours=hours)
            named += [header.stem] * any(event.kind == "ischaemia" for event in events)
    return counts, named


@cache
def courses(data):
    """(rise_s, fall_s, peak_uv) of each European ST-T episode of 150 µV and 90 s or more."""
    with (data / "edb" / "episode_courses.tsv").open() as file:
        keys = ("start_s", "peak_s", "end_s", "peak_uv")
        rows = [[float(row[key]) for key in keys] for row in csv.DictReader(file, delimiter="\t")]
    kept = [row for row in rows if abs(row[3]) >= 150 and row[2] - row[0] >= 90]
    return [(peak_s - start_s, end_s - peak_s, uv) for start_s, peak_s, end_s, uv in kept]


def course_alarms(header, course, lead):
    """Whether ischaemia alarms when a course is added to the ST segments of one lead.

    The signal ends two minutes after the peak, and a longer rise than it has room for is hastened.
    """
    (samples_uv, rate_hz, leads), (_, _, beats_s, reference) = read(header), analysed(header)
    rise_s, fall_s, peak_uv = course
    peak_s = ONSET_S + min(rise_s, 1400)
    samples_uv = samples_uv[: round((peak_s + min(fall_s + 30, 120)) * rate_hz)].copy()
    time_s = np.arange(len(samples_uv)) / rate_hz
    corners_s = [ONSET_S - 20, ONSET_S, peak_s, peak_s + fall_s, peak_s + fall_s + 20]
    size_uv = np.interp(time_s, corners_s, [0, 50, abs(peak_uv), 50, 0]) * np.sign(peak_uv)
    since_ms = 1000 * (time_s - beats_s[np.maximum(np.searchsorted(beats_s, time_s) - 1, 0)])
    marks = reference.boundaries
    j_ms, t_end_ms = BEAT_TIME_MS[[marks.j_point, marks.t_end or marks.j_point + 140]]
    shape = semi.Source(None, None, 0, j_ms, t_end_ms).st_shape(since_ms)
    samples_uv[:, lead if reference.live[lead] else 1 - lead] += size_uv * shape
    return _alarms_after(ONSET_S, samples_uv, rate_hz, leads)


def _alarms_after(onset_s, samples_uv, rate_hz, leads):
    """Whether ischaemia is first raised after a moment. The rest of the signal is then spared."""
    engine, step = Engine(rate_hz, leads), round(120 * rate_hz)
    blocks = (samples_uv[first : first + step] for first in range(0, len(samples_uv), step))
    outputs = chain(map(engine.push, blocks), map(Engine.finish, [engine]))
    events = (event for output in outputs for event in output.events)
    return any(event.kind == "ischaemia" and event.detected_s > onset_s for event in events)


def slow_elevation(data, name, leads, size_uv, minutes):
    """Whether inferior elevation alarms that takes so many minutes to reach its size in lead II."""
    source, n_samples = semi.source(data, name), (minutes + 5) * 60 * semi.RATE_HZ
    xyz_uv, time_ms = source.repeated(n_samples / semi.RATE_HZ)
    share = semi.ramp(n_samples, 120, minutes * 60) * source.st_shape(time_ms)[:, None]
    xyz_uv += share * np.array([0, size_uv / dipole_vectors(["II"])[0, 1], 0])
    leads_uv = xyz_uv @ dipole_vectors(leads).T
    noise_uv = semi.ward_noise(data, 600 * semi.RATE_HZ, np.random.default_rng(0), len(leads))
    leads_uv += np.resize(np.concatenate([noise_uv, noise_uv[::-1]]), leads_uv.shape)
    return _alarms_after(minutes * 15, leads_uv, semi.RATE_HZ, leads)


def _row(title, chosen, as_plane, target):
    counts, named = alarms(chosen, as_plane)
    rates = (
        f"{24 * counts[kind] / counts['hours']:.1f} ({counts[kind]})"
        for kind in (*KINDS, "posture")
    )
    high, *others = rates
    return title, f"{counts['hours']:.1f}", f"**{high}**", target, *others, ", ".join(named)


def _real_records(data):
    for database, names in LOOK_REAL.items():
        for name in names:
            kinds = {event.kind for event in analysed(data / database / f"{name}.hea")[1]}
            said = next((f"`{kind}`" for kind in KINDS if kind in kinds), "nothing")
            yield f"{database} {name}{' (set aside)' * is_set_aside(database, name)} raises {said}"


def section(data):
    afpdb, svdb = (headers(data, database, aside=True) for database in ("afpdb", "svdb"))
    rows = [
        _row("afpdb, two leads", afpdb, False, "1"),
        _row("afpdb, laid in X, Y, Z", afpdb, True, "3"),
        _row("svdb, two leads", svdb, False, ""),
    ]
    hosts = [header for header in afpdb if analysed(header)[3]]
    caught = [
        course_alarms(hosts[number % len(hosts)], course, number // len(hosts) % 2)
        for number, course in enumerate(courses(data))
    ]
    trials = [(XYZ, 110, 100), (XYZ, 110, 45), (XYZ, 170, 45), (EIGHT_LEADS, 110, 45)]
    slow = [
        slow_elevation(data, name, *trial)
        for name, trial in zip(semi.ptb_names(data)[::6], trials, strict=True)
    ]
    n_caught, share = f"{sum(caught)} of {len(caught)}", f"{100 * np.mean(caught):.0f} %"
    header = ("Per bed-day (count)", "Hours", "Ischaemia", "Target", "ST deviation", "Turns", "In")
    return f"""## Ischaemia alarms in patients set aside

A third of the patients of the PAF Prediction Challenge (afpdb, Moody et al. 2001), the MIT-BIH
Supraventricular Arrhythmia Database (svdb, Greenwald 1990) and the MIT-BIH ST Change Database
(stdb, Albrecht 1983) shaped no part of the method, though it was run on them twice: once before
and once after a change that the other patients called for. These Holters have no ST labels, so
every alarm here counts as false. Ischaemia is a high alarm, an ST deviation a medium one, and a
turn is silent.

{table(header, rows)}

For X, Y, Z, the two leads are laid as a tilted plane and scaled to a QRS of {QRS_UV / 1000:g} mV.
That is the nearest thing that we have to long Frank recordings. Each record lasts about half an
hour and has its own reference, so the drift of a whole day is not tested. With counts this small,
the true rates are uncertain: a few patients raise nearly all false alarms, and
[the other two thirds](#what-each-rule-buys) have more of them in afpdb.

Six records with real ST change are left out of the table: {"; ".join(_real_records(data))}. The
first four are model-labelled as real ST depression, and stdb's have ST elevation.

**{n_caught} real episode courses alarm** ({share}; the target is 95 %). These are the European
ST-T Database's episodes of 150 µV and 90 s or more, drawn straight between their labelled start,
peak and end, and added to one lead of the afpdb patients set aside (semi-synthetic).

**{sum(slow)} of {len(slow)} slow elevations alarm.** Inferior elevation of 1.1 or 1.7 mm takes 45
or 100 minutes to come, on PTB's beats with recorded noise (semi-synthetic).
"""
