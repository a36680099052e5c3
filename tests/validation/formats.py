"""The readers against each other and against other libraries, and the calibration warning."""

import warnings
from pathlib import Path

import numpy as np
import pydicom
import pyedflib
import wfdb

from tests.formats.samples import by_name, load
from tests.validation.tables import table
from vcgcore.leads.names import TWELVE_LEADS

DATABASES = ("ptb", "ptb-12lead", "ludb")


def differences_uv(data):
    """The largest difference between our reading of a file and another library's."""
    folder = data / "formats"
    with warnings.catch_warnings(action="ignore"):
        dicom_uv = pydicom.dcmread(folder / "ecgtoolkit_Example.dcm").waveform_array(0)
    with pyedflib.EdfReader(str(folder / "contec_0000050.edf")) as reader:
        edf_uv = 1000 * np.array([reader.readSignal(i) for i in range(12)]).T
    wfdb_uv = 1000 * wfdb.rdrecord(folder / "HR06000").p_signal
    return {
        (name, peer): np.abs(by_name(*load(folder / name), TWELVE_LEADS) - expected_uv).max()
        for name, peer, expected_uv in (
            ("ecgtoolkit_Example.dcm", "pydicom", dicom_uv),
            ("ecgtoolkit_Example.scp", "pydicom, on the DICOM copy", dicom_uv),
            ("fda_subject1_0.xml", "pydicom, on the DICOM copy", dicom_uv),
            ("contec_0000050.edf", "pyedflib", edf_uv),
            ("HR06000.hea", "wfdb", wfdb_uv),
        )
    }


def warned(data, database):
    """How many records get a warning, and how many there are."""
    found = [bool(load(header)[1].warnings) for header in (data / database).glob("*.hea")]
    return sum(found), len(found)


def section(data: Path) -> str:
    differences = [(*key, f"{uv:.3f}") for key, uv in differences_uv(data).items()]
    counts = [(name, "{} of {}".format(*warned(data, name))) for name in DATABASES]
    return "\n\n".join(
        [
            "## File formats",
            "Every sample of all 12 leads is compared with another library's reading. "
            "The DICOM, SCP-ECG and HL7 aECG files hold the same ECG.",
            table(("File", "Compared with", "Largest difference (µV)"), differences),
            "The gains in LUDB's headers are wrong, and PTB's are right.",
            table(("Database", "Records with a calibration warning"), counts),
        ]
    )
