"""Retrains the rhythm networks from the public recordings: packaging/train [PART...]

One is trained without each half of the patients, for the validation. The shipped one goes on from
one of those, with all the patients. The part `origin` prints the weights for rhythm/origin.py.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tests.data import DATA
from tests.validation.rhythm import blind_weights_path
from training import corpus, origin
from training.corpus import Array, Source
from training.descent import Weights, first_weights, fit
from training.examples import Examples
from vcgcore.beats.network import WEIGHTS_PATH

BLIND_STEPS, FINAL_STEPS = 9000, 14_000


def save(path: Path, weights: Weights) -> None:
    halved: dict[str, Any] = {name: values.astype(np.float16) for name, values in weights.items()}
    np.savez(path, **halved)


def blind(half: int, sources: list[Source], noise: list[Array]) -> None:
    examples = Examples([source for source in sources if source.half != half], noise, seed=0)
    weights = fit(first_weights(np.random.default_rng(0)), examples, BLIND_STEPS)
    save(blind_weights_path(half), weights)


def shipped(sources: list[Source], noise: list[Array]) -> None:
    with np.load(blind_weights_path(1)) as file:
        weights = {name: file[name].astype(np.float32) for name in file}
    save(WEIGHTS_PATH, fit(weights, Examples(sources, noise, seed=1), FINAL_STEPS))


PARTS: dict[str, Callable[[list[Source], list[Array]], None]] = {
    "without-1": partial(blind, 1),
    "shipped": shipped,
    "without-0": partial(blind, 0),
}


def main(names: list[str]) -> None:
    if not {*PARTS, "origin"} >= set(names):
        sys.exit(f"the parts are {', '.join(PARTS)} and origin")
    if not DATA.is_dir():
        sys.exit(f"the public recordings are not in {DATA}")
    if networks := [name for name in names or PARTS if name in PARTS]:
        sources, noise = corpus.load(DATA), corpus.load_noise(DATA)
        for name in networks:
            PARTS[name](sources, noise)
    if "origin" in names or not names:
        origin.main(DATA)


if __name__ == "__main__":
    main(sys.argv[1:])
