from contextlib import closing

import pytest

from tests.review.signals import open_review, write_recording


@pytest.fixture
def review(tmp_path):
    with closing(open_review(write_recording(tmp_path / "bed4.vcgrec"), tmp_path)) as opened:
        yield opened
