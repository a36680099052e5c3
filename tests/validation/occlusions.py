"""The ST and QRS courses of real balloon occlusions, laid on other people's real 12-lead beats."""

import csv
import json
from collections import Counter
from functools import cache, partial
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import wfdb
from scipy.ndimage import median_filter
from scipy.signal import resample_poly

from tests import semisynthetic as semi
from tests.data import DATA
from tests.running import run
from tests.validation.tables import table
from vcgcore.leads.names import EIGHT_LEADS
from vcgcore.leads.transforms import TWELVE_FROM_EIGHT
from vcgcore.resource_files import resource_path
from vcgcore.thorax import occlusions

ARTERIES = {"lad": "LAD", "rca": "RCA", "cir": "LCx"}
TERRITORIES = {
    "LAD": ("anterior", "septal", "apical"),
    "RCA": ("inferior", "posterior"),
    "LCx": ("lateral", "posterior"),
}
REST_S = 60.0
LIMIT_UV = 100.0
STEP_S = 5.0


class Course(NamedTuple):
    name: str
    artery: str  # empty for a control
    inflated_s: tuple
    time_s: np.ndarray
    change_uv: np.ndarray  # (times, EIGHT_LEADS), from the first 15 s
    widening_ms: np.ndarray

    @property
    def passes_s(self):
        """When a lead passes the limit, if one then stays there for a minute; else None."""
        high = np.abs(self.change_uv @ TWELVE_FROM_EIGHT.T).max(axis=1) >= LIMIT_UV
        count = round(60 / STEP_S)
        starts = [i for i in range(len(high) - count + 1) if high[i : i + count].all()]
        return self.time_s[starts[0]] if starts else None

    @property
    def pattern_uv(self):
        """The mean change where it is near its height during the inflation; None if slight."""
        change_uv = median_filter(self.change_uv, (3, 1))
        inflated = np.digitize(self.time_s - REST_S, self.inflated_s) == 1
        size_uv = np.abs(change_uv @ TWELVE_FROM_EIGHT.T).max(axis=1) * inflated
        high = size_uv > max(60, 0.6 * size_uv.max())
        return change_uv[high].mean(axis=0) if high.sum() > 3 else None


def _course(data, name, artery="", inflated_s=()):
    rows = np.genfromtxt(data / "staffiii" / f"{name}.csv", delimiter=",", names=True)
    values = np.array([rows[f"st_{lead.lower()}_uv"] for lead in EIGHT_LEADS] + [rows["qrs_ms"]]).T
    whole = np.isfinite(values).all(axis=1)
    values = values[whole] - np.median(values[whole][:3], axis=0)
    time_s = REST_S + rows["start_s"][whole] + STEP_S / 2
    return Course(name, artery, inflated_s, time_s, values[:, :-1], values[:, -1])


@cache
def courses(data):
    """(occlusion, control) of each patient."""
    with (data / "staffiii" / "occlusions.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    pairs = []
    for row in rows:
        start_s = float(row["inflate_s"])
        inflated_s = start_s, start_s + float(row["duration_s"])
        occlusion = _course(data, row["occlusion"], ARTERIES[row["artery"]], inflated_s)
        pairs.append((occlusion, _course(data, row["control"])))
    return pairs


@cache
def host(data, name):
    record = wfdb.rdrecord(
        str(data / "ptb" / name),
        channel_names=[lead.lower() for lead in EIGHT_LEADS],
        sampto=semi.SOURCE_S * 1000,
    )
    return semi.source_of(resample_poly(record.p_signal * 1000, 1, 2, padtype="line"), EIGHT_LEADS)


def signal(data, course, number):
    names = semi.ptb_names(data)
    source = host(data, names[number % len(names)])
    duration_s = course.time_s[-1] + STEP_S
    time_s = np.arange(round(duration_s * semi.RATE_HZ)) / semi.RATE_HZ
    widening_ms = np.interp(time_s, course.time_s, course.widening_ms, left=0)
    leads_uv, time_ms = source.widened(duration_s, np.clip(widening_ms, -20, 75))
    change_uv = [np.interp(time_s, course.time_s, lead, left=0) for lead in course.change_uv.T]
    leads_uv += source.st_shape(time_ms)[:, None] * np.transpose(change_uv)
    rng = np.random.default_rng(number)
    return leads_uv + semi.ward_noise(data, len(time_s), rng, len(EIGHT_LEADS))


def alarms(data, course, number):
    """Its episodes. The artery is named without this patient's own part in the figures."""
    with patch.object(occlusions, "shipped", partial(learnt, data, course.name)):
        return run(signal(data, course, number), leads=EIGHT_LEADS).of_kind("ischaemia")


def score(data, numbers):
    counts, delays_s = Counter(), []
    for number in numbers:
        occlusion, control = courses(data)[number]
        counts.update(controls=1, false=bool(alarms(data, control, number)))
        if (passes_s := occlusion.passes_s) is None:
            continue
        caught = [a for a in alarms(data, occlusion, number) if a.end_s > passes_s][:1]
        counts.update(occlusions=1, caught=len(caught))
        for alarm in caught:
            delays_s.append(alarm.detected_s - passes_s)
            artery = alarm.details.get("artery")
            counts.update(right=artery == occlusion.artery, unnamed=artery is None)
            counts.update(fits=alarm.details.get("region") in TERRITORIES[occlusion.artery])
    return counts, delays_s


@cache
def learnt(data, without=""):
    taught = [c for c, _ in courses(data) if c.name != without and c.pattern_uv is not None]
    return occlusions.learn(np.array([c.pattern_uv for c in taught]), [c.artery for c in taught])


def section(data):
    counts, delays_s = score(data, range(len(courses(data))))

    def share(part, whole):
        return f"{counts[part]} of {counts[whole]} ({100 * counts[part] / counts[whole]:.0f} %)"

    rows = [
        ("Occlusions with 100 µV for a minute that alarm", share("caught", "occlusions"), "95 %"),
        ("Median delay after a lead passes 100 µV", f"{np.median(delays_s):.0f} s", "45 s"),
        ("Controls that alarm", share("false", "controls"), "2 %"),
        ("Region in the artery's territory", share("fits", "caught"), "80 %"),
        ("Artery right", share("right", "caught"), ""),
        ("No artery named", share("unnamed", "caught"), ""),
    ]
    return f"""## Balloon occlusions (semi-synthetic)

The measured ST and QRS courses of {len(courses(data))} occlusions of STAFF III (Martínez et al.
2017) and of their controls, laid on the 12-lead beats of PTB records (Bousseljot et al. 1995). Each
lead gets 150 µV RMS of baseline wander and 20 µV of muscle noise from the MIT-BIH Noise Stress Test
Database (Moody et al. 1984).

{table(("", "Result", "Target"), rows)}

Each artery is named with figures learnt without that patient, but their weight against the thorax
model was chosen with all in view. Two controls meet the rules in their own figures: 072b has an
ST vector over 50 µV for 70 s, and 026b one of 200 µV for 25 s.
"""


if __name__ == "__main__":
    figures = {name: array.round(4).tolist() for name, array in learnt(DATA)._asdict().items()}
    resource_path(occlusions.RESOURCE).write_text(json.dumps(figures) + "\n", encoding="utf-8")
