"""Two heads made ready for matching under one warp after another."""

from functools import cached_property

import numpy as np

from ..anatomy.brain import find_brain
from ..anatomy.detection import Anatomy
from ..core.geometry import Plane
from ..core.volume import Volume
from ..imaging.fields import DisplacementField
from ..imaging.filtering import cropped
from .matching import WIDTH, Comparison
from .pairs import spline_field
from .relief import has_bright_fluid
from .sites import interior_sites
from .spline import Spline

MARGIN_MM = 32.0  # around the brain: the scalp, and the blocks on it
FIELD_MM = 4.0
COARSE_VOXEL_MM3 = 40.0  # with larger voxels a block of the 2 mm copy holds too few to match


class Heads:
    """``sites`` (n, 3) are the fixed brain's points to fit on, ``held_out`` those to check with."""

    def __init__(self, fixed: Anatomy, moving: Anatomy) -> None:
        self.anatomies = (fixed, moving)
        self.brain = find_brain(fixed)
        self.sites, self.held_out = interior_sites(fixed.head, self.brain)
        self.midline = Plane(fixed.pose.matrix[:3, 3], fixed.pose.matrix[:3, 0])
        inside = self.sites if len(self.sites) else fixed.head.image.corners
        self.sequences_differ = fixed.sequence != moving.sequence
        # Within the brain, a T2 is nearly the negative of a T1.
        sign = np.float32(1 if has_bright_fluid(fixed) == has_bright_fluid(moving) else -1)
        self._fine, self._coarse = (
            (cropped(own, inside, MARGIN_MM), other.with_array(sign * other.array))
            for own, other in (
                (fixed.head.image, moving.head.image),
                (fixed.head.coarse, moving.head.coarse),
            )
        )
        if max(np.prod(a.head.scan.volume.spacing) for a in self.anatomies) > COARSE_VOXEL_MM3:
            self._fine = self._coarse
        self.block_mm = WIDTH * float(self._fine[0].spacing[0])

    @cached_property
    def moving_brain(self) -> Volume:
        return find_brain(self.anatomies[1])

    def under(self, warp: Spline | DisplacementField, *, is_coarse: bool = False) -> Comparison:
        """The 2 mm copies, or the 4 mm ones, with the moving head warped onto the fixed."""
        field = spline_field(warp, self._fine[0], FIELD_MM) if isinstance(warp, Spline) else warp
        fixed, moving = self._coarse if is_coarse else self._fine
        return Comparison(fixed, moving, field)
