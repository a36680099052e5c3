"""Retrains the rhythm network from the public recordings: python -m tests.training

One network is trained without each half of the patients, for the validation. The shipped one goes
on from one of those, with all of them.
"""

import sys

import numpy as np

from tests.data import DATA
from tests.training import corpus
from tests.training.descent import first_weights, fit
from tests.training.examples import Examples
from tests.validation.rhythm import blind_weights_path
from vcgcore.beats.network import WEIGHTS_PATH

BLIND_STEPS, FINAL_STEPS = 9000, 20_000


def save(path, weights):
    np.savez(path, **{name: values.astype(np.float16) for name, values in weights.items()})


def main():
    if not DATA.is_dir():
        sys.exit(f"the public recordings are not in {DATA}")
    sources, noise = corpus.load(DATA), corpus.load_noise(DATA)

    def without(half):
        examples = Examples([source for source in sources if source.half != half], noise, seed=0)
        weights = fit(first_weights(np.random.default_rng(0)), examples, BLIND_STEPS)
        save(blind_weights_path(half), weights)
        return weights

    save(WEIGHTS_PATH, fit(without(1), Examples(sources, noise, seed=1), FINAL_STEPS))
    without(0)


if __name__ == "__main__":
    main()
