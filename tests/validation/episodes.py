"""Semi-synthetic proof that episodes are caught and turns are not mistaken for them."""

from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from tests import semisynthetic as semi
from tests.running import run
from tests.validation.tables import table
from vcgcore.settings import Settings

DURATION_S = 1500
TURN_S = 6
ROUNDS = 3
THRESHOLD_UV = Settings().ischaemia_threshold_uv
LABELS = (
    "Episodes caught",
    "Alarm within 90 s of the threshold",
    "Delay: median, longest",
    "False episodes",
    "Turns named",
    "Turns named where there was none",
    "Intervals left as gaps",
)


@dataclass
class Case:
    xyz_uv: np.ndarray
    turns_s: list
    episodes_s: list  # where the added ST change crosses the threshold, up and down


def _injury(source, clean_uv, time_ms, rng, alters_qrs_and_t):
    """What full ischaemia adds to each sample, and the size of its ST change."""
    size_uv = rng.uniform(100, 250)
    vector = size_uv * semi.direction(rng)
    added = source.st_shape(time_ms)[:, None] * vector
    if alters_qrs_and_t:
        qrs = np.interp(time_ms, [source.onset_ms, 0, source.j_ms], [0, 1, 0])[:, None]
        t_start_ms = source.j_ms + 80
        t_corners = [t_start_ms, (t_start_ms + source.t_end_ms) / 2, source.t_end_ms]
        t_wave = np.interp(time_ms, t_corners, [0, 1, 0])[:, None]
        added += qrs * (rng.uniform(-0.15, 0.15) * clean_uv + 1.5 * vector)
        added += t_wave * (rng.uniform(-0.8, 0.5) * clean_uv + vector)
    return added, size_uv


def build(data, source, seed):
    """Two episodes and three turns: one turn alone, one inside an episode, and one back."""
    rng = np.random.default_rng(seed)
    clean_uv, time_ms = source.repeated(DURATION_S)
    n_samples, xyz_uv, episodes_s = len(clean_uv), clean_uv.copy(), []
    for number, start_s in enumerate(np.array([400, 860]) + rng.uniform(0, 20, 2)):
        added, size_uv = _injury(source, clean_uv, time_ms, rng, (seed + number) % 2)
        ramp_s, end_s = rng.uniform(15, 60), start_s + rng.uniform(180, 240)
        xyz_uv += added * (
            semi.ramp(n_samples, start_s, ramp_s) - semi.ramp(n_samples, end_s, ramp_s)
        )
        late_s = ramp_s * THRESHOLD_UV / size_uv
        episodes_s.append((start_s + late_s, end_s + ramp_s - late_s))

    turns_s = (np.array([130, 900, 1300]) + rng.uniform(0, 40, 3)).tolist()
    shares = [semi.ramp(n_samples, at_s, TURN_S) for at_s in turns_s]
    first, second = (semi.turn_matrix(rng, rng.uniform(0.7, 1.35), 0.12) for _ in range(2))
    xyz_uv = semi.turned(xyz_uv, first, shares[0] - shares[1])
    xyz_uv = semi.turned(xyz_uv, second, shares[2])
    xyz_uv += semi.ward_noise(data, n_samples, rng)
    for at_s in turns_s:
        start, length = round((at_s - 2) * semi.RATE_HZ), (TURN_S + 4) * semi.RATE_HZ
        burst = semi.noise(data, "em", length, 400, rng) * np.hanning(length)[:, None] ** 0.5
        xyz_uv[start : start + length] += burst
    return Case(xyz_uv, turns_s, episodes_s)


def score(case, points, events):
    """Counts, and the delay of each alarm. An alarm that was already sounding catches nothing."""
    alarms = [event for event in events if event.kind == "ischaemia"]
    postures = [event for event in events if event.kind == "posture"]
    caught = [
        next((a for a in alarms if start_s < a.detected_s < end_s + 20), None)
        for start_s, end_s in case.episodes_s
    ]
    delays_s = [a.detected_s - s for a, (s, _) in zip(caught, case.episodes_s, strict=True) if a]

    def names(event, turn_s):
        return abs(event.start_s - turn_s) < 45

    counts = Counter(
        hours=DURATION_S / 3600,
        episodes=len(caught),
        caught=len(delays_s),
        in_time=sum(delay_s <= 90 for delay_s in delays_s),
        false=sum(alarm not in caught for alarm in alarms),
        turns=len(case.turns_s),
        named=sum(any(names(event, at_s) for event in postures) for at_s in case.turns_s),
        stray=sum(not any(names(event, at_s) for at_s in case.turns_s) for event in postures),
        conduction=sum(event.kind == "conduction_change" for event in events),
        intervals=len(points),
        gaps=sum(point.beat is None for point in points),
    )
    return counts, delays_s


@cache
def totals(data, normalise, rounds=1, every=1):
    counts, delays_s = Counter(), []
    for seed, name in list(enumerate(semi.ptb_names(data) * rounds))[::every]:
        case = build(data, semi.source(data, name), seed)
        _, points, events = run(case.xyz_uv, Settings(normalise=normalise))
        found, delays = score(case, points, events)
        counts.update(found)
        delays_s += delays
    return counts, delays_s


def figures(counts, delays_s):
    return [
        f"{counts['caught']} of {counts['episodes']}",
        f"{counts['in_time']} of {counts['episodes']}",
        f"{np.median(delays_s):.0f} s, {max(delays_s):.0f} s",
        counts["false"],
        f"{counts['named']} of {counts['turns']}",
        counts["stray"],
        f"{100 * counts['gaps'] / counts['intervals']:.1f} %",
    ]


def section(data):
    on, off = totals(data, True, ROUNDS), totals(data, False, ROUNDS)
    rows = zip(LABELS, figures(*on), figures(*off), strict=True)
    return f"""## Episodes and turns (semi-synthetic)

No public recording holds a documented turn, so turns and ischaemia are added to the X, Y, Z beats
of {len(semi.ptb_names(data))} PTB records, repeated for {on[0]["hours"]:.1f} h in all. The noise is
as above, with 400 µV of electrode motion at each turn.

- **Turns:** 15 to 25° about any axis, size 0.7 to 1.35, each lead's gain off by up to 12 %.
- **Ischaemia:** 100 to 250 µV in any direction for 3 to 4 min; half also change the QRS and T. One
  episode follows a turn, and the other has a turn inside it.

An alarm that was already sounding when an episode began is false, and does not catch it.

{table(["", "Normalised", "Normalisation off"], rows)}
"""
