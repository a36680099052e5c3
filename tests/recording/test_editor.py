import sqlite3
from contextlib import closing

import pytest

from tests.recording.samples import counts, new_writer, point
from vcgcore.recording import LIVE, Recording, RecordingEditor, RecordingError
from vcgcore.results import Output
from vcgcore.settings import Exclude, Settings


@pytest.fixture
def live(tmp_path):
    """A writer at work, with an editor and a reader beside it."""
    path = tmp_path / "a.vcgrec"
    with new_writer(path) as writer, RecordingEditor(path) as editor, Recording(path) as reader:
        writer.add(Output(points=(point(0, a=1.0),)))
        writer.commit()
        yield writer, editor, reader


def test_edits_are_undone_and_redone_in_order(live):
    _, editor, reader = live
    for number in range(3):
        editor.add_edit({"note": number})
    editor.undo()
    editor.undo()
    editor.redo()
    assert (reader.edits(), reader.edits(undone=True)) == (
        [{"note": 0}, {"note": 1}],
        [{"note": 2}],
    )
    editor.add_edit("another")
    editor.redo()
    assert (reader.edits()[2:], reader.edits(undone=True)) == (["another"], [])


def test_a_further_analysis_appears_whole_and_leaves_the_live_one_alone(live):
    writer, editor, reader = live

    def outputs():
        for index in range(200):
            writer.add(counts(10))
            writer.commit()
            assert list(reader.analyses()) == [LIVE]
            yield Output(points=(point(10.0 * index, b=2.0),))

    number = editor.add_analysis(outputs(), Settings(st_point_ms=80), [Exclude(1, 2)], "J+80")
    assert reader.analyses() == {LIVE: "", number: "J+80"}
    assert (reader.settings(number).st_point_ms, reader.commands(number)) == (80, [Exclude(1, 2)])
    assert len(reader.trends(number)) == 200
    assert [p.values for p in reader.points()] == [{"a": 1.0}]
    with pytest.raises(RecordingError, match="shown live"):
        editor.remove_analysis(LIVE)


def test_a_cancelled_analysis_leaves_no_rows(live):
    writer, editor, _ = live

    def outputs():
        yield Output(points=tuple(point(10.0 * index) for index in range(600)))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        editor.add_analysis(outputs(), Settings())
    with closing(sqlite3.connect(writer.path)) as connection:
        for table in ("analyses", "trends", "averages"):
            assert connection.execute(f"SELECT count(*) FROM {table}").fetchone() == (1,)
