"""Arrays, average beats and trend points as they travel. Unpacking checks every size."""

import math
import zlib
from collections.abc import Iterable
from dataclasses import astuple
from typing import Annotated, Self

import numpy as np
from msgspec import Meta, Struct

from vcgcore.arrays import Floats, frozen
from vcgcore.results import BEAT_SAMPLES, AverageBeat, Boundaries, TrendPoint

MOST_VALUES = 2**20
_MISSING = -(2**30)
_BEAT_STEP_UV = 0.125

# Bounds also keep NaN out.
Seconds = Annotated[float, Meta(ge=-1.0, le=1e9)]
Hertz = Annotated[float, Meta(ge=10.0, le=1e5)]
Count = Annotated[int, Meta(ge=0)]
Names = Annotated[tuple[str, ...], Meta(min_length=1, max_length=256)]


def require_finite(numbers: Iterable[object]) -> None:
    if any(isinstance(number, float) and not math.isfinite(number) for number in numbers):
        raise ValueError("a number is not finite")


class Packed(Struct, frozen=True, array_like=True):
    """A table of numbers: whole steps of `step`, or exact floats when that is 0."""

    rows: Count
    columns: Count
    step: Annotated[float, Meta(ge=0.0, le=1e3)]
    data: bytes

    @classmethod
    def of(cls, values: Floats, step: float = 0.0) -> Self:
        if step:
            steps = np.clip(np.rint(values.T.astype(float) / step), _MISSING + 1, -_MISSING - 1)
            whole = np.where(np.isnan(steps), _MISSING, steps).astype(np.int32)
            changes = np.diff(whole, prepend=np.int32(0))
            numbers = np.ascontiguousarray((changes << 1) ^ (changes >> 31), "<i4")
        else:
            numbers = np.ascontiguousarray(values.T, "<f8")
        planes = numbers.reshape(-1, 1).view(np.uint8).T.tobytes()  # like bytes together
        deflater = zlib.compressobj(1, strategy=zlib.Z_RLE)
        return cls(len(values), values.shape[1], step, deflater.compress(planes) + deflater.flush())

    def unpacked(self, rows: int | None, columns: int) -> Floats:
        """Raises ValueError unless it has this shape."""
        if self.columns != columns or rows not in (None, self.rows):
            raise ValueError("an array has the wrong shape")
        if max(self.rows, 1) * max(columns, 1) > MOST_VALUES:
            raise ValueError("an array is too large")
        size = 4 if self.step else 8
        try:
            planes = zlib.decompressobj().decompress(self.data, size * self.rows * columns + 1)
        except zlib.error as error:
            raise ValueError("an array is damaged") from error
        if len(planes) != size * self.rows * columns:
            raise ValueError("an array has the wrong length")
        raw = np.frombuffer(planes, np.uint8).reshape(size, -1).T.copy()
        if not self.step:
            exact = raw.view("<f8").reshape(columns, self.rows).T
            return frozen(np.where(np.isinf(exact), np.nan, exact))
        zigzag = raw.view("<u4").reshape(columns, self.rows)
        whole = np.cumsum(((zigzag >> 1) ^ -(zigzag & 1)).view(np.int32), axis=1, dtype=np.int32).T
        return frozen(np.where(whole == _MISSING, np.nan, whole * self.step).astype(np.float32))


class PackedBeat(Struct, frozen=True, array_like=True):
    start_s: Seconds
    end_s: Seconds
    leads: Names
    leads_uv: Packed
    boundaries: Boundaries
    rr_s: float
    n_beats: Count
    noise_uv: float
    st_point_ms: Annotated[int, Meta(ge=0, le=200)]
    transform: str

    @classmethod
    def of(cls, beat: AverageBeat) -> Self:
        fields = {name: getattr(beat, name) for name in cls.__struct_fields__}
        fields["leads_uv"] = Packed.of(beat.leads_uv, _BEAT_STEP_UV)
        return cls(**fields)

    def unpacked(self) -> AverageBeat:
        fields = {name: getattr(self, name) for name in self.__struct_fields__}
        fields["leads_uv"] = self.leads_uv.unpacked(BEAT_SAMPLES, len(self.leads))
        beat = AverageBeat(**fields)
        marks = (*astuple(beat.boundaries), beat.st_index)
        if not all(0 <= mark <= BEAT_SAMPLES for mark in marks if mark is not None):
            raise ValueError("a wave boundary lies outside its beat")
        if beat.system.leads != beat.leads:
            raise ValueError("a beat has leads that are not analysed")
        return beat


class PackedPoint(Struct, frozen=True, array_like=True):
    start_s: Seconds
    end_s: Seconds
    values: dict[str, float]
    beat: PackedBeat | None
    reference: PackedBeat | None
    gap_reason: str
    caution: str

    def __post_init__(self) -> None:
        require_finite(self.values.values())

    @classmethod
    def of(cls, point: TrendPoint) -> Self:
        return cls(
            point.start_s,
            point.end_s,
            {key: float(value) for key, value in point.values.items() if math.isfinite(value)},
            PackedBeat.of(point.beat) if point.beat else None,
            PackedBeat.of(point.reference) if point.reference else None,
            point.gap_reason,
            point.caution,
        )

    def unpacked(self, reference: AverageBeat | None = None) -> TrendPoint:
        """`reference` is this point's, if it has been unpacked before."""
        return TrendPoint(
            start_s=self.start_s,
            end_s=self.end_s,
            values=self.values,
            beat=self.beat.unpacked() if self.beat else None,
            reference=reference or (self.reference.unpacked() if self.reference else None),
            gap_reason=self.gap_reason,
            caution=self.caution,
        )
