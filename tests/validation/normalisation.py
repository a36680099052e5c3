"""What normalising removes of a turn, and how well a known ST shift is measured."""

from functools import cache

import numpy as np

from tests import semisynthetic as semi
from tests.running import run

SHIFT_UV = 200
CHANGE_S = 60


def _turn(data, name, rng):
    xyz_uv, _ = semi.source(data, name).repeated(2 * CHANGE_S)
    matrix = semi.turn_matrix(rng, rng.choice([0.7, 1.3]))
    result = run(semi.turned(xyz_uv, matrix, semi.ramp(len(xyz_uv), CHANGE_S - 3, 3)))
    raw, fitted = (np.mean(result.column(f"qrs_vd{key}_uvs")[6:]) for key in ("", "_ms"))
    return 100 * (1 - fitted / raw)


def _shift(data, name, rng):
    source = semi.source(data, name)
    xyz_uv, time_ms = source.repeated(2 * CHANGE_S)
    shift_uv = source.st_shape(time_ms)[:, None] * SHIFT_UV * semi.direction(rng)
    xyz_uv = xyz_uv + shift_uv * semi.ramp(len(xyz_uv), CHANGE_S - 1, 1)
    result = run(xyz_uv + semi.ward_noise(data, len(xyz_uv), rng))
    j_points = [point.beat.boundaries.j_point for point in result.points if point.beat]
    wander_ms = 2 * abs(np.median(j_points[6:]) - np.median(j_points[:6]))
    return np.abs(result.column("stc_vm_uv")[6:] - SHIFT_UV), wander_ms


@cache
def results(data):
    """Per record: QRS-VD removed in percent, each interval's ST error, and the J point's move."""
    rng, names = np.random.default_rng(0), semi.ptb_names(data)
    errors_uv, wander_ms = zip(*(_shift(data, name, rng) for name in names), strict=True)
    return np.array([_turn(data, name, rng) for name in names]), np.array(errors_uv), wander_ms


def section(data):
    removed_pct, errors_uv, wander_ms = results(data)
    by_record_uv = np.nanmedian(errors_uv, axis=1)
    return f"""### Accuracy

Normalising removes {np.median(removed_pct):.0f} % of the QRS-VD of a 15 to 25° turn with a 30 %
change of size, in the median PTB record, and {removed_pct.min():.0f} % in the worst (target 80 %).
A {SHIFT_UV} µV ST shift in noise is measured to {np.median(by_record_uv):.0f} µV, and at worst
{by_record_uv.max():.0f} µV (target 25 µV). It moves the J point by at most {max(wander_ms):.0f} ms.
"""
