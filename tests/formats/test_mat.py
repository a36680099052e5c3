import sys

import h5py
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


def save_hdf5(path, variables):
    """As MATLAB lays them out: axes reversed, text as 16-bit codes, and cells as references."""

    def store(group, name, value):
        if isinstance(value, dict):
            for field, inner in value.items():
                store(group.require_group(name), field, inner)
            return None
        if isinstance(value, str):
            kind, data = "char", np.array([list(map(ord, value))], "u2").T
        elif isinstance(np.ravel(value)[0], str):
            cells = [store(file.require_group("#refs#"), name + text, text) for text in value]
            kind, data = "cell", np.array([[cell.ref for cell in cells]], h5py.ref_dtype).T
        else:
            kind, data = "double", np.atleast_2d(value).T
        dataset = group.create_dataset(name, data=data, compression="gzip")
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)
        return dataset

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


@pytest.mark.parametrize("layout", LAYOUTS)
def test_version_7_3(layout, tmp_path):
    samples, info = load(save_hdf5(tmp_path / "a.mat", LAYOUTS[layout]))
    assert (info.rate_hz, info.leads, info.warnings) == (500, XYZ, ())
    assert_allclose(samples, UV)


def test_version_7_3_without_its_library_gives_the_install_command(tmp_path, monkeypatch):
    path = save_hdf5(tmp_path / "a.mat", LAYOUTS["struct"])
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r'need h5py.*pip install ".\[mat73\]"'):
        open_signal(path)


def test_another_signal_s_rate_is_passed_over_and_two_rates_are_a_question(tmp_path):
    savemat(tmp_path / "a.mat", {"resp": {"fs": 250}} | LAYOUTS["columns"])
    assert load(tmp_path / "a.mat")[1].rate_hz == 500
    savemat(tmp_path / "a.mat", {"rate": 250} | LAYOUTS["columns"])
    with pytest.raises(MissingDetails, match="250 and 500 Hz"):
        open_signal(tmp_path / "a.mat")
