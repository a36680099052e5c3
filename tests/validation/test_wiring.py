import pytest

from tests.validation.wiring import scores


@pytest.mark.parametrize(("montage", "warned"), [("12-lead", 0.8), ("frank", 0.45), ("xyz", 0.5)])
def test_real_patients_get_few_false_warnings_and_mistakes_are_found(data, montage, warned):
    score = scores(data)[montage]
    assert score.false_warnings <= 2
    assert score.channels_not_good <= 0.1 * score.channels
    assert score.warned >= warned * score.mistakes
