"""The PTB records with Frank leads, as the research measures' validation reads them."""

import re
from contextlib import closing
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from vcgcore.analysis import analyze_file, measure
from vcgcore.formats import open_signal
from vcgcore.results import BeatLabel
from vcgcore.settings import Settings

RATE_HZ = 1000


@dataclass(frozen=True)
class Record:
    header: Path

    def _comment(self, name):
        return re.search(rf"# {name}: *(.*)", self.header.read_text(encoding="latin-1"))[1].strip()

    @property
    def healthy(self):
        return self._comment("Reason for admission") == "Healthy control"

    @property
    def settings(self):
        age, sex = self._comment("age"), self._comment("sex")
        return Settings(
            sex=sex if sex in ("female", "male") else "",
            age_years=int(age) if age.isdigit() else None,
        )

    def signal(self):
        """The samples and the names of their leads."""
        with closing(open_signal(self.header)) as file:
            return file.read_uv(0, file.n_samples), file.info.leads

    @cached_property
    def values(self):
        """Of the whole record's average beat."""
        samples_uv, leads = self.signal()
        return measure(samples_uv, RATE_HZ, leads, self.settings)

    @cached_property
    def _outputs(self):
        with closing(open_signal(self.header)) as file:
            return list(analyze_file(file, self.settings))

    @property
    def points(self):
        return [point for output in self._outputs for point in output.points]

    @property
    def beat_samples(self):
        beats = [beat for output in self._outputs for beat in output.beats]
        times_s = [beat.time_s for beat in beats if beat.label is not BeatLabel.NOISE]
        return np.rint(np.array(times_s) * RATE_HZ).astype(int)


@cache
def records(data: Path):
    return [Record(header) for header in sorted((data / "ptb").glob("*.hea"))]


def healthy(data: Path):
    return [record for record in records(data) if record.healthy]
