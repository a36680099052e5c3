"""The readers against each other and against other libraries, and the calibration warning."""

import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pydicom
import pyedflib
import wfdb

from tests.formats.samples import ArrayFile, by_name, load
from tests.validation.tables import table
from vcgcore.formats import ImportOptions, open_signal
from vcgcore.formats.checks.file_wiring import wiring_warnings
from vcgcore.formats.readers.wfdb_header import read_header
from vcgcore.leads.names import EIGHT_LEADS, TWELVE_LEADS
from vcgcore.stream import StreamInfo

DATABASES = ("ptb", "ptb-12lead", "ludb", "mitdb", "vfdb", "cudb", "challenge2015")
MISTAKES = {
    "Values 5 times too large": ("large", {"gain": 5}),
    "Values 5 times too small": ("small", {"gain": 0.2}),
    "A quarter of the rate": ("sampling rate", {"speed": 0.25}),
    "Half the rate": ("sampling rate", {"speed": 0.5}),
    "Twice the rate": ("sampling rate", {"speed": 2}),
}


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


def warnings_of(data, database, gain=1, speed=1):
    """Each record's warnings, were its header's gain or rate wrong by a factor."""
    found = {}
    for header in sorted((data / database).glob("*.hea")):
        rate_hz = speed * read_header(header).rate_hz
        with closing(open_signal(header, ImportOptions(rate_hz, f"{gain}mV"))) as file:
            found[header.stem] = [text for text in file.info.warnings if "ask" not in text]
    return found


def warned(data, database, word="", **mistake):
    """How many records get a warning with that word, and how many there are."""
    found = warnings_of(data, database, **mistake).values()
    return sum(any(word in text for text in texts) for texts in found), len(found)


MISWIRINGS = {
    "None": lambda uv: uv,
    "Arm electrodes swapped": lambda uv: np.c_[-uv[:, 0], uv[:, 1] - uv[:, 0], uv[:, 2:]],
    "Chest leads in reverse order": lambda uv: uv[:, [0, 1, 7, 6, 5, 4, 3, 2]],
    "Every lead inverted": np.negative,
}


def miswirings_warned(data):
    """For each mistake, whether each 12-lead record with it gets a warning of its wiring."""
    found = {mistake: [] for mistake in MISWIRINGS}
    for header in [*data.glob("ptb*/*.hea"), *data.glob("ludb/*.hea")]:
        options = ImportOptions(unit="uV/count" if header.parent.name == "ludb" else None)
        with closing(open_signal(header, options)) as file:
            columns = [file.info.leads.index(lead) for lead in EIGHT_LEADS]
            samples_uv = file.read_uv(0, round(10 * file.info.rate_hz))[:, columns]
            info = StreamInfo(file.info.rate_hz, EIGHT_LEADS)
        for mistake, miswired in MISWIRINGS.items():
            found[mistake].append(bool(wiring_warnings(ArrayFile(info, miswired(samples_uv)))))
    return found


def section(data: Path) -> str:
    differences = differences_uv(data)
    counts = ", ".join("{} {} of {}".format(name, *warned(data, name)) for name in DATABASES)
    caught = [
        (mistake, "{} of {}".format(*warned(data, "ptb", word, **factor)))
        for mistake, (word, factor) in MISTAKES.items()
    ]
    miswired = [
        (name, f"{sum(each)} of {len(each)}") for name, each in miswirings_warned(data).items()
    ]
    return f"""## File formats

On {len(differences)} files our readers differ from wfdb, pyedflib and pydicom by at most
{max(differences.values()):.3f} µV. Records that get a warning on opening: {counts}.
LUDB's gains are wrong, and the last three hold arrests and noise. The limits were chosen on these
records.

{table(("Mistake made on purpose", "PTB records warned of it"), caught)}

{table(("Wiring mistake made on purpose", "PTB and LUDB records warned of their wiring"), miswired)}
"""
