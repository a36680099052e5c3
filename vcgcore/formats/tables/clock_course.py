"""How a column of time stamps or packet numbers runs: its pace, and where it slips for good.

A computer's stamps stall, bunch and jitter, but come back to the pace of the samples. Only a
loss, or a clock that is set, moves them for good. So the stamps' lateness against an even pace
is stripped of its passing excursions, and what jumps in the remainder is a slip.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Floats, Ints

# (start, stop) -> the steps from each of these rows to the next, and the samples that each spans.
ReadSteps = Callable[[int, int], tuple[Floats, Floats]]

_PIECE_ROWS = 2**18
_MARGIN_ROWS = 2**15  # of the neighbouring pieces, and so the longest stall that is seen through
_LAG_ROWS = 64  # rounding and jitter average out over so many
_BUNCH_ROWS = 512
_MOST_SAMPLES_A_ROW = 4.0  # on average: three quarters lost
_UNEVEN_WINDOW_ROWS = 4 * _BUNCH_ROWS


@dataclass(frozen=True)
class Course:
    pace: float  # the column's advance in one sample
    doubt: float  # of the pace, as a share of it
    is_even: bool  # as if computed from a rate, not read from a clock
    slip_rows: Ints  # the row after each slip
    slips: Floats  # in the column's unit; negative where it was set back
    n_steps_back: int
    n_leaps_back: int  # those of over a hundred samples


def follow(
    read: ReadSteps, n_steps: int, expected: tuple[float, ...] = (), known_pace: float = 0.0
) -> Course | None:
    """The column's course; None if it does not advance. `expected` are the paces stated."""
    if not n_steps:
        return None
    first = read(0, min(n_steps, _PIECE_ROWS))
    exact_pace = known_pace or _grid_pace(*first, expected)
    pace = exact_pace or _first_pace(*first, expected)
    if not pace > 0:
        return None
    for _ in range(0 if exact_pace else 2):
        piece = _Piece(*first, pace)
        pace, reach = pace + piece.drift, 2 * piece.spread / len(first[0])
        pace = next((one for one in expected if abs(one - pace) <= reach), pace)
        if not pace > 0:
            return None

    rows, slips, drift, spread, is_even, n_back, n_leaps = [], [], 0.0, 0.0, True, 0, 0
    for start in range(0, n_steps, _PIECE_ROWS):
        stop, low = min(start + _PIECE_ROWS, n_steps), max(0, start - _MARGIN_ROWS)
        steps, spans = read(low, min(stop + _MARGIN_ROWS, n_steps))
        piece, own = _Piece(steps, spans, pace), slice(start - low, stop - low)
        slipped = np.flatnonzero(piece.slips[own])
        rows.append(start + slipped + 1)
        slips.append(piece.slips[own][slipped])
        drift += piece.drift * (stop - start) / n_steps
        spread, is_even = max(spread, piece.spread), is_even and piece.is_even
        n_back += int((steps[own] < 0).sum())
        n_leaps += int((steps[own] < -100 * pace).sum())
    slip_rows = np.concatenate(rows)
    doubt = 2 * spread * math.sqrt(1 + len(slip_rows)) / (n_steps * pace)
    if not known_pace and (pace not in expected or abs(drift) > doubt * pace):
        pace += drift
    return Course(pace, doubt, is_even, slip_rows, np.concatenate(slips), n_back, n_leaps)


