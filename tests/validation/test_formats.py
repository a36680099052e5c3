from tests.validation.formats import differences_uv, warned, warnings_of


def test_readers_agree_with_other_libraries(data):
    assert max(differences_uv(data).values()) < 1e-6


def test_every_wrong_gain_is_warned_of_and_no_right_one(data):
    assert warned(data, "ludb", "limb leads break") == (100, 100)
    assert warned(data, "ptb-12lead", "gain") == (0, 7)


def test_only_the_record_whose_frank_leads_disagree_is_warned_of(data):
    found = {name: texts for name, texts in warnings_of(data, "ptb").items() if texts}
    assert list(found) == ["s0543_re"]
    assert "X, Y, Z disagree" in found["s0543_re"][0]
