"""Whatever happens to a file, it opens or is refused in one line."""

import numpy as np
import pytest
from scipy.io import savemat

from tests.formats.samples import array_file, save_table, xyz_uv
from tests.formats.test_mat import LAYOUTS
from vcgcore.errors import InputError, VcgError
from vcgcore.formats import open_signal
from vcgcore.formats.export import export_signal

PUBLIC = (
    "1-300m.ecg",
    "129DYPRG.XML",
    "braveheart_example1.xml",
    "ecgtoolkit_Example.dcm",
    "ecgtoolkit_Example.scp",
    "fda_subject1_0.xml",
)
OWN = ("a.hea", "a.edf", "a.csv", "a.mat")


def own_file(folder, name):
    path, samples = folder / name, xyz_uv()
    if name == "a.csv":
        save_table(path, "t,X uV,Y uV,Z uV", np.column_stack([np.arange(1500) / 500, samples]))
    elif name == "a.mat":
        savemat(path, LAYOUTS["struct"] | {"names": np.array(["a", "b"], object)})
    else:
        export_signal(array_file(samples), path, "wfdb" if name == "a.hea" else "edf")
    return path


def corrupted(content, random):
    """A few bytes changed, mostly where the headers are."""
    changed = bytearray(content)
    for _ in range(random.integers(1, 5)):
        reach = min(len(content), random.choice([300, 1500, len(content)]))
        at = random.integers(reach) * random.choice([1, 1, -1])
        changed[at] = random.choice([0, 255, ord("9"), ord("-"), random.integers(256)])
    return bytes(changed)


def outcome(path):
    """The file's length and warnings, or None if it is refused."""
    try:
        file = open_signal(path)
        for start in (0, max(0, file.n_samples - 500)):
            assert not np.isinf(file.read_uv(start, start + 500)).any()
    except VcgError as error:
        assert str(error).isprintable()
        assert path.name in str(error)
        return None
    file.close()
    return file.n_samples, file.info.warnings


@pytest.mark.parametrize("name", PUBLIC + OWN)
def test_truncated_and_corrupted_copies(name, tmp_path, request):
    if name in PUBLIC:
        path = tmp_path / name
        path.write_bytes((request.getfixturevalue("data") / "formats" / name).read_bytes())
    else:
        path = own_file(tmp_path, name)
    content, (n_samples, warnings) = path.read_bytes(), outcome(path)
    for share in (0, 0.001, 0.02, 0.3, 0.7, 0.99):
        path.write_bytes(content[: round(share * len(content))])
        # A table cut between or within numbers is only a shorter table.
        if (found := outcome(path)) and found[0] != n_samples and name != "a.csv":
            assert any("truncated" in warning for warning in set(found[1]) - set(warnings))
    random = np.random.default_rng(0)
    for _ in range(12):
        path.write_bytes(corrupted(content, random))
        outcome(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\3\4" + bytes(99), "save the table as CSV"),
        (b"%PDF-1.7\n", "PDF"),
        (bytes(range(256)) * 9, "not an ECG file"),
        (b"Dear colleague,\nsee you at 10.\n", "no rows of numbers"),
    ],
)
def test_files_that_are_no_ecg(content, cause, tmp_path):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        open_signal(tmp_path / "a.csv")


def test_a_folder(tmp_path):
    with pytest.raises(InputError, match="folder"):
        open_signal(tmp_path)
