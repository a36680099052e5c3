"""What normalising removes of a turn, and how well a known ST shift is measured."""

from functools import cache

import numpy as np

from tests import semisynthetic as semi
from tests.running import run
from tests.validation.tables import table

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
    rows = [
        [
            "QRS-VD removed by normalising",
            f"{np.median(removed_pct):.0f} %",
            f"{removed_pct.min():.0f} %",
            "80 %",
        ],
        [
            "Error in the ST shift",
            f"{np.median(by_record_uv):.0f} µV",
            f"{by_record_uv.max():.0f} µV",
            "25 µV",
        ],
        [
            "Move of the J point with the shift",
            f"{np.median(wander_ms):.0f} ms",
            f"{max(wander_ms):.0f} ms",
            "",
        ],
    ]
    return f"""## Normalisation and ST accuracy (semi-synthetic)

Each of the {len(removed_pct)} PTB records gets a turn of 15 to 25° with a 30 % change of size. \
Apart from that, each
gets a {SHIFT_UV} µV ST shift in a random direction, under recorded baseline wander (150 µV RMS) and
muscle noise (20 µV).

{table(["", "Median record", "Worst record", "Target"], rows)}

Of the single 10 s averages, {100 * np.mean(errors_uv <= 25):.0f} % are within 25 µV.
"""
