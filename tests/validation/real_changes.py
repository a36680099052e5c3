"""Real ST changes, for which there are no labels to score against."""

import numpy as np
import wfdb

from tests.running import run
from tests.validation.tables import table
from vcgcore.analysis import measure

PICTURE = "images/european-st-t.png"
SAME_PERSON = {
    "s0010_re s0014lre": "",
    "s0173lre s0178lre s0186lre": " (inferior infarct, days 0, 4 and 11)",
    "s0291lre s0292lre": "",
    "s0300lre s0325lre": "",
    "s0328lre s0329lre": "",
}
# Two leads as a plane in space: lengths are kept, and no axis is flat, which would blank.
_PLANE = np.array([[2, 2, 1], [-2, 1, 2]]) / 3


def st_courses(data):
    records = {
        h.stem: wfdb.rdrecord(str(h.with_suffix(""))) for h in sorted(data.glob("edb/*.hea"))
    }
    return {name: run(1000 * r.p_signal @ _PLANE, rate_hz=r.fs) for name, r in records.items()}


def draw(courses, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.6), layout="constrained")
    for axes, (name, result) in zip(figure.subplots(len(courses)), courses.items(), strict=True):
        minutes = [point.end_s / 60 for point in result.points]
        axes.plot(minutes, result.column("stc_vm_uv"), color="0.6", label="STC-VM, raw")
        axes.plot(minutes, result.column("stc_vm_ms_uv"), color="C0", label="STC-VM, normalised")
        axes.axhline(50, color="0.3", linestyle=":", linewidth=1)
        for episode in result.of_kind("ischaemia"):
            axes.axvspan(episode.start_s / 60, episode.end_s / 60, color="C4", alpha=0.15)
        axes.set(title=name, ylabel="µV", xlim=(0, minutes[-1]), ylim=(0, None))
    axes.set_xlabel("minutes (episodes shaded)")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def _episode_rows(courses):
    for name, result in courses.items():
        for episode in result.of_kind("ischaemia"):
            start, end = episode.start_s / 60, episode.end_s / 60
            yield name, f"{start:.1f}", f"{end - start:.1f}", f"{episode.details['peak_uv']:.0f}"


def _repeat_rows(data):
    for person, (names, remark) in enumerate(SAME_PERSON.items(), start=1):
        first_uv = None
        for name in names.split():
            record = wfdb.rdrecord(str(data / "ptb" / name), channel_names=["vx", "vy", "vz"])
            values = measure(1000 * record.p_signal, record.fs, "XYZ")
            st_uv = np.array([values[f"st_{axis}_uv"] for axis in "xyz"])
            keys = ("heart_rate_bpm", "qrs_duration_ms", "qt_ms", "st_vm_uv")
            yield (
                f"{person}{remark}" if first_uv is None else "",
                name,
                *(f"{values[key]:.0f}" for key in keys),
                "" if first_uv is None else f"{np.linalg.norm(st_uv - first_uv):.0f}",
            )
            first_uv = st_uv if first_uv is None else first_uv


def section(data, docs=None):
    courses = st_courses(data)
    if docs:
        draw(courses, docs / PICTURE)
    header = [
        "Person",
        "Record",
        "HR",
        "QRS ms",
        "QT ms",
        "ST-VM µV",
        "ST change from the first, µV",
    ]
    return f"""## Real ST changes

Two hours of the European ST-T Database (Taddei et al. 1992). Its two leads are laid in a plane to
give three, at an assumed 200 counts per mV. The excerpts carry no labels, so nothing is scored.

![STC-VM of the two excerpts]({PICTURE})

{table(["Excerpt", "Episode at, min", "Lasting, min", "Peak, µV"], _episode_rows(courses))}

Repeat PTB recordings of one person, from their measured X, Y and Z:

{table(header, _repeat_rows(data))}
"""
