"""A small convolutional network that reads any number of leads, 31 times a second.

Each lead is read alone at first. The leads are then pooled by how much each has to say, so a clean
one outweighs any that are not. `packaging/train` makes the weights.
Arrays here are (frames, ..., features), in single precision.

BLAS rounds a row's sum by its place in the matrix, which would make the signs depend on the blocks.
So the activations are whole numbers and the weights short binary fractions: every sum is exact.
"""

from collections.abc import Mapping
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.beats.tape import Overlap, windows
from vcgcore.resource_files import resource_path

Weights = Mapping[str, Floats]


class Sign(IntEnum):
    """The network's outputs, each a probability."""

    QRS = 0
    VENTRICULAR = 1  # were there a beat here
    PACED = 2  # likewise
    TACHYCARDIA = 3  # ventricular, or anything worse
    FIBRILLATION = 4  # or flutter
    NOISE = 5  # enough in every lead to hide the beats


class Layer(NamedTuple):
    """It sees three frames, `spacing` apart, and adds to the middle one or else to the newest."""

    name: str
    spacing: int
    centred: bool

    @property
    def offset(self) -> int:
        return self.spacing * (1 if self.centred else 2)


LEAD_LAYERS = tuple(Layer(f"lead{n}", n, n < 16) for n in (1, 3, 7, 16))
JOINT_LAYERS = tuple(Layer(f"joint{n}", n, n < 16) for n in (1, 3, 8, 17, 36))
STEP = 4  # grid samples per sample read
FRAME_STEPS = 4
FRAME = STEP * FRAME_STEPS  # grid samples
DELAY_FRAMES = 1 + sum(layer.spacing for layer in LEAD_LAYERS + JOINT_LAYERS if layer.centred)

_PATCH = 3 * FRAME_STEPS
N_FEATURES = 2 * _PATCH + 1
_BASELINE_FRAMES = 16
_SIZE_FRAMES = 32
_SMALL_UV = 25.0
_STEEPEST_UV = 3000.0  # per sample; a shock must not blind it for long
_ZERO, _ENDLESS = np.float32(0), np.float32(np.inf)
_UNIT = 128  # an activation of 1
_WEIGHT_STEP = 1 / 512
_CACHED_FRAMES = 512  # read at once; they stay in the processor's cache

WEIGHTS_PATH = resource_path("rhythm_network.npz")


def load_weights(path: Path) -> Weights:
    """Rounded, and scaled for activations that count in whole numbers."""
    with np.load(path) as file:
        weights = {name: file[name].astype(np.float32) for name in file}
    for name, values in weights.items():
        scale = _UNIT if name.endswith("bias") else 1
        weights[name] = np.rint(values / _WEIGHT_STEP) * (_WEIGHT_STEP * scale)
    return weights | {name: weights[name] / _UNIT for name in ("gate", "last", "last_bias")}


@cache
def shipped_weights() -> Weights:
    return load_weights(WEIGHTS_PATH)


class Features:
    """For each frame and lead: the wave over its recent size, the slope in µV, and that size."""

    def __init__(self, n_leads: int) -> None:
        self._last = Overlap(n_leads, 1)
        self._slopes = Overlap(n_leads, _BASELINE_FRAMES * FRAME_STEPS - 1, _ZERO)
        self._sizes = Overlap(n_leads, _SIZE_FRAMES - 1, _ZERO)
        self._patches = Overlap(2 * n_leads, _PATCH - FRAME_STEPS, _ZERO)
        # Summing slopes with a fading weight gives the wave back without its baseline.
        self._fading = np.linspace(0, 1, _BASELINE_FRAMES * FRAME_STEPS, dtype=np.float32) ** 2

    def push(self, samples_uv: Floats) -> tuple[Floats, Bools]:
        """Take whole frames of (leads, samples) at every STEP. Also give which leads are live."""
        n_leads = len(samples_uv)
        slope = np.diff(self._last.extend(samples_uv)).astype(np.float32)
        missing = np.isnan(slope)
        slope[missing] = 0
        slope = np.clip(slope, -_STEEPEST_UV, _STEEPEST_UV)
        wave = _moving_sum(self._slopes.extend(slope), self._fading)
        size = sum(np.abs(wave[:, i::FRAME_STEPS]) for i in range(FRAME_STEPS))
        mean = np.full(_SIZE_FRAMES, 1 / (_SIZE_FRAMES * FRAME_STEPS), np.float32)
        size = _moving_sum(self._sizes.extend(np.asarray(size)), mean).T[..., None] + _SMALL_UV
        both = self._patches.extend(np.vstack([wave, _arcsinh(slope / _SMALL_UV)]))
        patches = windows(both, _PATCH)[:, ::FRAME_STEPS].transpose(1, 0, 2)
        features = np.empty((len(patches), n_leads, N_FEATURES), np.float32)
        features[..., :_PATCH] = patches[:, :n_leads] * (0.5 / size)
        features[..., _PATCH:-1] = patches[:, n_leads:]
        features[..., -1:] = np.log(size / (4 * _SMALL_UV))
        return features, ~missing[:, ::FRAME_STEPS].T


