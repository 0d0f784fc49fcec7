"""Non-linear transforms in ITK's HDF5 files: LPS mm, fixed points to moving points."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from ..core.errors import OutputError
from ..imaging.fields import DisplacementField
from .quiet import quietly
from .staging import PathLike, output_file


def write_displacement_field(
    field: DisplacementField, path: PathLike, *, inputs: Iterable[PathLike] = ()
) -> None:
    """Write ``.h5``: a matrix and a displacement field, which SimpleITK and Slicer both read.

    Between the nodes SimpleITK interpolates linearly and Slicer by cubics, so the nodes should
    lie close enough for that not to matter.
    """
    if Path(path).suffix != ".h5":
        raise OutputError(f"{path} must end in .h5.")
    parts = (field.displacements, field.affine, field.linear)
    if not all(np.isfinite(part).all() for part in parts):
        raise OutputError(f"{path} was not written: the transform is not finite.")
    transform = field.to_sitk()
    with output_file(path, inputs=inputs) as staged:
        try:
            with quietly():
                sitk.WriteTransform(transform, str(staged))
                # ITK's writer does not always report a full disk.
                whole = _numbers(sitk.ReadTransform(str(staged))) == _numbers(transform)
        except RuntimeError:
            whole = False
        if not whole:
            raise OutputError(f"{path} cannot be written; check that the disk is not full.")


def _numbers(transform: sitk.Transform) -> bytes:
    last = sitk.DisplacementFieldTransform(sitk.CompositeTransform(transform).GetBackTransform())
    return sitk.GetArrayFromImage(last.GetDisplacementField()).tobytes()
