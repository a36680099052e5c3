"""Our measures of BRAVEHEART's example 1 beside its own results."""

from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

from vcgcore.analysis import average_beat, measure
from vcgcore.formats import open_signal
from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import MEASURES, evaluate

# BRAVEHEART's results with Kors's transform, a 62.5 Hz low-pass and zero baseline.
PUBLISHED = {
    "qrs_duration_ms": 94,
    "qt_ms": 446,
    "sai_qrst_mvms": 236.5,
    "svg_magnitude_mvms": 123.6,
    "svg_x_mvms": 100.2,
    "svg_y_mvms": 68.1,
    "svg_z_mvms": -24.6,
    "svg_azimuth_deg": -13.8,
    "svg_elevation_deg": 56.5,
    "qrst_angle_area_deg": 40.8,
    "qrst_angle_peak_deg": 20.0,
    "tcrt": 0.713,
    "dihedral_angle_deg": 4.8,
    "qrs_peak_magnitude_mv": 1.761,
    "t_peak_magnitude_mv": 0.759,
    "qrs_length_mv": 4.730,
    "t_length_mv": 1.595,
    "qrs_top_speed_mv_ms": 0.158,
    "qrs_loop_area_mv2": 1.061,
    "qrs_perimeter_mv": 4.751,
    "qrs_roundness": 2.40,
    "qrs_plane_rmse_mv": 0.037,
    "t_roundness": 13.8,
}


def tolerance(key):
    if MEASURES[key].unit == "°":
        return 8
    if key in ("svg_x_mvms", "svg_y_mvms", "svg_z_mvms"):
        return tolerance("svg_magnitude_mvms")
    return {"qrs_duration_ms": 10, "qt_ms": 20, "tcrt": 0.1}.get(key, 0.1 * abs(PUBLISHED[key]))


def _example(data):
    with closing(open_signal(data / "formats" / "braveheart_example1.xml")) as file:
        return file.read_uv(0, file.n_samples), file.info.rate_hz, file.info.leads


@cache
def ours(data: Path):
    return measure(*_example(data))


def t_roundness_range(data):
    """With the J point up to 10 ms either side of ours."""
    beat = average_beat(*_example(data))
    bounds = [replace(beat.boundaries, j_point=beat.boundaries.j_point + n) for n in range(-5, 6)]
    rows = evaluate(Batch([replace(beat, boundaries=each) for each in bounds]))
    return min(row["t_roundness"] for row in rows), max(row["t_roundness"] for row in rows)


def agrees(data, key):
    return abs(ours(data)[key] - PUBLISHED[key]) <= tolerance(key)


def section(data: Path) -> str:
    misses = [
        f"`{key}` is {ours(data)[key]:.3g} against {value:g}"
        for key, value in PUBLISHED.items()
        if not agrees(data, key)
    ]
    low, high = t_roundness_range(data)
    return f"""\
## The research measures

**BRAVEHEART.** On the GE MUSE file that it ships, {len(PUBLISHED) - len(misses)} of \
{len(PUBLISHED)} measures agree with its own results:
within 10 ms (QT 20 ms), 8°, 0.1 for TCRT and 10 % for sizes. {"; ".join(misses)}.
That T loop is so thin that moving the J point by up to 10 ms gives a roundness of {low:.1f} to \
{high:.1f}.
"""
