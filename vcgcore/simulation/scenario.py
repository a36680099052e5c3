"""What happens to the simulated patient, and when. A scenario is also the truth for tests."""

from dataclasses import dataclass

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import SettingsError
from vcgcore.thorax.regions import POSTURES, REGIONS

HEART_RATE_RANGE_BPM = (30, 150)
# Each with its typical rate, or None if the sinus node goes on keeping the time.
ARRHYTHMIAS = {
    "atrial fibrillation": 105.0,
    "supraventricular tachycardia": 170.0,
    "ventricular": 75.0,
    "pacing": 70.0,
    "non-capture": 70.0,  # every third pulse
    "bigeminy": None,
    "block": None,  # every third P wave
    "pause": None,
}


def _ease(elapsed_s: Floats, ramp_s: float) -> Floats:
    """A smooth step from 0 to 1."""
    return np.asarray(0.5 - 0.5 * np.cos(np.pi * np.clip(elapsed_s / max(ramp_s, 1e-9), 0, 1)))


@dataclass(frozen=True)
class Turn:
    """The patient moves into one of POSTURES and stays there."""

    start_s: float
    posture: str
    duration_s: float = 6.0

    def __post_init__(self) -> None:
        if self.posture not in POSTURES:
            raise SettingsError(f"the posture {self.posture!r} is none of {', '.join(POSTURES)}")


@dataclass(frozen=True)
class Ischaemia:
    """An injury that grows for `ramp_s` from `start_s` and has faded by `end_s`."""

    start_s: float
    end_s: float
    region: str = "anterior"
    size_uv: float = 200.0  # the ST change in X, Y, Z at its height, lying on the back
    transmural: bool = True  # else subendocardial, which depresses ST over the region
    ramp_s: float = 40.0

    def __post_init__(self) -> None:
        if self.region not in REGIONS:
            raise SettingsError(f"the region {self.region!r} is none of {', '.join(REGIONS)}")
        if self.end_s <= self.start_s:
            raise SettingsError("an ischaemic episode must end after it starts")

    def severity(self, time_s: Floats) -> Floats:
        """0 outside the episode, 1 at its height."""
        return _ease(np.minimum(time_s - self.start_s, self.end_s - time_s), self.ramp_s)


@dataclass(frozen=True)
class Arrest:
    """Ventricular tachycardia, fibrillation, a shock, asystole, and at `end_s` sinus rhythm.

    A stage is left out by giving it the time of the next.
    """

    tachycardia_s: float
    fibrillation_s: float
    shock_s: float
    end_s: float
    rate_bpm: float = 180.0  # of the tachycardia

    def __post_init__(self) -> None:
        if not 0 <= self.tachycardia_s <= self.fibrillation_s <= self.shock_s <= self.end_s:
            raise SettingsError("the stages of an arrest must come in their order")
        if not 100 <= self.rate_bpm <= 250:
            raise SettingsError("the simulated tachycardia must have 100 to 250 bpm")


@dataclass(frozen=True)
class Arrhythmia:
    """One of ARRHYTHMIAS takes the place of sinus rhythm for a while."""

    start_s: float
    end_s: float
    name: str
    rate_bpm: float | None = None  # where it has a rate of its own; a typical one by default

    def __post_init__(self) -> None:
        if self.name not in ARRHYTHMIAS:
            raise SettingsError(f"the rhythm {self.name!r} is none of {', '.join(ARRHYTHMIAS)}")
        if not 0 <= self.start_s < self.end_s:
            raise SettingsError("an arrhythmia must end after it starts")
        if self.rate_bpm is not None and not 20 <= self.rate_bpm <= 250:
            raise SettingsError("a simulated arrhythmia must have 20 to 250 bpm")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """It begins supine and repeats every `duration_s`, so end it supine if it is to repeat."""

    duration_s: float = 600.0
    turns: tuple[Turn, ...] = ()
    episodes: tuple[Ischaemia, ...] = ()
    arrests: tuple[Arrest, ...] = ()
    arrhythmias: tuple[Arrhythmia, ...] = ()
    heart_rate_bpm: float = 68.0  # at rest; ischaemia raises it
    ectopic_share: float = 0.015  # of all beats
    noise_uv: float = 8.0  # RMS in each lead
    wander_uv: float = 40.0  # of the baseline, with breathing
    seed: int = 0

    def __post_init__(self) -> None:
        low, high = HEART_RATE_RANGE_BPM
        if not low <= self.heart_rate_bpm <= high:
            raise SettingsError(f"the simulated heart rate must be {low} to {high} bpm")
        if not self.duration_s >= 10:
            raise SettingsError("a scenario must last at least 10 s")
        if any(arrest.end_s > self.duration_s - 2 for arrest in self.arrests):
            raise SettingsError("an arrest must end at least 2 s before its scenario does")
        if any(each.end_s > self.duration_s for each in self.arrhythmias):
            raise SettingsError("an arrhythmia must end within its scenario")
        if self.seed < 0:
            raise SettingsError(f"the seed must not be negative, as {self.seed} is")

    def posture_shares(self, time_s: Floats) -> Floats:
        """(times, POSTURES): each row sums to 1, and is mixed only during a turn."""
        one_hot = dict(zip(POSTURES, np.eye(len(POSTURES)), strict=True))
        shares = np.tile(one_hot["supine"], (len(time_s), 1))
        for turn in sorted(self.turns, key=lambda turn: turn.start_s):
            done = _ease(time_s % self.duration_s - turn.start_s, turn.duration_s)
            shares += done[:, None] * (one_hot[turn.posture] - shares)
        return shares

    def severities(self, time_s: Floats) -> Floats:
        """(times, episodes), each from 0 to 1."""
        rows = [episode.severity(time_s % self.duration_s) for episode in self.episodes]
        return np.reshape(rows, (len(rows), len(time_s))).T


REST = Scenario()

# At DEMO_SPEED the whole story takes one minute.
DEMO_SPEED = 10.0
DEMO = Scenario(
    turns=(Turn(92.0, "left side"), Turn(542.0, "supine")),
    episodes=(Ischaemia(210.0, 450.0, "anterior", size_uv=220.0),),
)

RHYTHMS = Scenario(
    arrhythmias=(
        Arrhythmia(40.0, 70.0, "bigeminy"),
        Arrhythmia(90.0, 91.5, "ventricular", 140.0),
        Arrhythmia(110.0, 200.0, "atrial fibrillation"),
        Arrhythmia(240.0, 270.0, "supraventricular tachycardia"),
        Arrhythmia(300.0, 330.0, "block"),
        Arrhythmia(370.0, 372.2, "pause"),
        Arrhythmia(400.0, 435.0, "ventricular"),
        Arrhythmia(470.0, 520.0, "pacing"),
        Arrhythmia(520.0, 535.0, "non-capture"),
    )
)

ARREST = Scenario(
    episodes=(Ischaemia(60.0, 400.0, "anterior", size_uv=220.0),),
    arrests=(Arrest(tachycardia_s=180.0, fibrillation_s=195.0, shock_s=240.0, end_s=252.0),),
)
