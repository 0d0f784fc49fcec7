"""One head under validation, with the follow-ups that the experiments share."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..anatomy.detection import Anatomy, find_anatomy
from ..core.landmarks import LandmarkSet
from ..core.scan import Scan
from ..core.transforms import rigid_matrix, unit_vectors
from ..core.volume import Volume
from .phantom.head import Phantom
from .rough_head import RoughHead, rough_head
from .simulate import simulate
from .trial import Trial

TURNS_DEGREES = (15, 30, 45, 60, 90, 135, 180)
TURN_REPEATS = 2
TURN_SHIFT_MM = 100.0


def analyse(volume: Volume, name: str = "The simulated scan") -> Anatomy:
    """``name`` may reach the report in an error, so it is never that of a file."""
    return find_anatomy(Scan(volume, name))


@dataclass(frozen=True, eq=False)
class Subject:
    """A baseline and what the user gave with it.

    Attributes:
        number: its place on the command line, from 1, which is all that outputs say of it.
        phantom: the truth about the head, if it is the generated one.
        followup: a real follow-up.
        landmarks, followup_landmarks: points that the user placed.
        regions: centres of boxes, or a mask, in which to compare intensities.
        stranger: a scan known to be of another person.
    """

    number: int
    volume: Volume
    phantom: Phantom | None = None
    followup: Volume | None = None
    landmarks: LandmarkSet | None = None
    followup_landmarks: LandmarkSet | None = None
    regions: LandmarkSet | Volume | None = None
    stranger: Volume | None = None
    _trials: dict[object, Trial] = field(default_factory=dict, init=False)

    @cached_property
    def anatomy(self) -> Anatomy:
        return analyse(self.volume, "The scan")

    @cached_property
    def rough(self) -> RoughHead:
        return rough_head(self.volume)

    @cached_property
    def real(self) -> Trial | None:
        """The trial with the user's own follow-up."""
        if self.followup is None:
            return None
        return Trial(self.anatomy, analyse(self.followup, "The follow-up"), self.rough.centre)

    def simulated(self, case: str) -> Trial:
        """The trial with one of ``simulate.CASES``."""
        if case not in self._trials:
            made = simulate(self.volume, case, self.number)
            followup = analyse(made.volume)
            self._trials[case] = Trial(
                self.anatomy, followup, made.centre, made.matrix, made.lesion
            )
        return self._trials[case]

    def turned(self, degrees: int, repeat: int) -> Trial:
        """Case (a) with its header altered: the motion is this rotation about a random axis."""
        if (degrees, repeat) not in self._trials:
            plain = self.simulated("a")
            random = np.random.default_rng([self.number, degrees, repeat])
            axis, direction = unit_vectors(random.normal(size=(2, 3)))
            truth = rigid_matrix(
                np.radians(degrees) * axis, TURN_SHIFT_MM * direction, plain.centre
            )
            volume = plain.volumes[1]
            moved = Volume(volume.array, truth @ np.linalg.inv(plain.reference) @ volume.affine)
            self._trials[degrees, repeat] = Trial(self.anatomy, analyse(moved), plain.centre, truth)
        return self._trials[degrees, repeat]
