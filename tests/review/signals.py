"""Simulated signals for the review tests, as a recording and as another program's file."""

from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np

from tests.formats.samples import ArrayFile
from vcgcore.analysis import analyze_file
from vcgcore.formats import ImportOptions, open_signal
from vcgcore.formats.export import export_signal
from vcgcore.leads.names import XYZ
from vcgcore.recording import Note, RecordingWriter
from vcgcore.review.review import Review
from vcgcore.settings import Settings
from vcgcore.simulation import Ischaemia, Scenario, demo_patient
from vcgcore.stream import Block, DeviceKind, Patient

# One episode, at its height from 120 to 200 s.
SCENARIO = Scenario(duration_s=300, episodes=(Ischaemia(100, 220, size_uv=200, ramp_s=20),))
PATIENT = Patient("4", "=1+1", "Åsa <b>Lind</b>", "female", 67)
START = datetime(2026, 3, 4, 10, 0)


@cache
def simulated(leads=XYZ, scenario=SCENARIO):
    """The signal's facts, its samples in whole microvolts, and its analysis."""
    file = demo_patient(scenario, leads=leads)
    samples_uv = np.rint(file.read_uv(0, file.n_samples))
    return file.info, samples_uv, tuple(analyze_file(ArrayFile(file.info, samples_uv)))


def start_recording(path, patient=PATIENT, leads=XYZ, scenario=SCENARIO, start_time=START):
    info = replace(simulated(leads, scenario)[0], patient=patient, start_time=start_time)
    return RecordingWriter.create(path, info, Settings(), kind=DeviceKind.SIMULATED, durable=False)


def write_recording(path, patient=PATIENT, leads=XYZ, scenario=SCENARIO, start_time=START):
    _, samples_uv, outputs = simulated(leads, scenario)
    with start_recording(path, patient, leads, scenario, start_time) as writer:
        for entry in (Block(samples_uv), *outputs, Note(130.0, "Chest pain")):
            writer.add(entry)
    return path


def write_edf(path):
    return export_signal(demo_patient(SCENARIO, leads=XYZ), path, "edf")[0]


def open_review(path, folder, options=None):
    options = options or ImportOptions()
    return Review(path, open_signal(path, options), options, folder)


def edited(review, *edits):
    """The findings once these edits have been made and analysed."""
    for edit in edits:
        review.edit(edit)
    if review.needs_analysis:
        review.analyse(review.plan, lambda _: None)
    return review.findings()
