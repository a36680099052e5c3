"""Fits the network by gradient descent, on numpy alone."""

import sys

import numpy as np
from scipy.ndimage import uniform_filter1d

from training.corpus import Array
from training.example import N_FRAMES
from training.examples import Examples
from vcgcore.beats.network import (
    DELAY_FRAMES,
    FRAME_STEPS,
    JOINT_LAYERS,
    LEAD_LAYERS,
    N_FEATURES,
    Features,
    Layer,
    Sign,
    hidden_units,
    layer_output,
    lead_shares,
    probability,
    product,
)

Weights = dict[str, Array]
Kept = tuple[Layer, Array, Array]  # a layer, with its input and its hidden units

WIDTH = 32
_BATCH = 16
_LEAD_COUNTS = (2, 1, 2, 3, 2, 2, 1, 3, 2, 2, 1, 2, 3, 2, 2, 1, 2, 6)
_SIGN_WEIGHTS = np.array([2, 2, 1, 1, 1, 0.5], np.float32)
_RUN_FRAMES = 45  # the shortest run that the experts of challenge2015 called a tachycardia


def first_weights(random: np.random.Generator) -> Weights:
    def matrix(*shape: int, size: float = 1.0) -> Array:
        return np.asarray(random.standard_normal(shape) * size / np.sqrt(np.prod(shape[:-1])))

    weights = {
        "first": matrix(N_FEATURES, WIDTH),
        "gate": matrix(WIDTH, WIDTH, size=0.1),
        "last": matrix(WIDTH, len(Sign), size=0.1),
        "last_bias": np.full(len(Sign), -2.0),
    }
    for layer in LEAD_LAYERS + JOINT_LAYERS:
        weights[f"{layer.name}_taps"] = matrix(3, WIDTH, WIDTH)
        weights[f"{layer.name}_bias"] = np.zeros(WIDTH)
        weights[f"{layer.name}_mix"] = matrix(WIDTH, WIDTH, size=0.3)
    return {name: values.astype(np.float32) for name, values in weights.items()}


def _outer(inputs: Array, slopes: Array) -> Array:
    return inputs.reshape(-1, inputs.shape[-1]).T @ slopes.reshape(-1, slopes.shape[-1])


def _forward(
    weights: Weights, layers: tuple[Layer, ...], values: Array
) -> tuple[Array, list[Kept]]:
    kept = []
    for layer in layers:
        past = np.concatenate([np.zeros_like(values[: 2 * layer.spacing]), values])
        hidden = hidden_units(weights, layer, past)
        values = layer_output(weights, layer, past, hidden)
        kept.append((layer, past, hidden))
    return values, kept


def _backward(weights: Weights, kept: list[Kept], slope: Array, gradients: Weights) -> Array:
    for layer, past, hidden in reversed(kept):
        name, count, starts = layer.name, len(slope), layer.spacing * np.arange(3)
        gradients[f"{name}_mix"] = _outer(hidden, slope)
        inner = product(slope, weights[f"{name}_mix"].T)
        inner *= hidden > 0
        gradients[f"{name}_bias"] = _outer(np.ones_like(inner[..., :1]), inner)[0]
        gradients[f"{name}_taps"] = np.array([_outer(past[i : i + count], inner) for i in starts])
        back = np.zeros_like(past)
        back[layer.offset : layer.offset + count] = slope
        for start, tap in zip(starts, weights[f"{name}_taps"], strict=True):
            back[start : start + count] += product(inner, tap.T)
        slope = back[-count:]
    return slope


