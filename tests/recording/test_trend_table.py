import numpy as np
import pytest

from tests.recording.samples import average, point
from vcgcore.recording import TrendTable
from vcgcore.results import TrendPoint


def test_a_missing_value_is_nan_also_before_its_measure_first_came():
    table = TrendTable([point(0, a=1.0), point(10), point(20, average(0), a=3.0, b=4.0)])
    np.testing.assert_array_equal(table.column("a"), [1, np.nan, 3])
    np.testing.assert_array_equal(table.column("b"), [np.nan, np.nan, 4])
    np.testing.assert_array_equal(table.column("unknown"), [np.nan] * 3)
    np.testing.assert_array_equal(table.reference_s, [np.nan, np.nan, 0])
    assert [table.gap_reason(i) for i in (0, 1, -1)] == ["", "Too noisy", ""]


def test_a_moment_outside_every_interval_has_no_index():
    table = TrendTable([point(10), point(20), point(60)])
    found = [table.index_at(t) for t in (5, 10, 20, 30, 45, 70, 71)]
    assert found == [None, 0, 1, 1, None, 2, None]


def test_a_snapshot_and_its_table_never_change_each_other():
    table = TrendTable([point(0, a=1.0)])
    first, second = table.snapshot(), table.snapshot()
    table.append(point(10, a=2.0))
    second.append(point(10, a=-2.0))
    table.extend(TrendPoint(start_s=t, end_s=t + 1, values={"b": t}) for t in range(20, 5000))
    assert (first.keys, first.column("a").tolist()) == (("a",), [1])
    assert second.column("a").tolist() == [1, -2]
    assert table.column("a")[:2].tolist() == [1, 2]
    assert table.column("b")[-1] == 4999
    with pytest.raises(ValueError, match="read-only"):
        table.column("a")[0] = 0
