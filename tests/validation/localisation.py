"""Where the localiser puts simulated injuries in other bodies, and real infarcts."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tests.validation.tables import table
from vcgcore.analysis import average_beat
from vcgcore.formats import ImportOptions, open_signal
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, XYZ
from vcgcore.leads.system import lead_system
from vcgcore.measures.batch import Batch
from vcgcore.measures.location import injury_region
from vcgcore.results import BEAT_SAMPLES, AverageBeat
from vcgcore.thorax.aimed import locate, source_columns
from vcgcore.thorax.anatomy import Anatomy
from vcgcore.thorax.electrodes import lead_weights
from vcgcore.thorax.reciprocity import Thorax
from vcgcore.thorax.regions import ELECTRODES, REGIONS, Posture, adjacent
from vcgcore.thorax.ventricle import Patch, injury_moments, territory

BODIES = 20
PLACEMENTS = 6
STEP_MM = 8.0  # not the shipped grid, whose errors would otherwise cancel
SLIP_MM = 20.0
NOISE_UV = 10.0
SIZE_UV = 200.0
CHEST = [ELECTRODES.index(f"V{n}") for n in range(1, 7)]

# Model-written sketches of classic patterns in I, II and V1 to V6; they are not recordings.
CLASSIC = {
    "anterior": ((0, -30, 200, 450, 450, 250, 50, 0), {"anterior"}),
    "anterior, V2 to V4 only": ((0, 0, 0, 300, 300, 300, 0, 0), {"anterior"}),
    "proximal LAD": ((80, -100, 250, 450, 400, 200, 20, -40), {"anterior"}),
    "wrap-around LAD": ((20, 100, 100, 350, 450, 400, 200, 60), {"anterior", "septal", "apical"}),
    "septal": ((-20, 0, 250, 300, 120, 0, -40, -40), {"septal"}),
    "inferior": ((-90, 220, 0, -150, -80, 0, 20, 40), {"inferior"}),
    "inferior, limb leads only": ((0, 200, 0, 0, 0, 0, 0, 0), {"inferior"}),
    "inferolateral": ((20, 200, -120, -200, -100, 50, 150, 180), {"inferior", "posterior"}),
    "posterior": ((0, 30, -150, -300, -250, -100, 20, 60), {"posterior"}),
    "lateral": ((150, 20, -80, -80, 0, 80, 180, 180), {"lateral"}),
    "high lateral": ((250, -120, 0, 0, 0, 0, 0, 0), {"lateral"}),
}


class Case(NamedTuple):
    region: str
    transmural: bool
    electrodes_uv: np.ndarray


def _random_anatomy(random):
    axis = random.normal(size=3)
    turn_deg = axis / np.linalg.norm(axis) * random.uniform(5, 20)
    posture = Posture(tuple(turn_deg), tuple(random.uniform(-1, 1, 3) * (8, 12, 5)))
    return Anatomy(tuple(random.uniform(0.9, 1.15, 3)), random.uniform(0.9, 1.1), posture)


def _random_patch(region, random):
    radius_mm = random.uniform(18, 30)
    if region == "apical":
        return Patch(random.uniform(0, 360), random.uniform(54, 60), radius_mm)
    around_deg = territory(region)[0].around_deg + random.uniform(-18, 18)
    return Patch(around_deg, random.uniform(2, 22), radius_mm)


def simulated_cases(bodies=BODIES):
    random, cases = np.random.default_rng(0), []
    for _ in range(bodies):
        thorax = Thorax(_random_anatomy(random), STEP_MM)
        for region in REGIONS:
            for transmural in (False, True):
                field_uv = thorax.inject(injury_moments(_random_patch(region, random), transmural))
                for placement in range(PLACEMENTS):
                    way = random.uniform(0, 2 * np.pi, len(ELECTRODES))
                    if placement % 2:
                        way[CHEST] = way[CHEST[0]]
                    read_uv = thorax.read_uv(field_uv, SLIP_MM * np.c_[np.cos(way), np.sin(way)])
                    read_uv *= SIZE_UV / np.linalg.norm(lead_weights(XYZ) @ read_uv)
                    read_uv += random.normal(0, NOISE_UV, len(ELECTRODES))
                    cases.append(Case(region, transmural, read_uv))
    return cases


def scores(cases, leads=EIGHT_LEADS, mason_likar=False):
    """The shares that are right, right or adjacent, and right or named as the mirror image."""
    weights, rows = lead_weights(leads, mason_likar), []
    for case in cases:
        found = locate(lead_system(leads), weights @ case.electrodes_uv)
        right = found.region == case.region
        near = adjacent(found.region, case.region)
        rows.append((right, right or near, right or found.mirror == case.region))
    return np.mean(rows, axis=0)


def _region(beat):
    index = injury_region(Batch([beat]))[0]
    return None if np.isnan(index) else REGIONS[int(index)]


class Record(NamedTuple):
    name: str
    diagnosis: str  # where the infarct is; "healthy"; or empty
    beat: AverageBeat

    @property
    def region(self):
        return _region(self.beat)

    @property
    def st_vm_uv(self):
        return np.linalg.norm(Batch([self.beat]).st_uv)

    @property
    def outcome(self):
        if self.region is None:
            return "none given"
        walls = [region for region in REGIONS if region[:4] in self.diagnosis]
        if self.region in walls:
            return "right"
        return "adjacent" if any(adjacent(self.region, wall) for wall in walls) else "wrong"


def _diagnosis(header):
    text = header.read_text(errors="replace")
    if "Myocardial infarction" in text:
        return re.search(r"Acute infarction \(localization\): *(.*)", text)[1].strip()
    return "healthy" if "Healthy control" in text else ", ".join(re.findall(r"#STEMI: (\w+)", text))


def real_records(data):
    records = []
    for folder in ("ptb", "ptb-12lead", "ludb"):
        for header in sorted((data / folder).glob("*.hea")):
            if diagnosis := _diagnosis(header):
                options = ImportOptions(unit="uV/count" if folder == "ludb" else None)
                file = open_signal(header, options)
                samples_uv = file.read_uv(0, round(30 * file.info.rate_hz))
                file.close()
                beat = average_beat(samples_uv, file.info.rate_hz, file.info.leads)
                records.append(Record(f"{folder}/{header.stem}", diagnosis, beat))
    return records


def region_with_added_shift(beat, st_uv):
    """The shift holds from the J point until it fades with the T wave."""
    j_point, t_end = beat.boundaries.j_point, beat.boundaries.t_end
    course = np.interp(
        range(BEAT_SAMPLES), (j_point - 10, j_point, t_end - 50, t_end), (0, 1, 1, 0)
    )
    leads_uv = beat.leads_uv.copy()
    leads_uv[:, source_columns(beat.system)] += np.outer(course, st_uv)
    return _region(replace(beat, leads_uv=leads_uv))


def _simulated_table(cases):
    rows = [
        (name, *(f"{share:.1%}" for share in scores(cases, leads, mason_likar)))
        for name, leads, mason_likar in (
            ("12 leads", EIGHT_LEADS, False),
            ("12 leads, Mason-Likar", EIGHT_LEADS, True),
            ("Frank's electrodes", FRANK_ELECTRODES, False),
        )
    ]
    header = ("Leads", "Right (target 80%)", "Right or adjacent (95%)", "Right or the mirror")
    return table(header, rows)


def section(data):
    cases, records = simulated_cases(), real_records(data)
    infarcts = [record for record in records if record.diagnosis != "healthy"]
    healthy = [record for record in records if record.diagnosis == "healthy"]
    named = sum(record.region is not None for record in healthy)
    tally = Counter(record.outcome for record in infarcts)
    outcomes = ("right", "adjacent", "wrong", "none given")
    sketched = [
        region_with_added_shift(record.beat, st_uv) in regions
        for st_uv, regions in CLASSIC.values()
        for record in healthy
    ]
    return f"""## Location by the model alone

This is the reading behind `injury_region`. Simulated: {len(cases):,} transmural and subendocardial
injuries in {BODIES} other bodies, of differing size and heart position, with trunk electrodes
{SLIP_MM:g} mm out of place.

{_simulated_table(cases)}

Most misses are subendocardial injuries read as transmural injury of the opposite wall, on purpose:
the other mistake is worse. All these bodies share one shape, so real patients will do worse.

Real infarcts of PTB and LUDB, mostly days old:
{", ".join(f"{tally[outcome]} {outcome}" for outcome in outcomes)}. {named} of {len(healthy)}
healthy records gets a region. Model-written sketches of classic infarcts, added to those healthy
beats, are named rightly in {np.mean(sketched):.0%}. The limits and conventions were set with all of
these in view.
"""
