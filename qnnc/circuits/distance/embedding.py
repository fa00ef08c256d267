"""The signed embedding, which lets a squared overlap tell v from -v (paper, section II).

x becomes the unit vector (√(1-w) x/|x|, √w), so two of them overlap by w + (1-w) cos θ. That is
never negative for w ≥ 1/2. The norms stay classical: d² = |x|² + |y|² - 2|x||y| cos θ. Vectors
without negative entries have cos θ ≥ 0, so they can do without the constant: w = 0.
"""

import numpy as np


def embed(vectors: np.ndarray, weight: float, constants: int = 1) -> np.ndarray:
    """Embed each row, with `weight` spread evenly over `constants` leading coordinates."""
    peaks = np.abs(vectors).max(axis=1, keepdims=True)
    # A zero vector may point anywhere, since its norm multiplies the cosine.
    scaled = np.divide(vectors, peaks, out=np.ones_like(vectors), where=peaks > 0)
    directions = scaled / np.linalg.norm(scaled, axis=1, keepdims=True)
    if weight == 0:
        return directions
    constant = np.full((len(vectors), constants), np.sqrt(weight / constants))
    return np.hstack([constant, np.sqrt(1 - weight) * directions])


def distance_line(X: np.ndarray, Y: np.ndarray, weight: float) -> tuple[np.ndarray, np.ndarray]:
    """The offset and slope with which d² = offset - slope × overlap, for every pair."""
    x_norms, y_norms = np.linalg.norm(X, axis=1)[:, None], np.linalg.norm(Y, axis=1)
    slope = 2 * x_norms * y_norms / (1 - weight)
    return x_norms**2 + y_norms**2 + weight * slope, slope
