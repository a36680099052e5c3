from tests.validation.formats import differences_uv, warned


def test_readers_agree_with_other_libraries(data):
    assert max(differences_uv(data).values()) < 1e-6


def test_every_wrong_gain_is_warned_of_and_no_right_one(data):
    assert warned(data, "ludb") == (100, 100)
    assert warned(data, "ptb") == (0, 23)
    assert warned(data, "ptb-12lead") == (0, 7)
