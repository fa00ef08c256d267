"""Picks the least scores and the winning votes, with ties broken at random from the seed.

Clipping at 0 and finite shots make ties common. Taking the first index would then favour whichever
class the training data lists first.
"""

import numpy as np

from qnnc.learn.randomness import row_generators

# qsim's single precision leaves equal distances about 1e-6 apart.
_TIE = 4e-6


def ties_or_beats(scores: np.ndarray, bound: np.ndarray) -> np.ndarray:
    """Whether each non-negative score is at most `bound`, but for rounding."""
    return scores <= bound * (1 + _TIE)


def least(scores: np.ndarray, count: int, X: np.ndarray, seed: int) -> np.ndarray:
    """The columns of each row's `count` least scores, least first. Row i belongs to X[i]."""
    if count == 1:
        chosen = scores.argmin(axis=1)[:, None]
    else:
        chosen = np.argpartition(scores, count - 1, axis=1)[:, :count]
        order = np.take_along_axis(scores, chosen, axis=1).argsort(axis=1)
        chosen = np.take_along_axis(chosen, order, axis=1)
    values = np.take_along_axis(scores, chosen, axis=1)
    contenders = ties_or_beats(scores, values[:, -1:])
    tied = np.flatnonzero(
        (np.count_nonzero(contenders, axis=1) > count)
        | ties_or_beats(values[:, 1:], values[:, :-1]).any(axis=1)
    )
    for i, rng in zip(tied, row_generators(X[tied], seed, "ties"), strict=True):
        columns = np.flatnonzero(contenders[i])
        if count == 1:
            chosen[i] = columns[int(rng.random() * len(columns))]
        else:
            rng.shuffle(columns)
            places = np.searchsorted(values[i] * (1 + _TIE), scores[i, columns])
            chosen[i] = columns[places.argsort(kind="stable")[:count]]
    return chosen


def count_votes(codes: np.ndarray, n_classes: int, weights: np.ndarray | None = None) -> np.ndarray:
    """For each row of class numbers, how many name each class, or the sum of their `weights`."""
    offsets = n_classes * np.arange(len(codes))[:, None]
    flat = None if weights is None else weights.ravel()
    votes = np.bincount((codes + offsets).ravel(), flat, minlength=n_classes * len(codes))
    return votes.reshape(-1, n_classes)


def majority(codes: np.ndarray, X: np.ndarray, seed: int) -> np.ndarray:
    """The commonest class number in each row of `codes`; a random one of those that tie."""
    if codes.shape[1] == 1:
        return codes[:, 0]
    votes = count_votes(codes, codes.max() + 1)
    return least((votes < votes.max(axis=1, keepdims=True)).astype(float), 1, X, seed)[:, 0]
