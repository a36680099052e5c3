import pytest

from tests.validation.model_episodes import SYSTEMS, TURNS, outcome, run
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES


@pytest.mark.parametrize("leads", SYSTEMS.values(), ids=SYSTEMS)
@pytest.mark.parametrize("posture", TURNS)
def test_a_turn_is_reported_and_is_no_episode(posture, leads):
    result = run(posture, leads)
    assert (len(result.turns), len(result.episodes)) == (1, 0)


def test_without_normalisation_the_same_turn_cries_wolf():
    assert run("left side", FRANK_ELECTRODES, normalise=False).episodes


@pytest.mark.parametrize(
    ("posture", "leads", "region"),
    [
        ("supine", EIGHT_LEADS, "anterior"),
        ("left side", EIGHT_LEADS, "inferior"),
        ("right side", FRANK_ELECTRODES, "lateral"),
        ("sitting", FRANK_ELECTRODES, "anterior"),
    ],
)
def test_ischaemia_after_a_turn_is_found_located_and_not_taken_for_a_turn(posture, leads, region):
    result = outcome(posture, leads, region)
    assert result.found and result.region_right and not result.false_turns
