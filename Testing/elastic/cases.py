"""Pairs of real heads with a known map between them, to measure warps on.

The surface warp's settings were chosen on ``DEVELOPMENT`` alone. ``HELD_OUT`` was listed before
that, and has other people, other seeds and a third kind of deformation.
"""

from dataclasses import dataclass

from LandmarkRegistrationLib import warp
from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.core.transforms import apply_affine
from LandmarkRegistrationLib.rigid import register_anatomies
from Testing.elastic.deformations import PEAK_MM, brain_points, deformed
from Testing.heads import analysed, real_anatomy


@dataclass(frozen=True)
class Case:
    """``moving``, by default ``fixed`` itself, under a deformation; none if ``kind`` is empty."""

    fixed: str
    kind: str = ""
    seed: int = 0
    moving: str = ""
    peak_mm: float = PEAK_MM

    def __str__(self):
        names = " to ".join(name.split("/")[1] for name in (self.fixed, self.moving) if name)
        return f"{names}, {self.kind} {self.peak_mm:g} mm" if self.kind else names

    def make(self):
        """The two anatomies, 4,000 points throughout the fixed brain, and where they truly go.

        Between two real scans, ``register`` stands for the truth before any deformation.
        """
        fixed, moving = real_anatomy(self.fixed), real_anatomy(self.moving or self.fixed)
        brain = find_brain(fixed)
        points = there = brain_points(brain)
        if self.moving:
            there = apply_affine(register_anatomies(fixed, moving).matrix, points)
            brain = find_brain(moving)
        if self.kind:
            volume = moving.head.scan.volume
            volume, truth = deformed(volume, brain, self.kind, self.seed, self.peak_mm)
            moving, there = analysed(volume), truth(there)
        return (fixed, moving), points, there


def warped(anatomies, **options):
    return warp(*(each.head.scan for each in anatomies), anatomies=anatomies, **options)


def _visits(patient, kinds, seed):
    """The first visit's T1 against each sequence of the second, as it is and deformed."""
    fixed = f"visits/{patient}_visit1_t1"
    return [
        Case(fixed, each, seed + number, f"visits/{patient}_visit2_{sequence}")
        for number, (sequence, kind) in enumerate(zip(("t1", "t2", "flair"), kinds, strict=True))
        for each in ("", kind)
    ]


KINDS = ("waves", "bumps", "lattice")
DEVELOPMENT = (
    Case("population/ixi132", "waves"),
    Case("population/ixi443", "bumps"),
    Case("population/ixi260", "waves", 1),
    Case("population/ixi329", "bumps", 2),
    *_visits("ms01", ("bumps", "waves", "waves"), 3),
    Case("population/ixi132", "waves", 6, peak_mm=20),
    Case("population/ixi443", "bumps", 7, peak_mm=20),
    Case("population/ixi260", "bumps", 8, peak_mm=15),
)
_HEADS = (
    *(f"population/ixi{number}" for number in (174, 211, 213, 239, 255, 296, 335, 353, 383)),
    "contrast/schwannoma_3d",
    "contrast/remind_3d_defaced",
    "contrast/tumour_thick_slices",
)
HELD_OUT = (
    *(Case(name, KINDS[n % 3], 100 + n) for n, name in enumerate(_HEADS)),
    *_visits("ms12", KINDS, 200),
    Case("volunteer/t1_2010", "", 0, "volunteer/t2"),
    Case("volunteer/t1_2010", "waves", 300, "volunteer/t2"),
    Case("heads/rorden_t1", "", 0, "heads/rorden_pd"),
    Case("heads/rorden_t1", "bumps", 301, "heads/rorden_pd"),
)
HELD_OUT_LARGE = tuple(
    Case(f"population/ixi{number}", KINDS[n % 3], 400 + n, peak_mm=15 if n < 3 else 20)
    for n, number in enumerate((396, 481, 516, 527, 565, 577))
)
