"""A small simulated ECG, and the ways to save and read it that these tests share."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from vcgcore.formats import ImportOptions, open_signal
from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.leads.transforms import DOWER, TWELVE_FROM_EIGHT
from vcgcore.stream import StreamInfo

RATE_HZ = 500


def xyz_uv(n_samples=1500):
    """Whole microvolts, with QRS complexes above 1000 so that thousands get separators."""
    phase = np.arange(n_samples)[:, None] / RATE_HZ % 0.8
    qrs = np.exp(-(((phase - [0.30, 0.305, 0.31]) / 0.012) ** 2)) * [1500, 900, -1200]
    t_wave = np.exp(-(((phase - 0.55) / 0.05) ** 2)) * [300, 200, -150]
    return np.rint(qrs + t_wave + np.random.default_rng(1).normal(0, 8, (n_samples, 3)))


def twelve_uv(n_samples=1500):
    return np.rint(xyz_uv(n_samples) @ DOWER.T) @ TWELVE_FROM_EIGHT.T


@dataclass
class ArrayFile:
    info: StreamInfo
    samples_uv: np.ndarray

    @property
    def n_samples(self):
        return len(self.samples_uv)

    def read_uv(self, start, stop):
        return self.samples_uv[start:stop]

    def close(self):
        pass


def array_file(samples_uv, rate_hz=RATE_HZ, **facts):
    leads = XYZ if samples_uv.shape[1] == 3 else TWELVE_LEADS
    return ArrayFile(StreamInfo(rate_hz, leads, **facts), samples_uv)


def load(path, **options):
    """The whole file and its facts. Also checks that any piece equals that part of the whole."""
    with closing(open_signal(path, ImportOptions(**options))) as file:
        whole = file.read_uv(0, file.n_samples + 99)
        assert whole.shape == (file.n_samples, len(file.info.leads))
        start, stop = file.n_samples // 3 + 1, file.n_samples * 3 // 4
        np.testing.assert_array_equal(file.read_uv(start, stop), whole[start:stop])
        return whole, file.info


def by_name(samples_uv, info, leads):
    return samples_uv[:, [info.leads.index(lead) for lead in leads]]


def save_table(path, header, columns):
    np.savetxt(path, columns, "%.10g", ",", header=header, comments="", encoding="utf-8")
    return path
