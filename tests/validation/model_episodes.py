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


def _episode_rows():
    for name, leads in SYSTEMS.items():
        for transmural in (True, False):
            outcomes = [
                outcome(posture, leads, region, transmural)
                for posture in POSTURES
                for region in REGIONS
            ]
            kind = "transmural" if transmural else "subendocardial"
            yield (name, kind, *map(sum, zip(*outcomes, strict=True)))


def section(data):
    on, off = (
        [run(to, leads, normalise=normalise) for leads in SYSTEMS.values() for to in TURNS]
        for normalise in (True, False)
    )
    header = ("Leads", "Injury", "Found on time", "Region right", "Or adjacent", "False turns")
    return f"""## The model patient (simulated)

Here a turn also deforms the loop. Of {len(on)} turns, {sum(len(each.turns) == 1 for each in on)}
are named; they raise {sum(len(each.episodes) for each in on)} episodes, and
{sum(len(each.episodes) for each in off)} with normalisation off. Each row below is 24 injuries of
{SIZE_UV:g} µV: six regions in four postures. On time means one episode, which starts and ends
within {NEAR_S:g} s of the truth.

{table(header, _episode_rows())}

Real occlusions overrule the model, which costs regions here: its septal injury is often read as the
right coronary artery's.
"""