def _paces(steps: Floats, spans: Floats, lag: int) -> Floats:
    """The mean pace of every `lag` steps in a row."""
    lag = max(1, min(lag, len(steps) // 4))
    times, samples = (np.concatenate([[0], values.cumsum()]) for values in (steps, spans))
    return np.asarray((times[lag:] - times[:-lag]) / (samples[lag:] - samples[:-lag]))


def _grid_pace(steps: Floats, spans: Floats, expected: tuple[float, ...]) -> float:
    """The pace of stamps that lie on one grid and skip too often for a mean to tell it; else 0."""
    paces = steps / spans
    if len(paces) < _LAG_ROWS or not (shortest := float(np.quantile(paces, 0.1))) > 0:
        return 0.0
    multiples = np.rint(paces / shortest)
    on_grid = (multiples >= 1) & (np.abs(paces / shortest - multiples) < 0.02 * multiples)
    if on_grid.mean() < 0.99 or np.mean(multiples > 1) < 1 / _LAG_ROWS / 4:
        return 0.0
    # Stamps of arrival bunch far more closely than any samples were taken.
    if multiples.mean() > _MOST_SAMPLES_A_ROW:
        return 0.0
    pace = float(paces[on_grid].sum() / multiples[on_grid].sum())
    # Steps of one and two milliseconds may as well be the rounding of a pace between them.
    is_last_digit = abs(math.log10(pace) - round(math.log10(pace))) < 0.01
    is_stated = any(math.isclose(pace, one, rel_tol=0.01) for one in expected)
    may_be_rounding = is_last_digit and np.mean(multiples == 2) > np.mean(multiples > 2)
    return 0.0 if may_be_rounding and not is_stated else pace


def _first_pace(steps: Floats, spans: Floats, expected: tuple[float, ...]) -> float:
    overall = float(np.median(_paces(steps, spans, 4 * _UNEVEN_WINDOW_ROWS)))
    usual = float(np.median(steps / spans))
    if usual > overall / 3 and np.mean(np.abs(steps / spans - usual) < 0.6 * usual) > 0.75:
        paces = _paces(steps, spans, _LAG_ROWS)
        middle = np.quantile(paces, 0.5, method="nearest")
        return float(paces[np.abs(paces - middle) <= 0.6 * usual / _LAG_ROWS].mean())
    overall = overall or float(steps.sum() / spans.sum())
    return next((pace for pace in expected if abs(pace - overall) < overall / 4), overall)


class _Piece:
    """Some rows' slips, and how their pace differs from the one given."""

    def __init__(self, steps: Floats, spans: Floats, pace: float) -> None:
        excess = steps - pace * spans
        lateness = np.concatenate([[0], excess.cumsum()])
        self.slips = np.zeros(len(steps))
        self.drift, self.spread, self.is_even = float(lateness[-1] / spans.sum()), 0.0, True
        if np.abs(excess).max() < pace / 100:
            return

        hurried = np.concatenate([[False], _paces(steps, spans, _LAG_ROWS) < 0.98 * pace, [False]])
        edges = np.flatnonzero(np.diff(hurried))
        catching_up = int((edges[1::2] - edges[::2]).max(initial=0))
        self.is_even = not catching_up and bool(excess.min() > -0.9 * pace)
        near_rows = catching_up + _LAG_ROWS
        window = 4 * near_rows + (0 if self.is_even else _UNEVEN_WINDOW_ROWS)
        window = min(window, _MARGIN_ROWS)
        end_rows = 1 if self.is_even else min(near_rows, _BUNCH_ROWS)
        level = _lasting(lateness, window, end_rows)
        excursions = np.abs(lateness - level)
        self.spread = float(np.median(excursions))

        # At either end nothing tells an excursion from a slip, except its size.
        noise = np.full(len(steps), self.spread)
        if not self.is_even:
            noise[:near_rows] = noise[-near_rows:] = 1.5 * excursions.max()
        changes, least = np.diff(level), pace / 2 + np.abs(excess) / 20
        self.slips = np.where(np.abs(changes) > least + noise, changes, 0.0)
        if not self.is_even:
            # A gap cuts the bunches on either side, and they take a part of its length.
            for row in np.argsort(-np.abs(self.slips))[: np.count_nonzero(self.slips)].tolist():
                near = slice(max(0, row - end_rows), row + end_rows)
                lesser = np.abs(changes[near]) <= 4 * self.spread + pace
                if self.slips[row]:
                    lesser[row - near.start] = True
                    whole = changes[near][lesser].sum()
                    self.slips[near][lesser] = changes[near][lesser] = 0
                    self.slips[row] = whole
        steady = np.where(np.abs(changes) > least + self.spread, 0.0, changes).cumsum()
        samples = spans.cumsum()
        samples -= samples.mean()
        self.drift = float(samples @ steady / (samples @ samples or 1))


def _lasting(lateness: Floats, window: int, end_rows: int) -> Floats:
    """Without peaks and dips narrower than the window. Steps stay where and what they are."""
    from scipy.ndimage import grey_closing, grey_opening

    # Beyond each end, its last rows are taken to repeat.
    before, after = (np.resize(end, window) for end in (lateness[:end_rows], lateness[-end_rows:]))
    padded, size = np.concatenate([before, lateness, after]), (window,)
    # Stamps that come late rest on their floor; stamps that freeze hang from their ceiling.
    floor: Floats = grey_closing(grey_opening(padded, size), size)[window:-window]
    ceiling: Floats = grey_opening(grey_closing(padded, size), size)[window:-window]

    def misfit(level: Floats) -> float:
        return float(np.abs(lateness - level).sum() + window * np.abs(np.diff(level)).sum())

    return min(floor, ceiling, key=misfit)
