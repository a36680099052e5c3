"""QRS vector difference (Redz 7.1.4), over the reference's QRS."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from vcgcore.arrays import Floats, magnitude
from vcgcore.loops.loop import MAX_POINTS, cut_loops
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Measure
from vcgcore.measures.st import STAGES, Stage, at_stage
from vcgcore.results import BEAT_RATE_HZ, Wave


@shared
def _difference_uv(batch: Batch, stage: Stage) -> Floats:
    """(beats, 3, points): current minus reference, zero past the J point."""
    reference = batch.reference.loops(Wave.QRS)
    first, last = (np.broadcast_to(end, len(batch)) for end in batch.reference.span(Wave.QRS))
    own = cut_loops(batch.xyz_uv, first, last, MAX_POINTS[Wave.QRS]).points_uv
    difference = (at_stage(batch, own, stage) - reference.points_uv).transpose(0, 2, 1)
    return np.ascontiguousarray(difference) * reference.mask[:, None]


def _vector_difference(stage: Stage, signed: bool, batch: Batch) -> Floats:
    difference = _difference_uv(batch, stage)
    return magnitude((difference if signed else np.abs(difference)).sum(axis=2)) / BEAT_RATE_HZ


def _declare(signed: bool) -> Iterator[Measure]:
    areas = "differences in QRS area from" if signed else "areas between the QRS and"
    for stage in STAGES:
        yield Measure(
            f"qrs_vd{'_signed' if signed else ''}{stage.key}_uvs",
            f"{'Signed ' if signed else ''}QRS-VD{stage.label}",
            "µVs",
            f"Root sum of squares of the {areas} the reference in X, Y and Z{stage.meaning}.",
            "Redz 1998, 7.1.4",
            "QRS change",
            partial(_vector_difference, stage, signed),
            short_name="" if signed else f"QRS-VD{stage.short_name}",
            decimals=1,
            relative=True,
        )


MEASURES = (*_declare(signed=False), *_declare(signed=True))
