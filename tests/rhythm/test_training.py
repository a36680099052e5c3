import numpy as np
import pytest

from tests.training import descent
from vcgcore.beats.network import N_FEATURES, Sign


def test_the_gradients_are_those_of_the_loss():
    random = np.random.default_rng(0)
    weights = {name: w.astype(float) for name, w in descent.first_weights(random).items()}
    features = random.standard_normal((80, 2, 1, N_FEATURES))
    given = features, random.random((80, 2, 1)) < 0.9, random.random((80, 1, len(Sign))), [False]
    loss, gradients = descent.loss_and_gradients(weights, *given)
    for name in ("first", "gate", "lead3_taps", "lead16_mix", "joint8_bias", "last"):
        step = 1e-7 * random.standard_normal(weights[name].shape)
        moved = descent.loss_and_gradients(weights | {name: weights[name] + step}, *given)[0]
        assert (moved - loss).sum() == pytest.approx((gradients[name] * step).sum(), rel=1e-2)