def whole_numbers(features: Floats) -> Ints:
    return np.asarray(np.rint(features * _UNIT).astype(np.int16))


def _arcsinh(values: Floats) -> Floats:
    """Several times quicker than numpy's."""
    return np.asarray(np.copysign(np.log(np.abs(values) + np.sqrt(values * values + 1)), values))


def _moving_sum(signals: Floats, weights: Floats) -> Floats:
    return np.asarray(np.einsum("lnw,w->ln", windows(signals, len(weights)), weights))


def product(values: Floats, matrix: Floats) -> Floats:
    """Along the last axis, in one call to BLAS."""
    return np.asarray(values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)


def hidden_units(weights: Weights, layer: Layer, past: Floats) -> Floats:
    """From a layer's input, with two spacings of frames before it."""
    count, taps = len(past) - 2 * layer.spacing, weights[f"{layer.name}_taps"]
    hidden = product(past[:count], taps[0])
    hidden += product(past[layer.spacing : layer.spacing + count], taps[1])
    hidden += product(past[-count:], taps[2])
    hidden += weights[f"{layer.name}_bias"]
    return np.asarray(hidden.clip(_ZERO, _ENDLESS, out=hidden))  # quicker than np.maximum


def layer_output(weights: Weights, layer: Layer, past: Floats, hidden: Floats) -> Floats:
    output = product(hidden, weights[f"{layer.name}_mix"])
    output += past[layer.offset : layer.offset + len(output)]
    return output


def lead_shares(weights: Weights, values: Floats, live: Bools) -> Floats:
    """(frames, leads, ...): each live lead's share of each feature."""
    shares = np.exp(np.clip(product(values, weights["gate"]), -30, 30))
    if not live.all():
        shares *= live[..., None]
    shares /= _over_leads(shares)[:, None] + np.float32(1e-20)
    return np.asarray(shares)


def _over_leads(values: Floats) -> Floats:
    return np.asarray(np.einsum("fl...->f...", values))


def probability(logits: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(logits / 2))


class Network:
    """Reads a stream of features. Its signs come DELAY_FRAMES late, and are NaN in a gap."""

    def __init__(self) -> None:
        self._weights = shipped_weights()
        self._gaps = Overlap(1, DELAY_FRAMES)
        self._past: dict[Layer, Floats] = {}

    def push(self, features: Ints, live: Bools) -> Floats:
        """Take what Features gives, in `whole_numbers`, and give (Sign, frames)."""
        pieces = (slice(i, i + _CACHED_FRAMES) for i in range(0, len(live), _CACHED_FRAMES))
        signs = [self._read(features[piece].astype(np.float32), live[piece]) for piece in pieces]
        return np.concatenate(signs).T

    def _read(self, features: Floats, live: Bools) -> Floats:
        weights = self._weights
        values = self._through(LEAD_LAYERS, product(features, weights["first"]))
        values = _over_leads(values * lead_shares(weights, values, live))
        values = self._through(JOINT_LAYERS, values)
        gaps = self._gaps.extend(np.where(live.any(axis=1), 0, np.nan)[None])[0, : len(values)]
        return probability(values @ weights["last"] + weights["last_bias"] + gaps[:, None])

    def _through(self, layers: tuple[Layer, ...], values: Floats) -> Floats:
        for layer in layers:
            if layer not in self._past:
                self._past[layer] = np.zeros((2 * layer.spacing, *values.shape[1:]), np.float32)
            past = np.empty((2 * layer.spacing + len(values), *values.shape[1:]), np.float32)
            past[: -len(values)] = self._past[layer]
            np.rint(values, out=past[-len(values) :])
            self._past[layer] = past[len(values) :]
            hidden = hidden_units(self._weights, layer, past)
            values = layer_output(self._weights, layer, past, np.rint(hidden, out=hidden))
        return np.asarray(np.rint(values, out=values))


def thinned(signal_uv: Floats) -> Floats:
    """The mean of every STEP samples."""
    return np.asarray(sum(signal_uv[:, i::STEP] for i in range(STEP)) / STEP)
