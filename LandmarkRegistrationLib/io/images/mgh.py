"""Reading FreeSurfer's .mgh and .mgz, for which Slicer's Python has no reader."""

import math
from pathlib import Path

import numpy as np

from ...core.transforms import from_matvec
from ...core.volume import Volume
from ..frames import RAS_TO_LPS, REVERSE_AXES
from ..loaded import NO_ORIENTATION, Loaded
from ..refusals import CUT_SHORT, Unusable, check_size
from .raw import read_bytes, read_start

MGH_SUFFIXES = (".mgh", ".mgz", ".mgh.gz")
_HEADER = np.dtype(
    [
        *(("version", ">i4"), ("size", ">4i4"), ("type", ">i4"), ("dof", ">i4")),
        *(("oriented", ">i2"), ("spacing", ">3f4"), ("axes", ">(3,3)f4"), ("centre", ">3f4")),
    ]
)
_HEADER_BYTES = 284
_VOXEL_TYPES = {0: ">u1", 1: ">i4", 3: ">f4", 4: ">i2", 10: ">u2"}
_CORONAL_AXES = np.array([[-1, 0, 0], [0, 0, -1], [0, 1, 0]])  # FreeSurfer's default, in RAS


def read_mgh(path: Path) -> Loaded:
    start = read_start(path, _HEADER_BYTES)
    if len(start) < _HEADER_BYTES:
        raise Unusable(CUT_SHORT)
    header = np.frombuffer(start, _HEADER, 1)[0]
    if header["version"] != 1 or int(header["type"]) not in _VOXEL_TYPES:
        raise Unusable(CUT_SHORT)
    size, stored = header["size"].tolist(), np.dtype(_VOXEL_TYPES[int(header["type"])])
    check_size(size)
    voxels = read_bytes(path, _HEADER_BYTES, math.prod(size) * stored.itemsize).view(stored)
    oriented = header["oriented"] > 0
    axes = header["axes"].T * header["spacing"].astype(float) if oriented else _CORONAL_AXES.T
    # The header places the voxel at half the size, not the first one.
    origin = (header["centre"] if oriented else 0) - axes @ size[:3] / 2
    affine = RAS_TO_LPS @ from_matvec(axes, origin) @ REVERSE_AXES
    warnings = () if oriented else (NO_ORIENTATION,)
    return Loaded(Volume(voxels.reshape(size[2::-1]), affine), (path,), warnings)
