from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from vcgcore.beats.network import N_FEATURES, Sign


@pytest.fixture
def training(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "packaging")
    return lambda name: import_module(f"training.{name}")


def test_the_regression_finds_the_weights_that_made_its_examples(training):
    random, weights = np.random.default_rng(0), np.array([2.0, -1.0, 0.0])
    features = np.c_[random.standard_normal((4000, 2)), np.ones(4000)]
    answers = random.logistic(size=4000) < features @ weights
    rows = list(zip(features, answers, strict=True))
    patients = [rows[start : start + 50] for start in range(0, 4000, 50)]
    assert training("origin").fit(patients) == pytest.approx(weights, abs=0.15)


def test_the_gradients_are_those_of_the_loss(training):
    descent = training("descent")
    random = np.random.default_rng(0)
    weights = {name: w.astype(float) for name, w in descent.first_weights(random).items()}
    features = random.standard_normal((80, 2, 1, N_FEATURES))
    given = features, random.random((80, 2, 1)) < 0.9, random.random((80, 1, len(Sign))), [False]
    loss, gradients = descent.loss_and_gradients(weights, *given)
    for name in ("first", "gate", "lead3_taps", "lead16_mix", "joint8_bias", "last"):
        step = 1e-7 * random.standard_normal(weights[name].shape)
        moved = descent.loss_and_gradients(weights | {name: weights[name] + step}, *given)[0]
        assert (moved - loss).sum() == pytest.approx((gradients[name] * step).sum(), rel=1e-2)
