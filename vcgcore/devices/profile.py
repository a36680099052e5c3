"""Everything needed to connect one amplifier as it is wired."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.devices.amplifier import Amplifier
from vcgcore.devices.amplifiers import amplifier_types
from vcgcore.errors import SettingsError
from vcgcore.leads.montage import MONTAGES

FORMAT_VERSION = 1
RATE_RANGE_HZ = (100.0, 2000.0)
BAUD_RANGE = (1200, 12_000_000)
GAIN_RANGE = (0.001, 1000.0)
SCALE_RANGE_UV = (1e-6, 1e6)
POLARITIES = ("normal", "inverted")


@dataclass(frozen=True)
class Profile:
    """Empty and zero fields take the usual value. An impossible one raises SettingsError."""

    amplifier: str
    port: str = ""
    montage: str = "frank"
    name: str = ""
    channels: tuple[str, ...] = ()  # the input on channel 1, 2, ...; "" where a channel is unused
    inverted: tuple[str, ...] = ()
    gains: Mapping[str, float] = field(default_factory=dict)  # multiplies that input's signal
    baud: int = 0
    rate_hz: float = 0.0
    uv_per_count: float = 0.0  # only for boards without a known scale
    counter_modulus: int = 0  # generic boards: the first column counts samples, modulo this
    polarity: str = ""  # of the whole board, on top of `inverted`; empty until it is checked

    def __post_init__(self) -> None:
        for what, known in (("amplifier", amplifier_types()), ("montage", MONTAGES)):
            if (name := getattr(self, what)) not in known:
                raise SettingsError(f"unknown {what} {name!r}: choose {', '.join(known)}")
        montage, board = MONTAGES[self.montage], self.board
        usual = tuple(name for name in montage.inputs if name != montage.reference)
        for key, value in (
            ("port", self.port or board.usual_port),
            ("channels", tuple(self.channels) or usual),
            ("inverted", tuple(self.inverted)),
            ("baud", self.baud or board.usual_baud),
            ("rate_hz", self.rate_hz or board.usual_rate_hz),
            ("uv_per_count", self.uv_per_count or board.usual_uv_per_count),
        ):
            object.__setattr__(self, key, value)
        self._check_wiring()
        self._check_numbers()

    @property
    def board(self) -> type[Amplifier]:
        return amplifier_types()[self.amplifier]

    @property
    def wired(self) -> tuple[str, ...]:
        """The inputs that have a channel, in channel order: the stream's raw channels."""
        return tuple(name for name in self.channels if name)

    @property
    def columns(self) -> list[int]:
        """Where each of `wired` is among the amplifier's channels, from 0."""
        return [column for column, name in enumerate(self.channels) if name]

    @property
    def reference(self) -> str | None:
        """The electrode on the amplifier's reference pin: the one without a channel."""
        inputs = MONTAGES[self.montage].inputs
        return next((name for name in inputs if name not in self.channels), None)

    @property
    def bipolar(self) -> bool:
        return MONTAGES[self.montage].reference is None

    @property
    def lead_weights(self) -> Floats:
        """(leads, wired): the montage's leads from the corrected channels."""
        montage = MONTAGES[self.montage]
        return montage.weights[:, [montage.inputs.index(name) for name in self.wired]]

    @property
    def corrections(self) -> Floats:
        """The signed factor that undoes the polarity and gain of each of `wired`."""
        signs = np.array([-1.0 if name in self.inverted else 1.0 for name in self.wired])
        signs *= -1 if self.polarity == "inverted" else 1
        return np.asarray(signs * [self.gains.get(name, 1.0) for name in self.wired])

    @property
    def polarity_in_doubt(self) -> bool:
        return not (self.board.known_polarity or self.polarity)

    def can_be_corrected_to(self, rate_hz: float) -> bool:
        """Not where the driver sets the board's rate, which would then change as well."""
        return not self.board.rates_hz and RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]

    @property
    def description(self) -> str:
        return f"{self.board.label}; {MONTAGES[self.montage].label}"

    def to_json(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(self)}, indent=2)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Profile":
        try:
            saved = json.loads(text)
            if saved["format_version"] > FORMAT_VERSION:
                raise SettingsError("the profile is from a newer release: update VCG Monitor")
            return cls(**{key.name: saved[key.name] for key in fields(cls) if key.name in saved})
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise SettingsError("the profile is damaged: set it up and save it again") from error

    def _check_wiring(self) -> None:
        inputs, wired = MONTAGES[self.montage].inputs, self.wired
        for name in wired:
            if name not in inputs:
                raise SettingsError(f"{name!r} is not in this montage: it has {', '.join(inputs)}")
            if wired.count(name) > 1:
                raise SettingsError(f"{name} is on more than one channel")
        if len(missing := [name for name in inputs if name not in wired]) > (not self.bipolar):
            hint = "" if self.bipolar else ": only the reference electrode goes without"
            raise SettingsError(f"no channel for {', '.join(missing)}{hint}")
        if len(self.channels) > self.board.n_channels:
            raise SettingsError(
                f"this wiring needs {len(self.channels)} channels, "
                f"and the {self.board.label} has {self.board.n_channels}"
            )
        if stray := [name for name in (*self.inverted, *self.gains) if name not in wired]:
            raise SettingsError(f"{stray[0]!r} has no channel, so it has no polarity or gain")
        if self.polarity not in ("", *POLARITIES):
            raise SettingsError(f"the polarity is {' or '.join(POLARITIES)}, not {self.polarity!r}")

    def _check_numbers(self) -> None:
        board = self.board
        if not isinstance(self.port, str) or not isinstance(self.name, str):
            raise SettingsError("the port and the profile's name must be text")
        for what, value, (low, high) in (
            ("the sample rate in Hz", self.rate_hz, RATE_RANGE_HZ),
            ("the baud rate", self.baud, BAUD_RANGE),
            ("the scale in µV per count", self.uv_per_count, SCALE_RANGE_UV),
            ("the counter's modulus", self.counter_modulus or 16, (16, 2**32)),
            *((f"the gain of {name}", gain, GAIN_RANGE) for name, gain in self.gains.items()),
        ):
            if not low <= value <= high:
                raise SettingsError(f"{what} must be {low:.10g} to {high:.10g}, not {value:g}")
        if board.rates_hz and self.rate_hz not in board.rates_hz:
            rates = " or ".join(f"{rate:g}" for rate in board.rates_hz)
            raise SettingsError(f"the {board.label} runs at {rates} Hz, not {self.rate_hz:g}")
        if board.calibrated and not math.isclose(self.uv_per_count, board.usual_uv_per_count):
            raise SettingsError(f"the {board.label} has a fixed scale: correct it by the gains")
        if self.counter_modulus and not board.optional_counter:
            raise SettingsError(f"the {board.label} has its own sample counter")
