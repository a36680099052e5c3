"""ST and QRS change on whatever leads there are: one or two, or those that remain of a set."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.batch import Batch
from vcgcore.measures.declaration import Basis, Measure

_ORDINALS = ("first", "second", "third")
NUMBERED_LEADS = len(_ORDINALS)


def _raw_change_uv(batch: Batch) -> Floats:
    change_uv = batch.in_axes(batch.st_leads_uv - batch.reference.st_leads_uv)
    return np.where(batch.axes.any(), batch.system.size(change_uv), np.nan)


def _qrs_change_pct(batch: Batch) -> Floats:
    marks = batch.reference.beats[0].boundaries
    qrs = slice(marks.qrs_onset, marks.j_point + 1)
    own, reference = (batch.in_axes(each.leads_uv[:, qrs]) for each in (batch, batch.reference))
    return np.asarray(100 * np.sqrt(_power(own - reference) / _power(reference)))


def _power(signals_uv: Floats) -> Floats:
    return np.asarray(np.einsum("bni,bni->b", signals_uv, signals_uv))


def _has_lead(index: int, system: LeadSystem) -> bool:
    return not system.has_xyz and index < len(system.leads)


def _in_lead(index: int, relative: bool, batch: Batch) -> Floats:
    if not _has_lead(index, batch.system):
        return np.full(len(batch), np.nan)
    return (batch.st_leads_uv - (batch.reference.st_leads_uv if relative else 0))[:, index]


_declare = partial(Measure, source="VCG Monitor", basis=Basis.ANY, by_lead=True)


def _numbered(relative: bool) -> Iterator[Measure]:
    for index, ordinal in enumerate(_ORDINALS):
        yield _declare(
            f"st{'c' * relative}_lead{index + 1}_uv",
            f"ST {'change ' * relative}in lead {index + 1}",
            "µV",
            f"ST {'change from the reference' if relative else 'level'} in the {ordinal} lead of "
            "a recording without X, Y, Z; positive is elevation.",
            group="ST by lead",
            function=partial(_in_lead, index, relative),
            relative=relative,
            offered=partial(_has_lead, index),
            when_missing="the lead is off or too noisy",
        )


MEASURES = (
    _declare(
        "st_change_raw_uv",
        "ST change, raw",
        "µV",
        "The ST change from the reference with nothing explained away: STC-VM as far as the "
        "leads show it, or the change in the lead that has changed most.",
        group="ST",
        function=_raw_change_uv,
        relative=True,
    ),
    _declare(
        "qrs_change_pct",
        "QRS change",
        "%",
        "RMS distance between the QRS and the reference's, as a share of the reference's size.",
        group="QRS change",
        function=_qrs_change_pct,
        relative=True,
    ),
    *_numbered(relative=False),
    *_numbered(relative=True),
)
