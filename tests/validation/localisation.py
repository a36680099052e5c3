"""Where the localiser puts simulated injuries in other bodies, and real infarcts."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from tests.validation.tables import table
from vcgcore.analysis import measure
from vcgcore.errors import InputError
from vcgcore.formats import ImportOptions, open_signal
from vcgcore.leads.aimed import locate
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, XYZ
from vcgcore.leads.system import lead_system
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


class Record(NamedTuple):
    name: str
    diagnosis: str  # where the infarct is; "healthy"; or empty
    region: str | None
    st_vm_uv: float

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
            if not (diagnosis := _diagnosis(header)):
                continue
            file = open_signal(header, ImportOptions(unit="uV/count" if folder == "ludb" else None))
            try:
                values = measure(
                    file.read_uv(0, file.n_samples), file.info.rate_hz, file.info.leads
                )
            except InputError:
                values = {"injury_region": None, "st_vm_uv": np.nan}
            file.close()
            name = f"{folder}/{header.stem}"
            records.append(Record(name, diagnosis, values["injury_region"], values["st_vm_uv"]))
    return records


def _simulated_table(cases):
    groups = {
        "transmural": [case for case in cases if case.transmural],
        "subendocardial": [case for case in cases if not case.transmural],
        "**both**": cases,
    }
    rows = [
        (name, kind, *(f"{share:.1%}" for share in scores(group, leads, mason_likar)))
        for name, leads, mason_likar in (
            ("12 leads", EIGHT_LEADS, False),
            ("12 leads, Mason-Likar", EIGHT_LEADS, True),
            ("Frank's electrodes", FRANK_ELECTRODES, False),
        )
        for kind, group in groups.items()
    ]
    return table(("Leads", "Injury", "Right", "Right or adjacent", "Right or the mirror"), rows)


def section(data):
    cases, records = simulated_cases(), real_records(data)
    infarcts = [record for record in records if record.diagnosis != "healthy"]
    healthy = [record for record in records if record.diagnosis == "healthy"]
    named = [f"{record.name} ({record.region})" for record in healthy if record.region]
    tally = Counter(record.outcome for record in infarcts)
    outcomes = ("right", "adjacent", "wrong", "none given")
    rows = [
        (r.name, r.diagnosis, f"{r.st_vm_uv:.0f}", r.region or "–", r.outcome) for r in infarcts
    ]
    return f"""## Location of injury

### Simulated injuries in other bodies

{len(cases):,} cases in {BODIES} bodies, none of them the one that the leads were built on. Width,
height and depth each differ by −10 to +15%, and the heart by up to 10% in size, 5 to 20° in angle
and up to 12 mm along each axis. Each injury is a round patch of 18 to 30 mm radius near the middle
of its region, solved directly on an {STEP_MM:g} mm grid and scaled to an ST vector of
{SIZE_UV:g} µV. Every trunk electrode is {SLIP_MM:g} mm out of place, with V1 to V6 moved together
in half of the cases, and has {NOISE_UV:g} µV of noise. The localiser is not told the kind of
injury. The targets are 80% right and 95% right or adjacent.

{_simulated_table(cases)}

Most misses are subendocardial injuries read as transmural injury of the opposite wall. The
localiser leans that way on purpose, because taking an infarct for its mirror image is the worse
mistake; the bull's eye names the other reading. All these bodies share one parametric shape, so
real patients will do worse. Adjacent regions share a border, and the apex borders on every wall.

### Real infarcts

`injury_region` of each whole record, beside the database's own diagnosis:
{", ".join(f"{tally[outcome]} {outcome}" for outcome in outcomes)}.
Most were recorded days or weeks after the infarct, when ST has settled and little is left to
locate, so they test restraint more than location. The limits below which no region is given were
chosen with these records in view.

{table(("Record", "Recorded diagnosis", "ST-VM (µV)", "Region given", "Outcome"), rows)}

Healthy PTB records that got a region, out of {len(healthy)}: {", ".join(named) or "none"}.
"""
