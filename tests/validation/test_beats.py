"""A small sample of the beat validation."""

from dataclasses import replace

import pytest

from tests.validation import beats, rhythm, rhythm_records


def scored(data, database, name, start_s, end_s):
    record = rhythm_records.read(data, database, name)
    labels = [(at_s - start_s, symbol) for at_s, symbol in record.beats if start_s < at_s < end_s]
    record = replace(beats.excerpt(record, start_s, end_s), beats=labels)
    result = rhythm.analyse(record, blind=False).result
    return beats.score(record, result.beats), result


def test_the_ventricular_beats_of_an_svdb_record_are_found(data):
    counts, _ = scored(data, "svdb", "880", 0, 600)
    true, found, matched = (counts["ventricular", key] for key in ("true", "found", "matched"))
    assert true > 20
    assert matched >= 0.9 * max(true, found)


@pytest.mark.parametrize("name", ["212", "230"])
def test_a_block_or_pre_excitation_that_comes_and_goes_is_not_ventricular(data, name):
    counts, result = scored(data, "mitdb-more", name, 0, 600)
    assert counts["ventricular", "found"] == 0
    assert len({beat.shape for beat in result.beats if beat.label == "dominant"}) > 1
