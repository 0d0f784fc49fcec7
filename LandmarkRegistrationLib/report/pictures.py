"""Pictures of one slice or two. Each takes brightness from 0 to 1 and gives 8-bit pixels."""

import numpy as np
from numpy.typing import ArrayLike

# Green and magenta differ in blue, so they stay apart for those who confuse green with red.
# They are pale, since the eye resolves little detail in a pure colour.
FIXED_TINT = (0.55, 1.0, 0.4)
MOVING_TINT = (1.0, 0.55, 1.0)
BONE_COLOUR = (255, 170, 0)


def grey(brightness: np.ndarray) -> np.ndarray:
    return np.rint(255 * brightness).astype(np.uint8)


def colourless(brightness: np.ndarray) -> np.ndarray:
    """Grey as red, green and blue, to be drawn on."""
    return np.repeat(grey(brightness)[..., None], 3, axis=-1)


def border(labels: np.ndarray) -> np.ndarray:
    """The pixels of each region, other than 0, that touch another."""
    padded = np.pad(labels, 1, "edge")
    neighbours = (padded[2:, 1:-1], padded[:-2, 1:-1], padded[1:-1, 2:], padded[1:-1, :-2])
    return (labels != 0) & np.any([labels != each for each in neighbours], axis=0)


def draw_border(pixels: np.ndarray, mask: np.ndarray, colour: ArrayLike, width: int = 1) -> None:
    """Colour the outermost ``width`` pixels of a mask, in place."""
    for _ in range(width):
        edge = border(mask)
        pixels[edge], mask = colour, mask & ~edge


def bone_contours(brightness: np.ndarray, ct: np.ndarray, threshold: float) -> np.ndarray:
    """The edges of bone in a CT's values, drawn on the other scan."""
    pixels = colourless(brightness)
    # Where the CT's field of view cuts through bone is no edge of it.
    pixels[border(ct >= threshold) & ~border(np.isfinite(ct))] = BONE_COLOUR
    return pixels


def checkerboard(fixed: np.ndarray, moving: np.ndarray, squares: int = 8) -> np.ndarray:
    """Green squares of ``fixed`` and magenta of ``moving``: edges run on where they agree."""
    rows, columns = (np.arange(size) * squares // max(fixed.shape) % 2 for size in fixed.shape)
    shows_fixed = rows[:, None] == columns
    green, magenta = fixed * shows_fixed, moving * ~shows_fixed
    tints = zip(FIXED_TINT, MOVING_TINT, strict=True)
    return np.stack([grey(green * own + magenta * other) for own, other in tints], axis=-1)


def overlay(fixed: np.ndarray, moving: np.ndarray) -> np.ndarray:
    """``fixed`` in green over ``moving`` in magenta: grey where the two agree."""
    magenta = grey(moving)
    return np.stack([magenta, grey(fixed), magenta], axis=-1)
