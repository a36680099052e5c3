"""A small sample of the beat validation."""

from collections import Counter
from dataclasses import replace

import pytest

from tests.validation import beats, rhythm, rhythm_records


def scored(data, database, name, start_s, end_s):
    record = rhythm_records.read(data, database, name)
    labels = [(at_s - start_s, symbol) for at_s, symbol in record.beats if start_s < at_s < end_s]
    record = replace(beats.excerpt(record, start_s, end_s), beats=labels)
    result = rhythm.analyse(record, blind=False).result
    return beats.score(record, result.beats), result


def test_the_ventricular_beats_of_svdb_are_found(data):
    scores = (scored(data, "svdb", name, 0, 300)[0] for name in ("851", "880", "893"))
    counts = sum(scores, Counter())
    true, found, matched = (counts["ventricular", key] for key in ("true", "found", "matched"))
    assert true > 20
    assert matched >= 0.9 * max(true, found)


@pytest.mark.parametrize("name", ["212", "230"])
def test_a_block_or_pre_excitation_that_comes_and_goes_is_not_ventricular(data, name):
    counts, result = scored(data, "mitdb-more", name, 0, 600)
    assert counts["ventricular", "found"] == 0
    assert len({beat.shape for beat in result.beats if beat.label == "dominant"}) > 1
