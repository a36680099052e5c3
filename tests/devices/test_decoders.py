import base64
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vcgcore.devices.amplifier import Packets
from vcgcore.devices.amplifiers.cyton import CytonDecoder
from vcgcore.devices.amplifiers.generic import LineDecoder
from vcgcore.devices.amplifiers.hackeeg import HackEegDecoder
from vcgcore.devices.amplifiers.olimex import OlimexDecoder
from vcgcore.devices.glitches import GlitchMarker

# The packets are written out here from the protocols, not taken from the emulators.


def cyton(number, counts, footer=0xC0):
    samples = b"".join(int(count).to_bytes(3, "big", signed=True) for count in counts)
    return bytes([0xA0, number % 256]) + samples + bytes(6) + bytes([footer])


def olimex(number, counts):
    samples = b"".join(int(count + 512).to_bytes(2, "big") for count in counts)
    return bytes([0xA5, 0x5A, 2, number % 256]) + samples + b"\x01"


def hackeeg(number, counts, status=0xC00000, reads=None):
    stamp = (2**32 - 30_000 + 2000 * number) % 2**32  # wraps in the 15th sample
    payload = stamp.to_bytes(4, "little") + (reads or number).to_bytes(4, "little")
    payload += status.to_bytes(3, "big") + cyton(0, counts)[2:-7]
    return base64.b64encode(payload) + b"\r\n"


def counted_line(number, counts):
    return ",".join(map(str, [number % 256, *counts])).encode() + b"\r\n"


PROTOCOLS = {
    "cyton": (CytonDecoder, cyton, 8, 2**23),
    "olimex": (OlimexDecoder, olimex, 6, 512),
    "hackeeg": (lambda: HackEegDecoder(8, 500.0, True), hackeeg, 8, 2**23),
    "generic": (lambda: LineDecoder(250.0, 256), counted_line, 6, 10**6),
}
every_protocol = pytest.mark.parametrize("name", PROTOCOLS)
cuts = st.lists(st.integers(0, 3000), max_size=60)


def stream(name, seed, n_samples=60):
    _, encode, n_channels, limit = PROTOCOLS[name]
    counts = np.random.default_rng(seed).integers(-limit, limit, (n_samples, n_channels))
    return counts, [encode(number, row) for number, row in enumerate(counts)]


def decode(decoder, data, cuts=()):
    edges = [0, *sorted(cuts), None]
    found = [*(decoder.feed(data[a:b]) for a, b in pairwise(edges)), decoder.flush()]
    if not (found := [packets for packets in found if packets]):
        return Packets.none()
    return Packets(*(np.concatenate([vars(p)[key] for p in found]) for key in vars(found[0])))


def places(packets):
    return np.cumsum(packets.lost_before + 1) - 1


@every_protocol
@given(seed=st.integers(0), cuts=cuts)
def test_any_cutting_gives_every_sample(name, seed, cuts):
    counts, frames = stream(name, seed)
    packets = decode(PROTOCOLS[name][0](), b"".join(frames), cuts)
    assert np.array_equal(packets.counts, counts)
    assert not packets.lost_before.any()


@every_protocol
@given(seed=st.integers(0), rubbish=st.binary(max_size=200), at=st.integers(8, 50), cuts=cuts)
def test_sync_is_regained_after_rubbish(name, seed, rubbish, at, cuts):
    counts, frames = stream(name, seed)
    packets = decode(PROTOCOLS[name][0](), b"".join([*frames[:at], rubbish, *frames[at:]]), cuts)
    assert len(packets) >= len(counts) - 1
    assert places(packets)[-1] == len(counts) - 1
    assert (packets.counts != counts[places(packets)]).any(axis=1).sum() <= (name == "generic")


@every_protocol
@settings(max_examples=12)  # each tries every byte of a packet
@given(seed=st.integers(0), at=st.integers(10, 45), flip=st.integers(0, 255), cuts=cuts)
def test_no_damaged_byte_shifts_the_time_axis(name, seed, at, flip, cuts):
    counts, frames = stream(name, seed)
    for place in range(len(frames[at])):
        frame = bytearray(frames[at])
        frame[place : place + 1] = [frame[place] ^ flip] if flip % 4 else []
        data = b"".join([*frames[:at], frame, *frames[at + 1 :]])
        packets = decode(PROTOCOLS[name][0](), data, cuts[:8])
        assert places(packets)[-1] == len(counts) - 1
        assert len(packets) >= len(counts) - 2
        assert (packets.counts != counts[places(packets)]).any(axis=1).sum() <= 1


@every_protocol
@given(first=st.integers(8, 40), n_lost=st.integers(1, 250), cuts=cuts)
def test_lost_packets_are_counted(name, first, n_lost, cuts):
    counts, frames = stream(name, 0, 300)
    packets = decode(
        PROTOCOLS[name][0](), b"".join(frames[:first] + frames[first + n_lost :]), cuts
    )
    assert packets.lost_before[first] == packets.lost_before.sum() == n_lost
    assert np.array_equal(packets.counts, counts[places(packets)])


@every_protocol
@given(data=st.binary(max_size=2000), cuts=cuts)
def test_rubbish_alone_gives_nothing(name, data, cuts):
    assert len(decode(PROTOCOLS[name][0](), data, cuts)) == 0


