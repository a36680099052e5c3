"""Average beats with known answers, and strategies for the property tests."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from vcgcore.leads.names import EIGHT_LEADS, XYZ
from vcgcore.measures import (
    heterogeneity,
    intervals,
    morphology,
    phase,
    st_leads,
    twelve_lead,
    velocity,
)
from vcgcore.measures.batch import Batch
from vcgcore.results import BEAT_SAMPLES, BEAT_TIME_MS, AverageBeat, Boundaries

FAMILIES = (heterogeneity, intervals, morphology, phase, st_leads, twelve_lead, velocity)
BOUNDS = Boundaries(qrs_onset=175, j_point=225, t_end=385, p_onset=90, p_end=140)
P, QRS, T = slice(90, 141), slice(175, 226), slice(225, 386)  # 100, 100 and 320 ms

rotations = st.integers(0, 10**6).map(lambda seed: Rotation.random(random_state=seed).as_matrix())
scales = st.floats(0.5, 3.0)
seeds = st.integers(0, 10**6)


def make_beat(leads_uv, leads=XYZ, rr_s=1.0, **boundaries):
    return AverageBeat(
        start_s=0.0,
        end_s=10.0,
        leads=leads,
        leads_uv=leads_uv,
        boundaries=replace(BOUNDS, **boundaries),
        rr_s=rr_s,
        n_beats=10,
    )


def blank(n_leads=3):
    return np.zeros((BEAT_SAMPLES, n_leads))


def rows(beats, reference=None, settings=None, families=FAMILIES):
    """For each beat, the measures that have a value."""
    batch = Batch(beats, reference and Batch([reference]), settings)
    with np.errstate(all="ignore"):
        columns = {m.key: m.function(batch) for family in families for m in family.MEASURES}
    return [
        {key: float(column[n]) for key, column in columns.items() if np.isfinite(column[n])}
        for n in range(len(beats))
    ]


def values(beat, reference=None, settings=None):
    return rows([beat], reference, settings)[0]


def ellipse(span, long_uv, short_uv):
    """An ellipse from the origin and back, at a steady angular rate."""
    turn = np.linspace(0, 2 * np.pi, span.stop - span.start)
    return np.outer(1 - np.cos(turn), long_uv) + np.outer(np.sin(turn), short_uv)


def triangle(span):
    return 1 - np.abs(np.linspace(-1, 1, span.stop - span.start))


def bump(centre_ms, width_ms):
    return np.exp(-0.5 * ((BEAT_TIME_MS - centre_ms) / width_ms) ** 2)


def lifelike_uv(seed=0):
    """Smooth P, QRS and T loops that are neither flat nor lines; each seed is another heart."""
    waves = [
        (-180, 14, (40, 70, -40)),
        (-160, 14, (60, 50, 40)),
        (-170, 8, (-20, 20, 0)),
        (-20, 7, (-100, -50, -250)),
        (0, 9, (1200, 800, 100)),
        (16, 8, (-200, 100, 600)),
        (210, 45, (120, 40, -130)),
        (260, 35, (280, 200, -60)),
        (290, 22, (-20, 60, 30)),
    ]
    random = np.random.default_rng(seed)
    return sum(
        np.outer(bump(centre, width), vector * random.uniform(0.7, 1.3, 3))
        for centre, width, vector in waves
    )


def eight_lead_beat(shape, **sizes_uv):
    """The same shape in each named lead, and nothing in the others."""
    return make_beat(np.outer(shape, [sizes_uv.get(lead, 0) for lead in EIGHT_LEADS]), EIGHT_LEADS)
