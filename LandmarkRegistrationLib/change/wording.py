"""What a region is called. Only on a T1 with contrast is bright the same as enhancing."""

from ..anatomy.sequence import Sequence
from .subtraction import Direction

# By direction: where the lesion is there at both visits, and where at only one.
ENHANCEMENT = {
    "increase": ("Larger enhancement", "New enhancement"),
    "decrease": ("Loss of enhancement", "Loss of enhancement"),
}
HYPERINTENSITY = {
    "increase": ("Larger or brighter {} hyperintensity", "New {} hyperintensity"),
    "decrease": ("Smaller or fainter {} hyperintensity", "Resolved {} hyperintensity"),
}
SIGNAL = {"increase": "Increased {} signal", "decrease": "Decreased {} signal"}


def kind_of(
    direction: Direction, sequence: Sequence, *, contrast: bool, bright: bool, whole: bool
) -> str:
    """``bright``: a lesion brighter than brain changed. ``whole``: one visit lacks it altogether.

    ``contrast`` says that the visit at which it is brighter was given a contrast agent.
    """
    if not bright:
        return SIGNAL[direction].format(sequence)
    words = ENHANCEMENT if contrast and sequence == "T1" else HYPERINTENSITY
    return words[direction][whole].format(sequence)
