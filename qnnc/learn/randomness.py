"""Random numbers that follow a row's values, so that its position and its batch do not matter."""

import hashlib
from collections.abc import Iterator

import numpy as np


def derive_seed(seed: int, purpose: str, values: np.ndarray | None = None) -> int:
    """An independent seed for one purpose and, if given, one array."""
    digest = hashlib.sha256(f"{seed} {purpose} ".encode())
    if values is not None:
        # Adding zero turns -0.0 into 0.0.
        digest.update((values + 0.0).tobytes())
    return int.from_bytes(digest.digest()[:16])


def row_generators(X: np.ndarray, seed: int, purpose: str) -> Iterator[np.random.Generator]:
    """The stream of each row in turn. Finish with one before asking for the next.

    One generator is given a new state for each row, because building one costs ten times more.
    """
    bits = np.random.PCG64(0)
    generator, state = np.random.Generator(bits), bits.state
    for row in X:
        state["state"]["state"] = derive_seed(seed, purpose, row)
        bits.state = state
        yield generator
