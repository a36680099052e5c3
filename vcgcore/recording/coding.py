"""How arrays become blobs. Every blob carries a checksum, so damage never reads as signal."""

import struct
import zlib
from collections.abc import Iterable, Sequence
from typing import SupportsBytes

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints, frozen
from vcgcore.results import Beat, BeatLabel, BeatOrigin

_COUNTS, _LEVELS = 0, 1
_HEADER = struct.Struct("<BII")  # coding, columns, levels
_LARGEST_COUNT = 2**31 - 1
_LARGEST_BLOB_BYTES = 2**27
_BEAT = np.dtype([("time_s", "<f8"), ("kind", "u1")])
_LABELS = (BeatLabel.DOMINANT, BeatLabel.OTHER, BeatLabel.NOISE)
_ORIGINS = (BeatOrigin.UNSTATED, BeatOrigin.VENTRICULAR, BeatOrigin.PACED)
BEAT_KINDS = [(label, origin) for origin in _ORIGINS for label in _LABELS]


def _inflate(blob: bytes) -> bytes:
    inflater = zlib.decompressobj()
    data = inflater.decompress(blob, _LARGEST_BLOB_BYTES)
    if not inflater.eof:
        raise ValueError("a block is cut short")
    return data


def _to_planes(numbers: Ints) -> bytes:
    """Differences along the last axis, zigzagged, with all the lowest bytes first."""
    steps = np.array(numbers, order="C")
    steps[..., 1:] -= numbers[..., :-1]  # any overflow wraps back when they are summed
    zigzag = ((steps << 1) ^ (steps >> (8 * steps.itemsize - 1))).astype(f"<i{steps.itemsize}")
    return zigzag.view(np.uint8).reshape(-1, steps.itemsize).T.tobytes()


def _from_planes(data: bytes, itemsize: int, rows: int) -> Ints:
    planes = np.frombuffer(data, np.uint8).reshape(itemsize, -1)
    zigzag = planes.T.copy().view(f"<u{itemsize}").reshape(rows, -1)
    steps = ((zigzag >> 1) ^ -(zigzag & 1)).view(f"i{itemsize}")
    return np.cumsum(steps, axis=1, dtype=steps.dtype)


def _ordered(bits: Ints) -> Ints:
    """Make the bits of floats sort as the floats do. It is its own inverse."""
    return np.where(bits < 0, bits ^ np.int64(2**63 - 1), bits)


def encode_samples(values: Floats) -> bytes:
    """Lossless: whole numbers as they are, anything else as indices into its distinct levels."""
    columns = np.ascontiguousarray(values.T, dtype=np.float64)
    if np.abs(columns).max() <= _LARGEST_COUNT and (np.rint(columns) == columns).all():
        header = _HEADER.pack(_COUNTS, len(columns), 0)
        body = _to_planes(columns.astype(np.int32))
    else:
        levels, indices = np.unique(_ordered(columns.view(np.int64)), return_inverse=True)
        header = _HEADER.pack(_LEVELS, len(columns), len(levels))
        body = _to_planes(levels) + _to_planes(indices.reshape(columns.shape).astype(np.int32))
    # On differences, run lengths and Huffman codes are both faster and smaller than matching.
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    return deflater.compress(header + body) + deflater.flush()


def decode_samples(blob: bytes) -> Floats:
    data = _inflate(blob)
    coding, n_columns, n_levels = _HEADER.unpack_from(data)
    split = _HEADER.size + 8 * n_levels
    numbers = _from_planes(data[split:], 4, n_columns).T
    if coding == _COUNTS:
        return numbers.astype(np.float64, order="C")
    levels = _ordered(_from_planes(data[_HEADER.size : split], 8, 1)[0]).view(np.float64)
    return np.ascontiguousarray(levels[numbers])


def encode_flags(flags: Bools) -> bytes | None:
    return zlib.compress(np.packbits(flags.T).tobytes()) if flags.any() else None


def decode_flags(blob: bytes, shape: tuple[int, ...]) -> Bools:
    bits = np.unpackbits(np.frombuffer(_inflate(blob), np.uint8), count=shape[0] * shape[1])
    return bits.reshape(shape[::-1]).T.astype(bool)


def encode_values(values: Sequence[float]) -> bytes:
    """Not compressed, so that days of trends load at the speed of the disk."""
    data = np.array(values, "<f8").tobytes()
    return data + zlib.crc32(data).to_bytes(4, "little")


def decode_values(blob: bytes) -> Floats:
    values = np.frombuffer(blob, "<f8", len(blob) // 8)
    if zlib.crc32(values.data) != int.from_bytes(blob[-4:], "little"):
        raise ValueError("a trend point fails its checksum")
    return frozen(values)


def encode_beats(beats: Sequence[Beat]) -> bytes:
    rows = [(beat.time_s, BEAT_KINDS.index((beat.label, beat.origin))) for beat in beats]
    return zlib.compress(np.array(rows, _BEAT).tobytes())


def decode_beats(blob: bytes) -> list[Beat]:
    rows = np.frombuffer(_inflate(blob), _BEAT).tolist()
    return [Beat(time_s, *BEAT_KINDS[kind]) for time_s, kind in rows]


def decode_beat_columns(blobs: Iterable[bytes]) -> tuple[Floats, Ints]:
    """The beats' times, and their places in BEAT_KINDS."""
    rows = np.frombuffer(b"".join(map(_inflate, blobs)), _BEAT)
    return rows["time_s"].copy(), rows["kind"].copy()


def encode_memory(memory: SupportsBytes) -> bytes:
    return zlib.compress(bytes(memory), 1)


def decode_memory(blob: bytes) -> bytes:
    return _inflate(blob)
