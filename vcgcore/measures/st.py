"""The ST vector and its change (Redz 7.1.1 to 7.1.3), raw and normalised by the QRS loop's fit."""

from collections.abc import Iterator
from enum import StrEnum
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from vcgcore.arrays import Floats, magnitude
from vcgcore.leads.names import XYZ
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Basis, Measure
from vcgcore.measures.redz_fit import fit
from vcgcore.results import Wave

_GROUP = "ST"


class Cause(StrEnum):
    """Why the watched ST change differs from the raw one. Recordings store the position."""

    NONE = "none"
    TURN = "turn in bed"
    NEW_SHAPE = "new beat shape"
    RATE = "heart rate"
    DRIFT = "slow drift"
    WIDE_QRS = "wide QRS"
    CARRIED = "carried over from before the QRS changed"
    RE_ELEVATION = "measured from the lowest level"
    SGARBOSSA = "Sgarbossa criteria"
    J_POINT = "moved J point"
    ZERO_LEVEL = "moved PQ level"
    TACHYARRHYTHMIA = "tachyarrhythmia"
    IRREGULAR = "irregular rhythm"
    ELEVATION = "ST elevation criteria"
    HIGH_TAKE_OFF = "high resting ST"


class Stage(NamedTuple):
    """How far a value is normalised."""

    key: str
    label: str
    short_name: str
    meaning: str


RAW = Stage("", "", "", "")
ROTATED = Stage("_us", ", rotated", " us", ", after rotation to the reference")
FITTED = Stage("_ms", ", normalised", " ms", ", after rotation and scaling to the reference")
STAGES = (RAW, ROTATED, FITTED)


def at_stage(batch: Batch, vectors_uv: Floats, stage: Stage) -> Floats:
    """(beats, points, 3) vectors, moved as the fit moves the QRS loop."""
    if stage is RAW:
        return vectors_uv
    fits = fit(batch, Wave.QRS)
    rotated = vectors_uv @ fits.rotation.transpose(0, 2, 1)
    return rotated if stage is ROTATED else rotated * fits.scale[:, None, None]


@shared
def st_vector(batch: Batch, stage: Stage) -> Floats:
    return at_stage(batch, batch.st_uv[:, None], stage)[:, 0]


def _component(stage: Stage, axis: int, batch: Batch) -> Floats:
    return st_vector(batch, stage)[:, axis]


def _size(stage: Stage, batch: Batch) -> Floats:
    return magnitude(st_vector(batch, stage))


def _change(stage: Stage, batch: Batch) -> Floats:
    return magnitude(st_vector(batch, stage) - batch.reference.st_uv)


def _declare(stage: Stage) -> Iterator[Measure]:
    declare = partial(Measure, unit="µV", group=_GROUP, relative=stage is not RAW)
    for axis, (name, towards) in enumerate(zip(XYZ, ("left", "feet", "back"), strict=True)):
        yield declare(
            key=f"st_{name.lower()}{stage.key}_uv",
            label=f"ST in {name}{stage.label}",
            meaning=f"The ST vector's component towards the {towards}{stage.meaning}.",
            source="Redz 1998, 7.1.1",
            function=partial(_component, stage, axis),
            short_name=f"{name}-ST{stage.short_name}",
            by_lead=stage is RAW,
            offered=attrgetter("has_xyz"),
        )
    if stage is not ROTATED:  # rotation alone leaves a length as it is
        yield declare(
            key=f"st_vm{stage.key}_uv",
            label=f"ST-VM{stage.label}",
            meaning=f"Length of the ST vector{stage.meaning}.",
            source="Redz 1998, 7.1.2",
            function=partial(_size, stage),
            short_name=f"ST-VM{stage.short_name}",
        )
    yield declare(
        key=f"stc_vm{stage.key}_uv",
        label=f"STC-VM{stage.label}",
        meaning=f"Distance from the reference's ST vector to the current one{stage.meaning}.",
        source="Redz 1998, 7.1.3",
        function=partial(_change, stage),
        short_name=f"STC-VM{stage.short_name}",
        relative=True,
    )


MEASURES = (
    *(measure for stage in STAGES for measure in _declare(stage)),
    Measure(
        "st_change_uv",
        "ST change watched",
        "µV",
        "What episodes are judged by: the ST change, of the vector or of the most changed lead, "
        "that no turn, drift, heart rate or new beat shape explains. After admission with ST "
        "elevation, it is the rise from the lowest level.",
        "VCG Monitor",
        _GROUP,
        None,
        basis=Basis.ANY,
        relative=True,
        by_lead=True,
    ),
    Measure(
        "st_change_cause",
        "ST change, why not raw",
        "",
        "The main reason why the watched ST change differs from the raw one.",
        "VCG Monitor",
        _GROUP,
        None,
        basis=Basis.ANY,
        relative=True,
        categories=tuple(cause.value for cause in Cause),
        by_lead=True,
    ),
    Measure(
        "st_resolution_pct",
        "ST resolution",
        "%",
        "Fall of ST-VM from its peak, as a share of that peak.",
        "Coron Artery Dis 2002;13:169",
        _GROUP,
        None,
        when_missing="only for a patient admitted with ST elevation",
        basis=Basis.ANY,
        relative=True,
        by_lead=True,
    ),
)
