"""The ECG page, read back from its PDF as a ruler and a reader would."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from PySide6.QtPrintSupport import QPrinter

from tests.app.report.pdf_text import page_rgb, page_texts, word_boxes_pt
from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.recording import Note
from vcgcore.results import Event, EventKind, TrendPoint
from vcgcore.review.ecg_page import EcgPage
from vcgcore.review.strip import Strip
from vcgcore.simulation import Ischaemia, Scenario, demo_patient
from vcgcore.stream import Patient, StreamInfo
from vcgmon import NOT_CERTIFIED
from vcgmon.cli import main
from vcgmon.paper.ecg_sheet import ecg_sheet
from vcgmon.paper.pdf import PaperSize, write_pdf
from vcgmon.paper.printers import play, recorded

PX_PER_MM = 10
SIZES_MM = {PaperSize.A4: (297, 210), PaperSize.LETTER: (279.4, 215.9)}
pytestmark = pytest.mark.usefixtures("qapp")


def square_waves(**changes):
    """Lead number n is (n + 1) / 10 mV high in the second half of every second; II is 1 mV."""
    high = np.arange(5001) % 500 >= 250
    heights_uv = np.r_[100, 1000, 100 * np.arange(3, 13)]
    strip = Strip(20.0, 500.0, TWELVE_LEADS, high[:, None] * heights_uv * 1.0, "12-lead measured")
    point = TrendPoint(start_s=20, end_s=30, values={"heart_rate_bpm": 61.0}, gap_reason="noise")
    info = StreamInfo(500.0, TWELVE_LEADS, start_time=datetime(2031, 3, 4, 14, 5))
    page = EcgPage(time_s=25.0, strip=strip, point=point, info=info, source="waves.csv")
    return replace(page, **changes)


def saved(page, folder, paper=PaperSize.A4):
    return write_pdf(folder / "page.pdf", "", [ecg_sheet(page)], paper=paper)


def printed(page, folder, paper):
    """By way of Qt's printer, as the child process does it."""
    printer = QPrinter(QPrinter.PrinterMode.HighResolution)
    printer.setOutputFileName(str(folder / "printed.pdf"))
    assert play([recorded(ecg_sheet(page), paper)], paper, printer)
    return folder / "printed.pdf"


def centres_mm(marked):
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return edges.mean(axis=1) / PX_PER_MM


@pytest.mark.parametrize("output", [saved, printed])
@pytest.mark.parametrize("paper", PaperSize)
def test_a_ruler_finds_25_mm_a_second_and_10_mm_a_millivolt(tmp_path, output, paper):
    rgb = page_rgb(output(square_waves(), tmp_path, paper), 0, PX_PER_MM)
    assert np.array(rgb.shape[1::-1]) / PX_PER_MM == pytest.approx(SIZES_MM[paper], abs=0.4)
    pink, ink = rgb[..., 0] - rgb[..., 1] > 20, rgb.max(axis=2) < 110
    columns, rows = (np.flatnonzero(pink.any(axis=axis)) for axis in (0, 1))
    assert (columns[-1] - columns[0]) / PX_PER_MM == pytest.approx(260, abs=0.3)
    assert min(columns[0], rgb.shape[1] - columns[-1]) / PX_PER_MM > 9
    bold_lines_mm = centres_mm(pink[rows[0] : rows[-1]].mean(axis=0) > 0.6)
    assert np.diff(bold_lines_mm) == pytest.approx(5, abs=0.15)

    ink = ink[rows[0] : rows[-1], columns[0] : columns[-1]]
    pulses = ink[:, : 10 * PX_PER_MM]
    tops_mm = centres_mm(pulses[:, round(5.5 * PX_PER_MM)])
    baselines_mm = centres_mm(pulses[:, round(2.5 * PX_PER_MM)])
    assert baselines_mm - tops_mm == pytest.approx([10] * 4, abs=0.15)
    across_pulses = ink[round((baselines_mm[3] - 3) * PX_PER_MM)]
    pulse_mm, edges_mm = np.split(centres_mm(across_pulses), [2])
    assert np.diff(pulse_mm) == pytest.approx(5, abs=0.15)
    assert edges_mm[:19] == pytest.approx(10 + 12.5 * np.arange(1, 20), abs=0.2)

    def height_mm(row, time_s):
        levels_mm = centres_mm(ink[:, round((10 + 25 * time_s) * PX_PER_MM)])
        return baselines_mm[row] - levels_mm[row]

    heights_mm = [height_mm(row, time_s) for time_s in (1.75, 3.75, 6.75, 8.75) for row in range(3)]
    assert heights_mm == pytest.approx([1, 10, *range(3, 13)], abs=0.15)
    assert height_mm(3, 6.75) == pytest.approx(10, abs=0.15)


