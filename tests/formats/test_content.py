"""A channel's name against what it holds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.samples import by_name, load, save_table, twelve_uv, xyz_uv
from vcgcore.analysis import measure
from vcgcore.errors import InputError
from vcgcore.formats import MissingDetails, open_signal
from vcgcore.leads.names import CABRERA_LEADS, TWELVE_LEADS, XYZ, canonical_leads

N = 2500
XYZ_UV, TWELVE_UV = xyz_uv(N), twelve_uv(N)
T = np.arange(N) / 500
NOISE = np.random.default_rng(7).normal(0, 1, (N, 3))
PULSE_WAVE = np.rint(900 * np.exp(-(((T % 0.8 - 0.5) / 0.09) ** 2)) + 3 * NOISE[:, 0])
FIBRILLATION = np.rint(500 * np.sin(2 * np.pi * (5 * T + 0.4 * np.sin(3 * T))) + 20 * NOISE[:, 1])
ACCELEROMETERS = {
    "at rest": np.rint(12 * NOISE + [0, 0, 1000]),
    "walking": np.rint(12 * NOISE + np.sin(11 * T)[:, None] * [90, 200, 300]),
    "with heel strikes": xyz_uv(2 * N)[::2, ::-1],
    "not connected": 0 * NOISE,
}


@pytest.fixture
def saved(tmp_path):
    def save(names, *columns, rate_hz=500):
        header = f"fs={rate_hz}, unit=uV\n" + ",".join(names)
        return save_table(tmp_path / "a.csv", header, np.column_stack(columns))

    return save


@pytest.mark.parametrize("motion", ACCELEROMETERS)
@pytest.mark.parametrize("n_leads", [2, 12])
def test_an_accelerometer_is_not_the_vectorcardiogram(motion, n_leads, saved):
    leads = TWELVE_LEADS[:n_leads]
    samples, info = load(saved((*leads, *"xyz"), TWELVE_UV[:, :n_leads], ACCELEROMETERS[motion]))
    assert info.leads == leads
    assert_allclose(samples, TWELVE_UV[:, :n_leads])
    assert "X, Y, Z do not show the heartbeats" in info.warnings[0]


@pytest.mark.parametrize(
    ("measured", "told"),
    [
        (XYZ_UV * [1, 1, -1], "look like X, Y, -Z"),
        (XYZ_UV[:, [0, 2, 1]], "look like X, "),
        (XYZ_UV / 1000, "times the size"),
        (np.column_stack([XYZ_UV[:, :2], 30 * NOISE[:, 0]]), "disagree with the other leads in Z"),
    ],
)
def test_xyz_that_the_12_leads_contradict_are_left_out_unless_chosen(measured, told, saved):
    path = saved((*TWELVE_LEADS, *XYZ), TWELVE_UV, measured)
    _, info = load(path)
    assert (info.leads, told in info.warnings[0]) == (TWELVE_LEADS, True)
    _, info = load(path, leads=(*TWELVE_LEADS, *XYZ))
    assert (info.leads[12:], told in info.warnings[0]) == (XYZ, True)


def test_xyz_that_agree_are_used(saved):
    _, info = load(saved((*TWELVE_LEADS, *XYZ), TWELVE_UV, XYZ_UV))
    assert (info.leads, info.warnings) == ((*TWELVE_LEADS, *XYZ), ())


@pytest.mark.parametrize("sick", [FIBRILLATION, 300 * NOISE[:, 2], 0 * T, PULSE_WAVE])
def test_a_lead_named_as_ecg_is_warned_of_and_never_dropped(sick, saved):
    _, info = load(saved(("MLII", "V"), XYZ_UV[:, 0], sick))
    assert (info.leads, " V" in info.warnings[0]) == (("MLII", "V"), True)
    _, info = load(saved(("ECG", "ECG"), sick, sick))
    assert (info.leads, len(info.warnings)) == (("ECG", "ECG"), 1)


def test_other_channels_are_told_by_name_and_else_by_content(saved):
    names = ("ECG1", "PLETH", "ECG rate", "aux 1", "aux 2", "aux 3")
    marks = 1000 * (T % 0.8 < 0.02)
    _, info = load(saved(names, XYZ_UV, PULSE_WAVE, XYZ_UV[:, 1], marks))
    assert info.leads == ("ECG1", "aux 2")
    assert info.warnings == ("left out, since neither name nor content is an ECG's: aux 1, aux 3",)


def test_three_holter_channels_open_and_a_full_set_without_names_is_a_question(saved):
    _, info = load(saved(("CH1", "CH2", "CH3"), XYZ_UV))
    assert (info.leads, "--leads" in info.warnings[0]) == (("CH1", "CH2", "CH3"), True)
    for prefix in ("ch", "V"):  # R calls its columns V1, V2, ...
        with pytest.raises(MissingDetails, match="--leads with 12 names"):
            open_signal(saved([f"{prefix}{n + 1}" for n in range(12)], TWELVE_UV))


@pytest.mark.parametrize(
    ("lead", "spellings"),
    [
        ("I", ["EKG I", "ECG I-Ref", "ECG-I", "ECG - I", "Ableitung I", "MDC_ECG_LEAD_I", "+I"]),
        ("-aVR", ["-aVR", "−aVR", "aVR-", "ECG -aVR", "(-)aVR", "aVR (-)", "MDC_ECG_LEAD_AVRneg"]),
        ("-Z", ["-Z", "-vz", "Z inverted", "minus Z", "neg_z", "Z*-1", "Frank -Z"]),
        ("V1", ["V-1", "V1-WCT", "EKG_V1", "Dérivation V1"]),
        (None, ["I-II", "V1-V2", "V3R", "MLII", "C3", "D3", "acc_x"]),
    ],
)
def test_no_part_of_a_name_is_dropped(lead, spellings):
    assert [canonical_leads([one])[0] for one in spellings] == [lead or one for one in spellings]


def test_chest_leads_of_the_iec_and_numbered_limb_leads():
    chest = [f"C{n}" for n in range(1, 7)]
    assert canonical_leads(["D1", "D2", "D3", "aVR", "aVL", "aVF", *chest]) == TWELVE_LEADS


@pytest.mark.parametrize(
    "wrapping", ["Ch{n}: {lead}", "POL {lead}", "{lead} filtered", "{n} {lead}"]
)
def test_a_full_set_of_leads_is_known_in_any_shared_wrapping(wrapping):
    names = [wrapping.format(n=n, lead=lead) for n, lead in enumerate(CABRERA_LEADS, 1)]
    assert canonical_leads([*names, "Resp"]) == (*CABRERA_LEADS, "Resp")
    assert canonical_leads(names[:2]) == tuple(names[:2])
    trends = tuple(f"ST {name}" for name in names)
    assert canonical_leads(trends) == trends


@pytest.mark.parametrize(
    "name",
    ["(-Z)", "Z (inverted) (uV)", "Z [uV] inverted", "Z (-uV)", "Z uV (-)", "Z (+ anterior)"],
)
def test_a_sign_beside_a_unit_is_kept(name, saved):
    samples, info = load(saved(("X", "Y", name), XYZ_UV * [1, 1, -1]))
    assert (info.leads, info.warnings) == (XYZ, ())
    assert_allclose(samples, XYZ_UV)


@pytest.mark.parametrize(
    ("names", "values", "told"),
    [
        (("X", "Y", "sagittal"), XYZ_UV, "no channel is named Z"),
        ((*TWELVE_LEADS, *XYZ), np.hstack([TWELVE_UV, 2.6 * XYZ_UV]), "times the size"),
        ((*TWELVE_LEADS, *XYZ), np.hstack([TWELVE_UV, XYZ_UV[:, [1, 0, 2]]]), "look like Y, X, Z"),
        (TWELVE_LEADS, np.column_stack([TWELVE_UV[:, :11], PULSE_WAVE]), "heartbeats in V6"),
    ],
)
def test_a_doubtful_lead_is_used_and_warned_of(names, values, told, saved):
    _, info = load(saved(names, values))
    assert (info.leads, told in info.warnings[0]) == (names, True)


def test_inverted_leads_are_turned_back(saved):
    assert_allclose(load(saved(("X", "Y (-)", "-Z (uV)"), XYZ_UV * [1, -1, -1]))[0], XYZ_UV)
    cabrera_uv = TWELVE_UV[:, [4, 0, 3, 1, 5, 2, *range(6, 12)]] * [1, 1, -1, *[1] * 9]
    samples, info = load(saved(CABRERA_LEADS, cabrera_uv))
    assert_allclose(by_name(samples, info, TWELVE_LEADS), TWELVE_UV)
    assert info.warnings == ()


@pytest.mark.parametrize(
    ("values", "rate_hz", "told"),
    [
        (np.round(XYZ_UV, -2), 500, "resolution is 0.1 mV"),
        (XYZ_UV * 5, 500, "unusually large"),
        (XYZ_UV / 5, 500, "unusually small"),
        (XYZ_UV, 170, "unusually slow"),
        (XYZ_UV, 1000, "unusually fast"),
    ],
)
def test_what_no_heart_is_likely_to_give_is_warned_of(values, rate_hz, told, saved):
    warnings = load(saved(XYZ, values, rate_hz=rate_hz))[1].warnings
    (warning,) = (text for text in warnings if "QRS is blunted" not in text)
    assert told in warning


def test_steps_of_a_millivolt_are_refused(tmp_path):
    path = save_table(tmp_path / "a.csv", "fs=500\nX (V),Y (V),Z (V)", np.round(XYZ_UV / 1e6, 3))
    with pytest.raises(InputError, match="resolution is 1 mV a step"):
        open_signal(path)
    with pytest.raises(InputError, match="resolution is 1 mV a step"):
        open_signal(save_table(path, "fs=500, unit=uV\nX,Y,Z", np.round(XYZ_UV, -3)))
    square_uv = np.repeat(1000 * (T % 1 < 0.5)[:, None], 3, axis=1)
    assert_allclose(load(save_table(path, "fs=500, unit=uV\nX,Y,Z", square_uv))[0], square_uv)


def test_a_long_gap_does_not_cost_the_average_beat():
    clean_uv = xyz_uv(10_000)
    clean = measure(clean_uv, 500, XYZ)
    parted = measure(np.insert(clean_uv, [5000] * 30_000, np.nan, axis=0), 500, XYZ)
    for key in ("heart_rate_bpm", "qrs_duration_ms", "qt_ms", "st_x_uv"):
        assert parted[key] == pytest.approx(clean[key], abs=4)
