"""Sulci by morphological top-hat, named after the regions beside them (Cuisenaire 6)."""

import re

import numpy as np
from scipy import ndimage

from ..core.geometry import sphere_directions
from ..core.volume import Volume
from ..imaging.morphology import close_ball, dilate_ball
from .detail import DETAIL_MM, Detail
from .names import is_ventricle, words
from .result import Sulcus

CLOSING_VOXELS = 4
FLUID_SHARE = 0.3  # a narrow sulcus gets no darker than this part of the way from cortex to fluid
BANK_MM = (3.0, 6.5)  # where a sulcus's banks are sought
BANK_DIRECTIONS = 14
MIN_SECOND_BANK = 0.12  # of the labelled samples around a voxel
MIN_PIECE_ML = 0.05
MIN_SULCUS_ML = 0.15
# The fluid beside these is a cistern or a ventricle.
DEEP = re.compile(
    "thalam|caudate|putamen|pallid|accumbens|stem|pons|medulla|midbrain|diencephalon|chiasm|"
    "forebrain|white matter|callos|plexus|csf|ventral dc"
)
# Usual names by the regions on the two banks, as the Desikan-Killiany-Tourville protocol has them.
USUAL_NAMES = (
    ("Central sulcus", "precentral", "postcentral"),
    ("Precentral sulcus", "precentral", "middle frontal|opercularis"),
    ("Postcentral sulcus", "postcentral", "superior parietal|supramarginal"),
    ("Superior frontal sulcus", "superior frontal", "middle frontal"),
    ("Inferior frontal sulcus", "middle frontal", "opercularis|triangularis"),
    ("Intraparietal sulcus", "superior parietal", "inferior parietal|supramarginal"),
    ("Parieto-occipital sulcus", "precuneus", r"\bcuneus"),
    ("Cingulate sulcus", "cingulate", "superior frontal|paracentral"),
    ("Superior temporal sulcus", "superior temporal", "middle temporal"),
    ("Inferior temporal sulcus", "middle temporal", "inferior temporal"),
    ("Collateral sulcus", "fusiform", "lingual|parahippocampal|entorhinal"),
    ("Lateral fissure", "(superior|transverse) temporal", "insula|central|supramarginal|pars "),
)


def find_sulci(
    detail: Detail, labels: Volume, names: dict[int, str]
) -> tuple[Volume, tuple[Sulcus, ...]]:
    """Numbered sulci on the grid of ``detail``, which ``labels`` shares; the largest is 1."""
    banks = [label for label, name in names.items() if _is_cortex(name)]
    cortex = labels.with_array(np.where(np.isin(labels.array, banks), labels.array, 0))
    ventricles = np.isin(labels.array, [label for label in names if is_ventricle(names[label])])
    voxels = np.argwhere(_top_hat(detail, cortex.array > 0) & ~dilate_ball(ventricles, 2))
    pairs, which = np.unique(_banks(cortex, voxels), axis=0, return_inverse=True)
    found = []
    for index in np.flatnonzero(np.bincount(which.ravel()) * DETAIL_MM**3 > 1000 * MIN_SULCUS_ML):
        own = _large_pieces(voxels[which.ravel() == index])
        beside = tuple(int(label) for label in pairs[index] if label)
        if beside and len(own) * DETAIL_MM**3 > 1000 * MIN_SULCUS_ML:
            found.append((own, beside))
    drawn, sulci = np.zeros(labels.shape, np.int16), []
    for number, (own, beside) in enumerate(sorted(found, key=lambda each: -len(each[0])), 1):
        drawn[tuple(own.T)] = number
        name = sulcus_name([names[label] for label in beside])
        centre = tuple(labels.to_world(own.mean(0)).tolist())
        sulci.append(Sulcus(number, name, beside, len(own) * DETAIL_MM**3 / 1000, centre))
    return labels.with_array(drawn), tuple(sulci)


def sulcus_name(banks: list[str]) -> str:
    """Such as "Central sulcus, between Precentral (left) and Postcentral (left)"."""
    if len(banks) == 1:
        return f"Sulcus within {banks[0]}"
    first, second = (" ".join(words(name)) for name in banks)
    usual = "Sulcus"
    if {"left", "right"} <= {*first.split(), *second.split()}:
        usual = "Midline fissure,"
    elif ("cerebell" in first or "verm" in first) != ("cerebell" in second or "verm" in second):
        usual = "Fissure"
    else:
        for title, one, other in USUAL_NAMES:
            orders = ((first, second), (second, first))
            if any(re.search(one, a) and re.search(other, b) for a, b in orders):
                usual = f"{title},"
    return f"{usual} between {banks[0]} and {banks[1]}"


def _is_cortex(name: str) -> bool:
    return not is_ventricle(name) and not DEEP.search(" ".join(words(name)))


def _top_hat(detail: Detail, cortex: np.ndarray) -> np.ndarray:
    """What a closing adds to the detailed brain."""
    values = detail.image.array
    if not (cortex & detail.brain).any():
        return np.zeros(values.shape, bool)
    grey, fluid = np.median(values[cortex & detail.brain]), np.percentile(values[detail.brain], 1)
    tissue = detail.brain & (values > grey - FLUID_SHARE * (grey - fluid))
    return close_ball(tissue, CLOSING_VOXELS) & ~tissue & detail.brain


def _banks(cortex: Volume, voxels: np.ndarray) -> np.ndarray:
    """(n, 2): the two commonest labels around each voxel, ascending; 0 where there is none."""
    rays = sphere_directions(BANK_DIRECTIONS)
    offsets = np.rint(np.concatenate([rays * reach / DETAIL_MM for reach in BANK_MM])).astype(int)
    padded = np.pad(cortex.array, margin := int(np.abs(offsets).max()))
    around = np.stack([padded[tuple((voxels + margin + offset).T)] for offset in offsets], axis=1)
    votes = np.stack([(around == column[:, None]).sum(1) for column in around.T], axis=1)
    votes[around == 0] = 0
    rows = np.arange(len(voxels))
    first = around[rows, votes.argmax(1)]
    votes[around == first[:, None]] = 0
    enough = votes.max(1) >= np.maximum(MIN_SECOND_BANK * (around > 0).sum(1), 1)
    return np.sort(np.column_stack([first, around[rows, votes.argmax(1)] * enough]), axis=1)


def _large_pieces(voxels: np.ndarray) -> np.ndarray:
    local = tuple((voxels - voxels.min(0)).T)
    box = np.zeros(np.ptp(voxels, axis=0) + 1, bool)
    box[local] = True
    pieces = ndimage.label(box, np.ones((3, 3, 3)))[0][local]
    return voxels[np.bincount(pieces)[pieces] * DETAIL_MM**3 > 1000 * MIN_PIECE_ML]