@given(cuts=cuts)
def test_cyton_keeps_its_lock_when_the_data_imitates_packets(cuts):
    counts = np.zeros((60, 8), int)
    counts[20:40, 0] = 0xC0
    counts[20:40, 1] = 0xA00000 - 2**24 + 256 * np.arange(20)
    packets = decode(CytonDecoder(), b"".join(map(cyton, range(60), counts)), cuts)
    assert np.array_equal(packets.counts, counts)


def test_cyton_takes_every_footer():
    frames = [cyton(number, [number] * 8, 0xC0 + number) for number in range(16)]
    assert len(decode(CytonDecoder(), b"".join(frames))) == 16


def test_hackeeg_sees_a_blocked_firmware_by_the_time_stamp_alone():
    numbers = [*range(5), *range(705, 710)]
    frames = [hackeeg(number, [1] * 8, reads=reads) for reads, number in enumerate(numbers)]
    assert places(decode(HackEegDecoder(8, 500.0, True), b"".join(frames))).tolist() == numbers


@pytest.mark.parametrize(
    ("status", "shared", "off"),
    [
        (0xC04000, True, [2]),
        (0xC00020, False, [1]),
        (0xC00010, True, range(8)),
        (0xC0000F, True, []),
    ],
)
def test_hackeeg_lead_off_bits(status, shared, off):
    frames = b"".join(hackeeg(number, [5] * 8, status) for number in range(3))
    packets = decode(HackEegDecoder(8, 500.0, shared), frames)
    assert np.flatnonzero(packets.off[0]).tolist() == list(off)


@pytest.mark.parametrize(
    "line", ["1.5,-2,3e2\n", "1.5; -2; 300;\r\n", " 1.5\t-2\t+300 \n", "x:1.5,y:-2,Z=300.\r\n"]
)
def test_generic_lines_as_people_print_them(line):
    text = "5,6\nMy ECG v2.1 starting\n" + line * 6 + "# battery is fine\n\n" + line * 2
    packets = decode(LineDecoder(250.0), text.encode(), range(0, 300, 7))
    assert packets.counts.tolist() == [[1.5, -2, 300]] * 8
    assert not packets.lost_before.any()


def test_generic_counts_a_spoilt_line_as_one_lost_sample():
    lines = [b"%d,2000,3000\n" % (1000 + number) for number in range(20)]
    lines[10] = b"1010,20#0,3000\n"
    packets = decode(LineDecoder(250.0), b"".join(lines))
    assert np.array_equal(places(packets), packets.counts[:, 0] - 1000)


def test_generic_channel_is_off_when_stuck_or_nan():
    text = b"".join(b"%d,7,%s\n" % (n, b"nan" if n == 3 else b"%d" % -n) for n in range(300))
    off = decode(LineDecoder(250.0), text, range(0, 3000, 100)).off
    assert off.sum(axis=0).tolist() == [0, 51, 1]


@given(cut=st.integers(1, 29))
def test_a_lone_spike_is_marked_and_kept_but_a_step_is_not_marked(cut):
    counts = np.zeros((30, 2))
    counts[10, 0], counts[20:, 1] = 90_000, 50_000
    marker = GlitchMarker(np.array([0.05, -0.05]))
    parts = [
        marker.mark(Packets(part, np.zeros(len(part), int), np.zeros(part.shape, bool)))
        for part in np.split(counts, [cut])
    ]
    assert np.array_equal(np.vstack([part.counts for part in parts]), counts)
    assert np.argwhere(np.vstack([part.off for part in parts])).tolist() == [[10, 0]]


@pytest.mark.parametrize("name", ["nsr", "asys", "sinus-pvc"])
def test_real_olimex_captures(data, name):
    capture = (data / "serial" / f"{name}.bin").read_bytes()
    packets = decode(OlimexDecoder(), capture, range(0, len(capture), 997))
    assert 0 <= capture.count(b"\xa5\x5a\x02") - 375 - len(packets) <= 4  # the broken frames
    assert not (packets.counts == 0).all(axis=1).any()  # the 375 packets with a stuck counter
    assert not packets.lost_before[20:].any()
    if name == "nsr":
        assert [514, 506, 498, 490, 485, 481] in (packets.counts[:10] + 512).tolist()


def test_real_cyton_log(data):
    lines = (data / "serial" / "cyton_packets.log").read_text().splitlines()
    capture = bytes.fromhex("".join(line.split(maxsplit=2)[2] for line in lines))
    packets = decode(CytonDecoder(), capture, range(0, len(capture), 501))
    # Three runs; between and after them, three bad footers and one stray packet.
    assert len(packets) == len(lines) - 4
    assert np.count_nonzero(packets.lost_before) == 2
    assert packets.counts[0, :2].tolist() == [0x4F7522, 0x88764C - 2**24]
    assert packets.off[0].tolist() == [False, True, False, False, True, True, True, True]


@every_protocol
@pytest.mark.parametrize(("kept", "of"), [(2, 3), (4, 5), (3, 12), (20, 25), (100, 250)])
def test_the_counter_keeps_time_true_however_frequent_the_losses(name, kept, of):
    counts, packets = stream(name, 1, 1000)
    arrived = [number for number in range(len(packets)) if number % of < kept]
    data = b"".join(packets[number] for number in arrived)
    found = decode(PROTOCOLS[name][0](), data, range(100, len(data), 100))
    numbers = np.cumsum(1 + found.lost_before) - 1
    first = next(n for n in arrived if (counts[n] == found.counts[0]).all())
    np.testing.assert_array_equal(found.counts, counts[numbers - numbers[0] + first])
    assert len(found) >= 0.9 * len(arrived)
