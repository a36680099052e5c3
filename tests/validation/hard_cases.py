"""Ischaemia added to real beats where a monitor is apt to go blind."""

from collections import Counter

import numpy as np

from tests import semisynthetic as semi
from tests.running import run
from tests.validation import occlusions
from tests.validation.tables import table
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, XYZ
from vcgcore.leads.system import dipole_vectors, lead_system
from vcgcore.settings import VECTOR_THRESHOLD_UV

ONSET_S = 120
MONTAGES = {"X, Y, Z": XYZ, "Frank's electrodes": FRANK_ELECTRODES, "12 leads": EIGHT_LEADS}


def wide_qrs(data, name, seed, columns=(0, 1, 2)):
    """The delay of the alarm from the onset of an occlusion that widens the QRS; None if missed."""
    rng, source = np.random.default_rng(seed), semi.source(data, name)
    size_uv, widening_ms = (400, 800)[seed % 2], (30, 40)[seed // 2 % 2]
    share = semi.ramp(300 * semi.RATE_HZ, ONSET_S, 60)
    xyz_uv, time_ms = source.widened(300, widening_ms * share[:, 0])
    vector = np.zeros(3)
    vector[list(columns)] = rng.normal(size=len(columns))
    xyz_uv += share * source.st_shape(time_ms)[:, None] * size_uv * vector / np.linalg.norm(vector)
    xyz_uv += semi.ward_noise(data, len(xyz_uv), rng)
    leads = "XYZ" if len(columns) == 3 else [f"ECG{column}" for column in columns]
    episodes = run(xyz_uv[:, columns], leads=leads).of_kind("ischaemia")
    return next((e.detected_s - ONSET_S for e in episodes if e.end_s == 300), None)


def lead_off(data, name, seed, leads):
    """One lead is off from 60 to 420 s, with an episode in the midst, and again from 480 to 540."""
    rng = np.random.default_rng(seed)
    source = occlusions.host(data, name) if leads == EIGHT_LEADS else semi.source(data, name)
    leads_uv, time_ms = source.repeated(600)
    if leads == FRANK_ELECTRODES:
        leads_uv = leads_uv @ dipole_vectors(leads).T
    n_samples, vector_uv = len(leads_uv), rng.uniform(100, 250) * semi.direction(rng)
    share = semi.ramp(n_samples, ONSET_S, 30) - semi.ramp(n_samples, 300, 30)
    leads_uv += share * source.st_shape(time_ms)[:, None] * (dipole_vectors(leads) @ vector_uv)
    leads_uv += semi.ward_noise(data, n_samples, rng, len(leads))
    live = np.arange(len(leads)) != seed % len(leads)
    for start_s, end_s in ((60, 420), (480, 540)):
        leads_uv[start_s * semi.RATE_HZ : end_s * semi.RATE_HZ, ~live] = np.nan
    episodes = run(leads_uv, leads=leads).of_kind("ischaemia")
    true = [episode for episode in episodes if ONSET_S - 10 <= episode.start_s < 300]
    seen_uv = np.linalg.norm(lead_system(leads).shown(live) @ vector_uv)
    shown = bool(seen_uv >= 1.2 * VECTOR_THRESHOLD_UV)
    return Counter(shown=shown, caught=shown and bool(true), false=len(episodes) - len(true))


def section(data):
    patients, rows = list(enumerate(semi.ptb_names(data))), []
    for label, columns in (("X, Y, Z", (0, 1, 2)), ("two leads", (0, 2)), ("one lead", (0,))):
        delays_s = [wide_qrs(data, name, seed, columns) for seed, name in patients]
        caught = sum(delay_s is not None for delay_s in delays_s)
        rows.append((f"Widening QRS, {label}", f"{caught} of {len(patients)}", ""))
    for label, leads in MONTAGES.items():
        counts = sum((lead_off(data, name, seed, leads) for seed, name in patients), Counter())
        rows.append(
            (f"One off, {label}", f"{counts['caught']} of {counts['shown']}", counts["false"])
        )
    return f"""### A widening QRS, and a lead off

On the same beats and noise, ST rises to 400 or 800 µV in a minute while the end of the QRS
stretches by 30 or 40 ms. Apart from that, one lead or electrode is off twice, once during an
episode of 100 to 250 µV; it counts if the remaining leads show 60 µV of it.

{table(("", "Caught", "False"), rows)}
"""
