"""The one memory of the patient's QRS shapes."""

from dataclasses import dataclass

from vcgcore.arrays import Floats


@dataclass(frozen=True, eq=False)
class StoredShape:
    """A QRS shape as a restart finds it."""

    number: int
    template_uv: Floats  # float32 (leads, samples) of the QRS band
    evidence: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class StoredShapes:
    """What a restart needs of the memory."""

    shapes: tuple[StoredShape, ...] = ()
    last_number: int = 0
