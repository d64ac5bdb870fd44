"""Random streams that depend on a name, never on the order of the input or the number of threads."""

import hashlib
import json

import numpy as np


def stream(seed: int, *name: str | int) -> np.random.Generator:
    """The generator for one named piece of a seeded calculation, such as `stream(7, "qmc", sector, period)`."""
    entropy = hashlib.sha256(json.dumps([seed, *name]).encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(entropy, "little")))