def loss_and_gradients(
    weights: Weights, features: Array, live: Array, targets: Array, holds_tachycardia: list[bool]
) -> tuple[Array, Weights]:
    """`features` are (frames, leads, examples, features); `targets`, (frames, examples, signs)."""
    leads, lead_layers = _forward(weights, LEAD_LAYERS, product(features, weights["first"]))
    shares = lead_shares(weights, leads, live)
    pooled = (leads * shares).sum(axis=1)
    joint, joint_layers = _forward(weights, JOINT_LAYERS, pooled)
    logits = product(joint, weights["last"]) + weights["last_bias"]
    targets, importance = targets.copy(), np.ones_like(targets) * _SIGN_WEIGHTS
    for example in np.flatnonzero(holds_tachycardia):  # take it to be where it seems likeliest
        likely = uniform_filter1d(logits[:, example, Sign.TACHYCARDIA], _RUN_FRAMES)
        first = likely[2 * _RUN_FRAMES : -_RUN_FRAMES // 2].argmax() + 3 * _RUN_FRAMES // 2
        for sign in (Sign.TACHYCARDIA, Sign.VENTRICULAR):
            targets[first : first + _RUN_FRAMES, example, sign] = 1
        importance[first : first + _RUN_FRAMES, example, Sign.TACHYCARDIA] = 3
    importance *= np.isfinite(targets) / np.float32(targets[..., 0].size)
    targets = np.nan_to_num(targets)
    loss = (importance * (np.logaddexp(0, logits) - targets * logits)).sum(axis=(0, 1))
    slope = importance * (probability(logits) - targets)
    gradients = {"last": _outer(joint, slope), "last_bias": slope.sum(axis=(0, 1))}
    slope = _backward(weights, joint_layers, product(slope, weights["last"].T), gradients)
    slope = slope[:, None] * shares
    gating = slope * (leads - pooled[:, None])
    gradients["gate"] = _outer(leads, gating)
    slope = _backward(weights, lead_layers, slope + product(gating, weights["gate"].T), gradients)
    gradients["first"] = _outer(features, slope)
    return loss, gradients


def batch(examples: Examples, n_leads: int) -> tuple[Array, Array, Array, list[bool]]:
    drawn = [examples.draw(n_leads) for _ in range(_BATCH)]
    signals = np.stack([example.signal_uv for example in drawn], axis=1)
    features, live = Features(n_leads * _BATCH).push(signals.reshape(n_leads * _BATCH, -1))
    shape = N_FRAMES, n_leads, _BATCH
    live = live.reshape(shape)
    targets = np.array([e.targets[:, FRAME_STEPS // 2 :: FRAME_STEPS] for e in drawn]).transpose(
        2, 0, 1
    )
    targets[~live.any(axis=1)] = [0, np.nan, np.nan, np.nan, np.nan, np.nan]
    targets = np.roll(targets, DELAY_FRAMES, axis=0)
    targets[:DELAY_FRAMES] = np.nan
    return features.reshape(*shape, -1), live, targets, [e.holds_tachycardia for e in drawn]


def _direction(momentum: Array) -> Array:
    """A matrix moves as far in each of its directions (the Muon method); a bias, by its sign."""
    if momentum.ndim == 1:
        return np.asarray(0.2 * momentum / (np.sqrt(np.mean(momentum**2)) + 1e-12))
    matrix = momentum.reshape(-1, momentum.shape[-1]).astype(float)
    squares, axes = np.linalg.eigh(matrix.T @ matrix)
    whitened = matrix @ (axes / np.sqrt(squares + 1e-10 * squares[-1] + 1e-30)) @ axes.T
    return np.asarray(whitened.reshape(momentum.shape).astype(np.float32))


def fit(weights: Weights, examples: Examples, n_steps: int, largest_step: float = 0.02) -> Weights:
    weights = {name: values.copy() for name, values in weights.items()}
    momenta = {name: np.zeros_like(values) for name, values in weights.items()}
    losses = []
    for step in range(n_steps):
        n_leads = _LEAD_COUNTS[step % len(_LEAD_COUNTS)]
        loss, gradients = loss_and_gradients(weights, *batch(examples, n_leads))
        size = largest_step * min((step + 1) / 50, 1 - step / n_steps)
        length = max(1.0, np.sqrt(sum((gradient**2).sum() for gradient in gradients.values())))
        for name, gradient in gradients.items():
            momenta[name] = 0.92 * momenta[name] + gradient / length
            weights[name] *= 1 - 0.03 * size
            weights[name] -= size * _direction(0.92 * momenta[name] + gradient / length)
        losses.append(loss)
        if len(losses) == 500:
            print(step + 1, np.mean(losses, axis=0).round(3), file=sys.stderr)
            losses = []
    return weights
