"""Episodes and turns in the simulated patient, whose heart moves inside the thorax model."""

from typing import NamedTuple

from tests.validation.tables import table
from vcgcore.analysis import analyze_file
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES
from vcgcore.results import EventKind
from vcgcore.settings import Settings
from vcgcore.simulation import Ischaemia, Scenario, Turn, demo_patient
from vcgcore.thorax.regions import POSTURES, REGIONS, adjacent

SYSTEMS = {"Frank's electrodes": FRANK_ELECTRODES, "12 leads": EIGHT_LEADS}
TURNS = tuple(name for name in POSTURES if name != "supine")
TURN_S, START_S, END_S, DURATION_S = 42.0, 150.0, 330.0, 400.0
SIZE_UV = 100.0
NEAR_S = 30.0


class Run(NamedTuple):
    points: list
    episodes: list
    turns: list

    def peak(self, key):
        return max(point.values.get(key, 0.0) for point in self.points)


def run(posture, leads, episode=None, normalise=True):
    scenario = Scenario(
        duration_s=DURATION_S,
        turns=(Turn(TURN_S, posture),),
        episodes=(episode,) if episode else (),
        noise_uv=15.0,
    )
    patient = demo_patient(scenario, rate_hz=250, duration_s=DURATION_S - 10, leads=leads)
    outputs = list(analyze_file(patient, Settings(normalise=normalise)))
    events = {event.key: event for output in outputs for event in output.events}.values()
    return Run(
        [point for output in outputs for point in output.points],
        [event for event in events if event.kind is EventKind.ISCHAEMIA],
        [event for event in events if event.kind is EventKind.POSTURE],
    )


class Outcome(NamedTuple):
    found: bool  # as one episode, beginning and ending when it should
    region_right: bool
    region_near: bool
    false_turns: int


def outcome(posture, leads, region, transmural=True, normalise=True, size_uv=SIZE_UV):
    injury = Ischaemia(START_S, END_S, region, size_uv, transmural, ramp_s=30.0)
    result = run(posture, leads, injury, normalise)
    timely = [
        event
        for event in result.episodes
        if abs(event.start_s - START_S) <= NEAR_S and abs(event.end_s - END_S) <= NEAR_S
    ]
    named = timely[0].details.get("region") if timely else None
    return Outcome(
        found=len(timely) == len(result.episodes) == 1,
        region_right=named == region,
        region_near=named == region or (named is not None and adjacent(named, region)),
        false_turns=sum(abs(event.start_s - TURN_S) > NEAR_S for event in result.turns),
    )


def _turn_rows():
    for name, leads in SYSTEMS.items():
        for posture in TURNS:
            on, off = run(posture, leads), run(posture, leads, normalise=False)
            yield (
                name,
                posture,
                f"{on.peak('turn_angle_deg'):.0f}°",
                f"{on.peak('stc_vm_uv'):.0f} / {on.peak('stc_vm_ms_uv'):.0f}",
                f"{on.peak('qrs_vd_uvs'):.1f} / {on.peak('qrs_vd_ms_uvs'):.1f}",
                f"{len(off.episodes)} / {len(on.episodes)}",
                "yes" if len(on.turns) == 1 else f"{len(on.turns)} times",
            )


def _episode_rows():
    for name, leads in SYSTEMS.items():
        for size_uv, transmural, normalise in (
            (100, True, True),
            (100, False, True),
            (250, True, True),
            (100, True, False),
        ):
            outcomes = [
                outcome(posture, leads, region, transmural, normalise, size_uv)
                for posture in POSTURES
                for region in REGIONS
            ]
            *hits, false_turns = map(sum, zip(*outcomes, strict=True))
            injury = f"{size_uv} µV, {'transmural' if transmural else 'subendocardial'}"
            yield (name, injury, "on" if normalise else "off", *hits, false_turns)


def section(data):
    turn_header = (
        "Leads",
        "Turn to",
        "Fitted rotation",
        "STC-VM (µV), raw / normalised",
        "QRS-VD (µVs), raw / normalised",
        "False episodes, raw / normalised",
        "Turn reported",
    )
    episode_header = (
        "Leads",
        "Injury",
        "Normalisation",
        "Found on time",
        "Region right",
        "Right or adjacent",
        "False turns",
    )
    return f"""## Episodes in the model patient

All of this is simulated. The heart turns and shifts between the lungs, so the loop is deformed as
well as rotated. The settings are the defaults, and the reference is taken lying on the back.

A turn alone, with the highest value of each trend:

{table(turn_header, _turn_rows())}

Three minutes of ischaemia in each of the six regions and four postures, so 24 runs a row. Found on
time means exactly one episode, which starts and ends within {NEAR_S:g} s of the truth. The size is
that of the ST change lying on the back; the same injury is smaller or larger in another posture.
The localiser's atlas comes from this same body, so the regions here test the engine and the undoing
of the turn, not the model.

{table(episode_header, _episode_rows())}
"""
