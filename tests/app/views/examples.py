"""Beats and trends of known shape."""

import numpy as np

from vcgcore.recording import TrendTable
from vcgcore.results import BEAT_SAMPLES, AverageBeat, Boundaries, Event, EventKind, TrendPoint
from vcgmon.views import LAYOUTS

BOUNDS = Boundaries(qrs_onset=180, j_point=226, t_end=380, p_onset=100, p_end=150)
HOUR_S = 3600.0


def petal(count, along, across):
    """A loop from the origin out to `along` and back, that sets off towards `across`."""
    angle = np.linspace(0, np.pi, count)[:, None]
    return np.sin(angle) ** 2 * along + np.sin(angle) * np.sin(2 * angle) * across


def beat(
    qrs=(1000, 600, 300),
    across=(200, -200, -300),
    t=(250, 150, -200),
    turn=None,
    bounds=BOUNDS,
    st_uv=(0, 0, 0),
):
    xyz_uv = np.zeros((BEAT_SAMPLES, 3))
    xyz_uv[100:151] = petal(51, (60, 110, 0), (0, 0, -40))
    xyz_uv[180:227] = petal(47, qrs, across)
    xyz_uv[270:381] = petal(111, t, (40, -60, 0))
    xyz_uv[226:300] += st_uv
    if turn is not None:
        xyz_uv = xyz_uv @ turn.T
    return AverageBeat(
        start_s=0,
        end_s=10,
        leads=("X", "Y", "Z"),
        leads_uv=xyz_uv,
        boundaries=bounds,
        rr_s=0.9,
        n_beats=10,
    )


def point(current, reference=None, values=None, **details):
    return TrendPoint(
        start_s=0, end_s=10, values=values or {}, beat=current, reference=reference, **details
    )


def table(columns, gaps=None, reference_s=0.0):
    """Intervals of 10 s. `gaps` gives the reason for each row that has no values."""
    values = np.array(list(columns.values()), dtype=float).T
    gaps = gaps or {}
    values[list(gaps)] = np.nan
    start_s = 10.0 * np.arange(len(values))
    times_s = np.c_[start_s, start_s + 10, np.broadcast_to(reference_s, len(values))]
    trends = TrendTable()
    trends.extend_columns(
        times_s, list(columns), values, [gaps.get(n, "") for n in range(len(values))]
    )
    return trends


def event(kind, start_s, end_s, text=""):
    return Event(kind=kind, start_s=start_s, end_s=end_s, detected_s=start_s, text=text or kind)


def three_days():
    """A noisy table of the default layout's measures, and its events."""
    random, count = np.random.default_rng(1), 72 * 360
    turned = np.repeat(random.integers(0, 2, 72), 360)
    episodes = [(start, start + 90) for start in range(1500, count, 4000)]
    ill = np.zeros(count)
    for first, last in episodes:
        ill[first:last] = random.uniform(90, 250) * np.hanning(last - first)
    levels = (
        6 + ill,
        8 + ill + 60 * turned,
        2 + ill / 20,
        2 + 22 * turned,
        22 * turned + 2,
        1 - turned / 5,
        70 + ill / 10,
        110 + ill,
    )
    noise = (4, 4, 0.6, 0.6, 1, 0.01, 3, 5)
    keys = [key for panel in LAYOUTS["Default"] for key in panel]
    columns = {
        key: np.abs(level + random.normal(0, size, count))
        for key, level, size in zip(keys, levels, noise, strict=True)
    }
    noisy = random.integers(0, count, 2000).tolist()
    gaps = dict.fromkeys(noisy, "too noisy") | dict.fromkeys(range(12000, 12900), "lead off: X")
    events = [event(EventKind.ISCHAEMIA, 10 * first, 10 * last) for first, last in episodes]
    events += [
        event(EventKind.POSTURE, 10 * n, 10 * n + 30)
        for n in np.flatnonzero(np.diff(turned)).tolist()
    ]
    events += [event(EventKind.NOISE, 10 * n, 10 * n + 10) for n in noisy]
    return table(columns, gaps), [*events, event(EventKind.LEAD_OFF, 120000, 129000)]
