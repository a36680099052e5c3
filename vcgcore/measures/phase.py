"""Energies, covariances and angular momentum of the phase diagram (Goussev 2016)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import XYZ
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.declaration import Function, Measure
from vcgcore.measures.phase_diagram import A, G, charge_mvs, dipole_mv, turned_dipole_mv
from vcgcore.measures.waves import component, cross, cycle, dot

_PAPER = "Goussev 2016"
_declare = partial(
    Measure, group="Phase diagram", when_missing="too few beats, or the QRS loop is too small"
)


@shared
def _products(batch: Batch, series: Function) -> Floats:
    """(beats, 3, 3): the mean outer product of a series with itself."""
    values, whole = series(batch), cycle(batch)
    products = (values * whole.weights[:, None]) @ values.mT
    return np.where(whole.found[:, None, None], products, np.nan)


@shared
def _means(batch: Batch, series: Function) -> Floats:
    return cycle(batch).mean(series(batch))


def _rms(batch: Batch, series: Function) -> Floats:
    return np.asarray(np.sqrt(_products(batch, series).diagonal(axis1=1, axis2=2)))


def _energy(batch: Batch, series: Function) -> Floats:
    return np.asarray(_products(batch, series).trace(axis1=1, axis2=2))


def _circular_covariance(batch: Batch, series: Function) -> Floats:
    """Order 1. In three dimensions order 2 is its negative, and order 3 that of the energy."""
    return np.asarray((_products(batch, series) * A).sum(axis=(1, 2)))


def circular_alignment(batch: Batch) -> Floats:
    dipole = dipole_mv(batch)
    squared = dot(dipole, dipole)
    cosine = dot(dipole, A @ dipole) / np.where(squared > 0, squared, 1.0)
    return cycle(batch).mean(cosine[:, None])[:, 0]


def _momentum(batch: Batch, dipole: Floats) -> Floats:
    """Charge × dipole, each divided by the RMS of its whole vector."""
    scale = np.sqrt(_energy(batch, charge_mvs) * _energy(batch, dipole_mv))
    return np.asarray(cross(charge_mvs(batch), dipole) / scale[:, None, None])


@shared
def _angular_momentum(batch: Batch) -> Floats:
    return _momentum(batch, dipole_mv(batch))


@shared
def _turned_momentum(batch: Batch) -> Floats:
    """The text defines the plain momentum, but only this one reproduces the paper's table 3."""
    return _momentum(batch, turned_dipole_mv(batch))


@shared
def _sign_covariances(batch: Batch, series: Function) -> Floats:
    values = series(batch)
    return cycle(batch).mean(np.sign(values * (G @ values)))


def _by_axis(
    key: str, label: str, unit: str, meaning: str, source: str, of: Function, decimals: int
) -> Iterator[Measure]:
    for index, axis in enumerate(XYZ):
        yield _declare(
            key.format(axis.lower()),
            f"{label} {axis}",
            unit,
            meaning.format(axis),
            f"{_PAPER}, {source}",
            function=component(of, index),
            decimals=decimals,
        )


def _statistics(
    name: str, unit: str, suffix: str, what: str, source: str, series: Function, decimals: int
) -> Iterator[Measure]:
    """The RMS of a vector series, and the RMS and mean of each component."""
    key = name.lower().replace(" ", "_")
    yield _declare(
        f"{key}_rms{suffix}",
        f"{name} RMS",
        unit,
        f"RMS over one heart cycle of {what}.",
        f"{_PAPER}, {source}",
        function=lambda batch: np.sqrt(_energy(batch, series)),
        decimals=decimals,
    )
    for statistic, function in (("RMS", _rms), ("mean", _means)):
        yield from _by_axis(
            f"{key}_{statistic.lower()}_{{}}{suffix}",
            f"{name} {statistic}",
            unit,
            f"The {statistic} over one heart cycle of the {{}} component of {what}.",
            source,
            partial(function, series=series),
            decimals,
        )


def _second_order(
    name: str, energy: str, unit: str, suffix: str, equation: int, series: Function, decimals: int
) -> Iterator[Measure]:
    yield _declare(
        f"{energy}_energy_{suffix}",
        f"{energy.capitalize()} energy",
        unit,
        f"Mean square of the {name} vector over one heart cycle.",
        f"{_PAPER}, eq. 11",
        function=partial(_energy, series=series),
        decimals=decimals,
    )
    yield _declare(
        f"{name}_circular_covariance_{suffix}",
        f"{name.capitalize()} circular covariance",
        unit,
        f"Mean dot product of the {name} vector with itself after one circular shift of the axes.",
        f"{_PAPER}, eq. 7 and 10",
        function=partial(_circular_covariance, series=series),
        decimals=decimals,
    )
    yield from _by_axis(
        f"{name}_sign_covariance_{{}}",
        f"{name.capitalize()} sign covariance",
        "",
        f"Mean sign of the product of the {{}} components of the {name} vector and its "
        "G transform, from −1 to 1.",
        f"eq. {equation}",
        partial(_sign_covariances, series=series),
        2,
    )


_DIPOLE = "the corrected dipole (X, Y and Z / 2.25)"
_CHARGE = "the charge flow (the corrected dipole's running integral)"
_MOMENTUM = "the cross product of charge flow and dipole, each divided by its RMS"
_TURNED = "the angular momentum of the G-transformed dipole, as the 3D phase diagram draws it"

MEASURES = (
    *_statistics("Dipole", "mV", "_mv", _DIPOLE, "table 1", dipole_mv, 3),
    *_statistics("Charge", "mV·s", "_mvs", _CHARGE, "table 2", charge_mvs, 4),
    _declare(
        "sobolev_norm",
        "Sobolev norm",
        "",
        "Root of the sum of the kinetic energy in mV² and the potential energy in mV²·s².",
        f"{_PAPER}, eq. 11",
        function=lambda batch: np.sqrt(_energy(batch, dipole_mv) + _energy(batch, charge_mvs)),
        decimals=3,
    ),
    *_second_order("dipole", "kinetic", "mV²", "mv2", 12, dipole_mv, 4),
    *_second_order("charge", "potential", "mV²·s²", "mv2s2", 13, charge_mvs, 5),
    _declare(
        "dipole_circular_alignment",
        "Dipole circular alignment",
        "",
        "Mean cosine between the dipole and itself after one circular shift of the axes.",
        f"{_PAPER}, eq. 8",
        function=circular_alignment,
        decimals=2,
    ),
    *_statistics("Angular momentum", "", "", _MOMENTUM, "section 2.4", _angular_momentum, 3),
    *_statistics("Turned momentum", "", "", _TURNED, "table 3", _turned_momentum, 3),
)
