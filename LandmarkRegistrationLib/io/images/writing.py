"""Writing volumes as NIfTI, or on request as NRRD or MetaImage."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core.errors import OutputError
from ...core.itk import sitk
from ...core.scan import Scan
from ...core.volume import Volume
from ..quiet import quietly
from ..staging import PathLike, output_file
from .deflate import write_gzip
from .nifti import header_of
from .nifti_header import make_header, placement

_MAX_AXIS = 32767  # NIfTI-1 stores a length in 16 bits


def write_volume(
    volume: Volume, path: PathLike, *, like: Scan | None = None, inputs: Iterable[PathLike] = ()
) -> None:
    """Write ``.nii.gz`` or ``.nii``: the same bytes each time, and no text in the header.

    ``like`` is the scan whose grid the volume shares. If its file has a qform and an sform that
    disagree, both are copied, so that the two overlay whichever of them a viewer prefers.
    """
    name = Path(path).name.lower()
    if not name.endswith((".nii", ".nii.gz")):
        raise OutputError(f"{path} must end in .nii.gz or .nii.")
    if max(volume.shape) > _MAX_AXIS:
        raise OutputError(f"{path} cannot hold an axis of more than {_MAX_AXIS} voxels.")
    dtype = np.dtype(np.uint8) if volume.array.dtype == bool else volume.array.dtype
    array = np.ascontiguousarray(volume.array, dtype.newbyteorder("<"))
    header = make_header(volume.with_array(array), _conflicting_header(like, volume))
    voxels = array.reshape(-1).view(np.uint8).data
    with output_file(path, inputs=inputs) as staged, staged.open("wb") as file:
        if name.endswith(".gz"):
            write_gzip(file, header, voxels)
        else:
            file.write(header)
            file.write(voxels)


def write_image(
    volume: Volume, path: PathLike, *, like: Scan | None = None, inputs: Iterable[PathLike] = ()
) -> None:
    """``write_volume`` for a name of the user's choice, which may also end in .nrrd or .mha."""
    name = Path(path).name
    if name.lower().endswith((".nii", ".nii.gz")):
        write_volume(volume, path, like=like, inputs=inputs)
        return
    if not name.endswith((".nrrd", ".mha")):
        raise OutputError(f"{path} must end in .nii.gz, .nii, .nrrd or .mha.")
    with output_file(path, inputs=inputs) as staged, quietly():
        with suppress(RuntimeError):
            sitk.WriteImage(volume.to_sitk(), str(staged), useCompression=True)
            # ITK's writers do not always report a full disk.
            if np.array_equal(sitk.GetArrayFromImage(sitk.ReadImage(str(staged))), volume.array):
                return
        raise OutputError(f"{path} cannot be written; check that the disk is not full.")


def _conflicting_header(scan: Scan | None, volume: Volume) -> np.void | None:
    if (header := header_of(scan)) is None:
        return None
    affine, doubts = placement(header)
    return header if doubts and np.allclose(affine, volume.affine) else None
