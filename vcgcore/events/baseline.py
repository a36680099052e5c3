"""The ST change that episodes are judged by: what no innocent cause explains."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.averaging import secondary_leeway_uv
from vcgcore.events.causes import Passage, Reading, at_most, unexplained
from vcgcore.events.conduction import WIDTH_CHANGE_MS
from vcgcore.events.memory import as_numbers, recall
from vcgcore.settings import Settings

# Shares are of the ischaemia threshold, or of the size of the QRS.
_DRIFT_SHARE_PER_S = 0.04 / 60
_MOST_DRIFT_UV = 100.0
_RATE_SHARE_PER_BPM, _IDLE_RATE_CHANGE_BPM = 0.012, 15.0
_ABRUPT_SHARE, _OVER_USUAL = 0.15, 2.5  # from one average to the next
_STEP_SLACK = 0.25  # µV of ST for each µV by which the QRS has stepped
_LONGEST_STEP_S = 30.0  # a QRS that moves for longer is changing, not stepping
_SETTLED_S = 30.0
_BY_CHANCE = 0.25  # causes that explain less of a change than this explain none of it
_CALM_SHARE = 0.6
_NEW_POSE_SHARE = 0.15


class View(NamedTuple):
    """How the live leads show the heart just now."""

    axes: Floats  # (axes, leads)
    shown: Floats  # (axes, axes): what they show of a vector that all the leads would show
    whole_vector: bool


class _Anchor(NamedTuple):
    """A reading, and the change that it held."""

    reading: Reading
    change_uv: Floats


@dataclass
class _Step:
    before: _Anchor
    start_s: float
    until_s: float
    explained_uv: Floats


class Baseline:
    """Belongs to one reference. Every cause can only shorten the change from it.

    A cause that is free to take a share could also hide a later change that happens to oppose it.
    So once the patient is calm in a new posture, that moment becomes the anchor of comparison.
    """

    def __init__(self, reference: Reading, memory: Mapping[str, float]) -> None:
        def recalled(name: str) -> Floats:
            return recall(memory, f"baseline.{name}_", reference.beat.system.n_axes)

        self.reference = reference.beat
        self._home = _Anchor(reference, recalled("carried"))
        self._last = _Anchor(reference, recalled("change"))
        self._pose: _Anchor | None = None
        self._drift_uv = recalled("drift")
        self._latest_uv = deque([unexplained(self._last.change_uv, [self._drift_uv])], maxlen=3)
        self._stepped_uv = self._explained_uv = recalled("explained")
        self._step: _Step | None = None
        self._usual_steps_uv: deque[float] = deque([0.0], maxlen=9)
        self._calm: list[_Anchor] = []

    @property
    def memory(self) -> dict[str, float]:
        return {
            **self.carrying(self._home.change_uv),
            **as_numbers("baseline.change_", self._last.change_uv),
            **as_numbers("baseline.drift_", self._drift_uv),
            **as_numbers("baseline.explained_", self._explained_uv),
        }

    @staticmethod
    def carrying(change_uv: Floats) -> dict[str, float]:
        """The memory of a reference that was taken when ST had changed by so much."""
        return as_numbers("baseline.carried_", change_uv)

    def take_over(self, other: "Baseline") -> None:
        """Its shape is back. Whatever has happened since it was last seen is taken as one step."""
        self._last = _Anchor((self._pose or self._home).reading, other._lasting_uv())
        self._latest_uv = other._latest_uv.copy()
        self._step, self._calm = None, []

    def raw_change_uv(self, reading: Reading, view: View) -> Floats:
        home = self._home
        return view.axes @ (reading.st_uv - home.reading.st_uv) + view.shown @ home.change_uv

    def change_uv(
        self,
        reading: Reading,
        view: View,
        settings: Settings,
        fitted_uv: Floats | None,
    ) -> Floats:
        """Take the next reading. `fitted_uv` is its change after the fit of the loop, if sound."""
        beat = reading.beat
        threshold_uv = settings.threshold_uv(beat.system)
        options = [
            (self._from_anchor(anchor, passage, view, threshold_uv), passage)
            for anchor, passage in self._anchors(reading, view)
        ]
        change_uv, passage = min(options, key=lambda option: _power(option[0]))
        change_uv = self._without_step(reading, view, change_uv)
        plain_uv = raw_uv = self.raw_change_uv(reading, view)
        if fitted_uv is not None:
            fitted_uv = fitted_uv + self._home.change_uv
            change_uv, plain_uv = (min(own, fitted_uv, key=_power) for own in (change_uv, raw_uv))
        self._last = _Anchor(reading, change_uv)
        self._latest_uv.append(unexplained(change_uv, [self._drift_uv]))
        self._explained_uv = raw_uv - change_uv
        if settings.admitted_with_st_elevation:  # slow change is the very thing to be followed
            return change_uv if fitted_uv is None else fitted_uv

        drift_uv = view.shown @ self._drift_uv
        left_uv = unexplained(change_uv, [drift_uv], self._leeway_uv(view))
        if (1 - _BY_CHANCE) ** 2 * _power(plain_uv) < _power(left_uv) < _power(plain_uv):
            left_uv = plain_uv
        size_uv = float(beat.system.size(left_uv))
        moved = passage.qrs_change_uv > _NEW_POSE_SHARE * passage.qrs_size_uv
        self._settle(moved and size_uv < _CALM_SHARE * threshold_uv)
        if size_uv < threshold_uv:
            most_uv = _DRIFT_SHARE_PER_S * threshold_uv * (beat.end_s - beat.start_s)
            followed_uv = self._drift_uv + at_most(change_uv - drift_uv, most_uv)
            self._drift_uv = at_most(followed_uv, _MOST_DRIFT_UV)
        return left_uv

    def across_shapes_uv(self, reading: Reading, view: View) -> Floats:
        """The change in a beat of another shape, which has a resting ST of its own."""
        last = self._last
        if view.axes[:, ~last.reading.live].any():
            last = last._replace(reading=self._home.reading)
        passage = Passage(last.reading, reading, view.axes)
        causes = [passage.by_activation_uv(), passage.by_axis_shift_uv()]
        jump_uv = unexplained(passage.st_change_uv, causes, _STEP_SLACK * passage.qrs_change_uv)
        return view.shown @ self._lasting_uv() + jump_uv

    def _lasting_uv(self) -> Floats:
        """The last average before a new shape is often spoilt by it, so it is not trusted alone."""
        return np.asarray(np.median(self._latest_uv, axis=0))

    def _leeway_uv(self, view: View) -> float:
        home = self._home.reading
        resting_uv = float(home.beat.system.size(view.axes @ home.st_uv))
        return secondary_leeway_uv(home.beat.qrs_ms, resting_uv)

    def _anchors(self, reading: Reading, view: View) -> list[tuple[_Anchor, Passage]]:
        """The reference, the last calm posture, or both where the QRS is about as near to each."""
        anchors = [self._home]
        if self._pose and not view.axes[:, ~self._pose.reading.live].any():
            anchors.append(self._pose)
        passages = [Passage(anchor.reading, reading, view.axes) for anchor in anchors]
        near_uv = 1.3 * min(passage.qrs_change_uv for passage in passages)
        return [
            (a, p) for a, p in zip(anchors, passages, strict=True) if p.qrs_change_uv <= near_uv
        ]

    def _from_anchor(
        self, anchor: _Anchor, passage: Passage, view: View, threshold_uv: float
    ) -> Floats:
        causes = [passage.by_axis_shift_uv()]
        if self._stepped_uv.any():  # it holds for as long as the QRS stays where it stepped to
            reach_uv = (
                _STEP_SLACK * passage.qrs_change_uv + _power(passage.by_activation_uv()) ** 0.5
            )
            causes.append(at_most(view.shown @ self._stepped_uv, 1.3 * reach_uv))
        rate_bpm = abs(passage.rate_change_bpm)
        if rate_bpm > _IDLE_RATE_CHANGE_BPM / 3:
            causes += passage.by_rate_uv()
        slack_uv = _RATE_SHARE_PER_BPM * threshold_uv * max(rate_bpm - _IDLE_RATE_CHANGE_BPM, 0)
        return unexplained(passage.st_change_uv + view.shown @ anchor.change_uv, causes, slack_uv)

    def _without_step(self, reading: Reading, view: View, change_uv: Floats) -> Floats:
        """ST may jump together with the QRS, in proportion. What it does afterwards counts."""
        beat, last = reading.beat, self._last
        axes = view.axes
        if axes[:, ~last.reading.live].any():  # a lead is back, and may have missed a turn
            last = last._replace(reading=self._home.reading)
        moved = Passage(last.reading, reading, axes)
        usual_uv = median(self._usual_steps_uv)
        self._usual_steps_uv.append(moved.qrs_change_uv)
        abrupt = moved.qrs_change_uv > max(
            _ABRUPT_SHARE * moved.qrs_size_uv, _OVER_USUAL * usual_uv
        )
        step = self._step
        if step and (beat.start_s > step.until_s or axes[:, ~step.before.reading.live].any()):
            change_uv = unexplained(change_uv, [view.shown @ step.explained_uv])
            self._stepped_uv, step = self._stepped_uv + step.explained_uv, None
        if abrupt:
            self._calm = []
            step = step or _Step(last, beat.start_s, 0.0, np.zeros_like(change_uv))
            step.until_s = beat.end_s
        self._step = step
        if step is None:
            return change_uv
        if step.until_s - step.start_s > max(_LONGEST_STEP_S, 2 * (beat.end_s - beat.start_s)):
            step.explained_uv = np.zeros_like(change_uv)
            return change_uv
        passage = Passage(step.before.reading, reading, axes)
        jump_uv = change_uv - view.shown @ step.before.change_uv
        if view.whole_vector and abs(passage.widening_ms) < WIDTH_CHANGE_MS:
            # The fit of the loop accounts for a turn.
            left_uv = unexplained(jump_uv, [], _STEP_SLACK * passage.reshaping_uv)
        else:
            slack_uv = _STEP_SLACK * passage.qrs_change_uv
            left_uv = unexplained(jump_uv, [passage.by_activation_uv()], slack_uv)
        step.explained_uv = jump_uv - left_uv
        return unexplained(change_uv, [step.explained_uv])

    def _settle(self, calm_in_a_new_pose: bool) -> None:
        last = self._last
        if not (calm_in_a_new_pose and self._step is None):
            self._calm = []
            return
        same_leads = [each for each in self._calm if (each.reading.live == last.reading.live).all()]
        self._calm = [*same_leads, last]
        if last.reading.beat.end_s - self._calm[0].reading.beat.start_s >= _SETTLED_S:
            st_uv = np.mean([each.reading.st_uv for each in self._calm], axis=0)
            change_uv = np.mean([each.change_uv for each in self._calm], axis=0)
            self._pose = _Anchor(Reading(last.reading.beat, st_uv), change_uv)
            self._stepped_uv, self._calm = np.zeros_like(change_uv), []


def _power(vector_uv: Floats) -> float:
    return float(vector_uv @ vector_uv)
