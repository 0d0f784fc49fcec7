"""Pictures of one slice or two. Each takes brightness from 0 to 1 and gives 8-bit pixels."""

import numpy as np

# Paler than pure green and red, in which the eye resolves little detail.
FIXED_TINT = (0.45, 1.0, 0.45)
MOVING_TINT = (1.0, 0.42, 0.38)


def grey(brightness: np.ndarray) -> np.ndarray:
    return np.rint(255 * brightness).astype(np.uint8)


def checkerboard(fixed: np.ndarray, moving: np.ndarray, squares: int = 8) -> np.ndarray:
    """Green squares of ``fixed`` and red of ``moving``: edges run on where the two agree."""
    rows, columns = np.indices(fixed.shape)
    width = max(fixed.shape)
    shows_fixed = (rows * squares // width + columns * squares // width) % 2 == 0
    green, red = fixed[..., None] * FIXED_TINT, moving[..., None] * MOVING_TINT
    return grey(np.where(shows_fixed[..., None], green, red))


def overlay(fixed: np.ndarray, moving: np.ndarray) -> np.ndarray:
    """``fixed`` in green over ``moving`` in red: yellow where the two agree."""
    return grey(np.stack([moving, fixed, np.zeros_like(fixed)], axis=-1))