def test_a_page_says_whose_it_is_and_keeps_long_text_on_the_paper(tmp_path):
    patient = Patient("7", "1950-0131-" * 3, "<b>Å</b> " + "Long " * 80, "female", 81, "1950-01-31")
    page = square_waves(notes=(Note(24.0, "Chest pain " * 200), Note(40.0, "Later")))
    page = replace(page, info=replace(page.info, patient=patient, high_pass_hz=0.5))
    path = saved(page, tmp_path, PaperSize.LETTER)
    (text,) = page_texts(path)
    for words in (
        f"{patient.identifier} · <b>Å</b>",
        "Bed 7 · born 31 Jan 1950 · 81 years · female",
        "ECG 4 Mar 2031 14:05:25",
        "Rate 61 bpm",
        "Mark at 14:05:24: Chest pain",
        "No intervals or ST values: noise.",
        page.info.st_caution,
        NOT_CERTIFIED,
    ):
        assert words in text
    assert "Later" not in text and "waves.csv" not in text
    boxes_mm = word_boxes_pt(path) * 25.4 / 72
    assert boxes_mm.min() > 9 and (boxes_mm[:, 2:] < np.array(SIZES_MM[PaperSize.LETTER]) - 9).all()


def test_the_rate_from_before_an_arrest_is_not_printed_over_it(tmp_path):
    kind = EventKind.VENTRICULAR_FIBRILLATION
    arrest = Event(kind=kind, start_s=27.0, end_s=None, detected_s=31.0, text="")
    (text,) = page_texts(saved(square_waves(events=(arrest,)), tmp_path))
    assert "Ventricular fibrillation from 14:05:27" in text and "No heart rate" in text
    assert "61" not in text


def test_a_loose_lead_is_named_and_another_gives_the_rhythm(tmp_path):
    page = square_waves()
    page.strip.samples_uv[:, 1] = np.nan
    (text,) = page_texts(saved(page, tmp_path))
    assert text.count("II: no signal") == 1 and text.split().count("V1") == 2


@pytest.fixture(scope="module")
def occlusion(tmp_path_factory):
    """X, Y and Z as text, with an anterior occlusion from 30 s."""
    scenario = Scenario(
        duration_s=100, heart_rate_bpm=70, episodes=(Ischaemia(30, 300, "anterior"),)
    )
    file = demo_patient(scenario, rate_hz=250, leads=XYZ)
    path = tmp_path_factory.mktemp("input") / "occlusion.csv"
    samples_uv = file.read_uv(0, file.n_samples)
    np.savetxt(path, samples_uv, "%.0f", ",", header="X,Y,Z", comments="")
    return path


def ecg_command(path, at_s, out):
    return main(["ecg", str(path), "--rate=250", "--unit=uV", f"--at={at_s}", "--out", str(out)])


def test_the_command_names_the_file_and_calls_derived_leads_derived(occlusion, tmp_path):
    changes_mm = {}
    for at_s in (15, 95):
        assert ecg_command(occlusion, at_s, tmp_path / "page.pdf") == 0
        (text,) = page_texts(tmp_path / "page.pdf")
        assert "occlusion.csv" in text and "Patient not identified" in text
        assert all(f"{lead} derived" in text for lead in TWELVE_LEADS)
        cells = text.split("ST change from reference ")[1].replace("−", "-").split()[1:13]
        changes_mm[at_s] = dict(zip(TWELVE_LEADS, map(float, cells), strict=True))
    assert max(map(abs, changes_mm[15].values())) < 0.3 and changes_mm[95]["V2"] > 1
    assert "From 0:01:30 to 0:01:40" in text and "QTc" in text


@pytest.mark.parametrize(
    ("at_s", "out", "cause"),
    [
        (101, "page.pdf", "--at 101 is after its end, at 100 s"),
        (-1, "page.pdf", "--at must be 0 or more"),
        ("nan", "page.pdf", "--at must be 0 or more"),
        (5, ".", "is a folder"),
    ],
)
def test_the_command_refuses_in_one_line(occlusion, tmp_path, capsys, at_s, out, cause):
    assert ecg_command(occlusion, at_s, tmp_path / out) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and not list(tmp_path.iterdir())


def test_one_lead_fills_the_page_with_strips(data, tmp_path):
    record, out = data / "ec13" / "aami3a.hea", tmp_path / "page.pdf"
    assert main(["ecg", str(record), "--at", "30", "--out", str(out)]) == 0
    (text,) = page_texts(out)
    assert "From 0:00:10 to 0:00:50" in text and "aVR" not in text
    assert all(f"0:00:{second}" in text for second in (20, 40))
