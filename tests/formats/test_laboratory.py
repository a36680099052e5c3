"""XDF and AcqKnowledge."""

import gzip
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.samples import load, xyz_uv
from vcgcore.errors import InputError
from vcgcore.formats import open_signal
from vcgcore.leads.names import XYZ

UV = xyz_uv()
TIME_S = 9000 + np.arange(len(UV)) / 500


def xdf(*streams):
    """Each stream is (type, nominal rate, channel labels, unit, stamps, values)."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    chunks = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (kind, rate_hz, labels, unit, stamps_s, values) in enumerate(streams):
        channels = "".join(
            f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels
        )
        header = (
            f"<info><name>box {number}</name><type>{kind}</type>"
            f"<channel_count>{len(labels)}</channel_count><nominal_srate>{rate_hz}</nominal_srate>"
            f"<channel_format>float32</channel_format><desc><channels>{channels}</channels></desc>"
            "</info>"
        )
        chunks.append(chunk(2, struct.pack("<I", number) + header.encode()))
        rows = [
            struct.pack(f"<Bd{len(labels)}f", 8, stamp_s, *row)
            for stamp_s, row in zip(stamps_s, values, strict=True)
        ]
        for piece in (rows[at : at + 100] for at in range(0, len(rows), 100)):
            chunks.append(chunk(3, struct.pack("<IBI", number, 4, len(piece)) + b"".join(piece)))
    return b"".join(chunks)


@pytest.mark.parametrize("name", ["a.xdf", "a.xdfz"])
def test_xdf_gives_the_ecg_stream_with_its_gap(name, tmp_path):
    kept = np.delete(np.arange(len(UV)), range(600, 900))
    content = xdf(
        ("Accelerometer", 1000, "XYZ", "", TIME_S, UV[::-1]),
        ("ECG", 500, XYZ, "microvolts", np.ceil(TIME_S * 50 - 1e-6)[kept] / 50, UV[kept]),
    )
    (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith("z") else content)
    samples, info = load(tmp_path / name)
    assert (info.source, info.rate_hz, info.leads) == ("XDF", 500, XYZ)
    assert_allclose(samples[kept], UV[kept])
    assert info.warnings == ("the file has a gap in time, 0.6 s in all, read as missing signal",)


def test_a_truncated_xdf_gives_what_is_whole_and_prints_nothing(tmp_path, capfd):
    (tmp_path / "a.xdf").write_bytes(xdf(("ECG", 500, XYZ, "uV", TIME_S, UV))[:-500])
    samples, info = load(tmp_path / "a.xdf")
    assert_allclose(samples, UV[:1400])
    assert ("truncated" in info.warnings[0], capfd.readouterr().err) == (True, "")


def acq(channels, n_samples):
    """Of revision 38. Each channel is (name, unit, counts), with 0.001 of the unit a count."""
    graph = struct.pack("<hIihhhd", 0, 38, 1894, len(channels), 0, 0, 2.0).ljust(1894, b"\0")
    headers = [
        struct.pack(
            "<ih40s22x20siddh", 252, n, name.encode(), unit.encode(), n_samples, 0.001, 0.25, n
        ).ljust(252, b"\0")
        for n, (name, unit, _) in enumerate(channels)
    ]
    types = struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(channels)
    frames = np.column_stack([counts - 250 for *_, counts in channels]).astype("<i2")
    return graph + b"".join(headers) + types + frames.tobytes() + bytes(8)


def test_acqknowledge(tmp_path, capfd):
    channels = [
        ("Lead I - ECG100C", "mV", UV[:, 0]),
        ("RSP100C", "Volts", UV[:, 2]),
        ("Lead II (.05 - 150 Hz)", "mV", UV[:, 1]),
    ]
    (tmp_path / "a").write_bytes(acq(channels, len(UV)))
    samples, info = load(tmp_path / "a")
    assert (info.rate_hz, info.leads, info.warnings) == (500, ("I", "II"), ())
    assert_allclose(samples, UV[:, :2], atol=1e-6)

    (tmp_path / "a").write_bytes(acq(channels, 2**31 - 1))
    with pytest.raises(InputError, match="truncated or damaged"):
        open_signal(tmp_path / "a")
    assert capfd.readouterr().err == ""
