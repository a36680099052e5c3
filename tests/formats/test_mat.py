import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from tests.formats.samples import load, xyz_uv
from vcgcore.errors import InputError
from vcgcore.formats import MissingDetails, open_signal
from vcgcore.leads.names import XYZ

UV = xyz_uv()
LAYOUTS = {
    "columns": {"ecg": UV / 1000, "Fs": 500, "units": "mV", "leads": np.array(XYZ, object)},
    "rows": {"val": UV.T.astype("i2"), "sampling_rate": 500, "unit": "uV", "labels": list(XYZ)},
    "struct": {"ECG": {"data": UV, "fs": 500.0, "units": "uV", "lead_names": ["vx", "vy", "vz"]}},
    "vectors": {"t": np.arange(1500) / 500} | {f"{a}_uV": UV[:, i] for i, a in enumerate("xyz")},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, tmp_path):
    savemat(tmp_path / "a.mat", LAYOUTS[layout], do_compression=layout != "rows")
    samples, info = load(tmp_path / "a.mat")
    assert (info.rate_hz, info.leads, info.warnings) == (500, XYZ, ())
    assert_allclose(samples, UV)


@pytest.mark.parametrize("version", ["4", "5"])
def test_a_bare_matrix_needs_every_detail(version, tmp_path):
    savemat(tmp_path / "a.mat", {"val": UV.T}, format=version)
    with pytest.raises(MissingDetails) as error:
        open_signal(tmp_path / "a.mat")
    assert error.value.needs == ("rate", "unit", "leads")
    assert_allclose(load(tmp_path / "a.mat", rate_hz=500, unit="uV", leads=XYZ)[0], UV)


def test_version_7_3_is_refused_with_the_remedy(tmp_path):
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(600))
    with pytest.raises(InputError, match="-v7"):
        open_signal(tmp_path / "a.mat")
