from tests.validation import localisation
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES


def test_injuries_in_other_bodies_are_located():
    cases = localisation.simulated_cases(bodies=4)
    transmural = [case for case in cases if case.transmural]
    for leads in (EIGHT_LEADS, FRANK_ELECTRODES):
        right, near, _ = localisation.scores(transmural, leads)
        assert right >= 0.8 and near >= 0.95
        right, _, right_or_mirror = localisation.scores(cases, leads)
        assert right >= 0.8 and right_or_mirror >= 0.9


def test_real_infarcts_are_not_put_in_the_opposite_wall_and_health_is_mostly_left_alone(data):
    records = localisation.real_records(data)
    healthy = [record.region for record in records if record.diagnosis == "healthy"]
    outcomes = [record.outcome for record in records if record.diagnosis != "healthy"]
    assert healthy.count(None) >= 0.8 * len(healthy) > 0
    assert "wrong" not in outcomes and outcomes.count("right") >= 3
