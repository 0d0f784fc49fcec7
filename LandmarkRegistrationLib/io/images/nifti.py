"""Reading NIfTI.

ITK fills a truncated file with zeros, refuses an sform that is slightly off orthonormal and
copies the voxels twice, so they are read here, straight into their array.
"""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core.scan import Scan
from ...core.volume import Volume
from ..loaded import Loaded, rescale
from ..refusals import CUT_SHORT, IN_COLOUR, Unusable, check_size
from .nifti_header import COLOUR_TYPES, HEADER_BYTES, VOXEL_TYPES, parse_header, placement, size_of
from .raw import read_bytes, read_start

_LONGEST_HEADER = max(HEADER_BYTES.values())


def read_header(path: Path) -> np.void | None:
    """The NIfTI header of a plain or compressed file, or None if it has none."""
    return parse_header(read_start(_partner(path, ".img", ".hdr"), _LONGEST_HEADER))


def header_of(scan: Scan | None) -> np.void | None:
    """The header of a NIfTI scan that was read with warnings, which may be about that header."""
    if scan is not None and scan.files and scan.warnings:
        with suppress(OSError, Unusable):  # the file may have gone since it was read
            return read_header(scan.files[0])
    return None


def read_nifti(path: Path, header: np.void) -> Loaded:
    if header["magic"] not in (b"n+1", b"n+2", b"ni1", b"ni2"):
        raise Unusable("is an Analyze file, which does not tell left from right; export NIfTI")
    code, size = int(header["datatype"]), size_of(header)
    if code in COLOUR_TYPES or math.prod(size[4:]) > 1:
        raise Unusable(IN_COLOUR)
    if code not in VOXEL_TYPES:
        raise Unusable(f"holds complex or unknown voxels (type {code}); give a magnitude image")
    check_size(size)
    files: tuple[Path, ...] = (path,)
    offset = float(header["vox_offset"])
    if not 0 <= offset < math.inf:
        raise Unusable(CUT_SHORT)
    if b"+" in header["magic"]:
        offset = max(offset, int(header["sizeof_hdr"]) + 4)
    else:
        files = (_partner(path, ".img", ".hdr"), _partner(path, ".hdr", ".img"))
        if files[0] == files[1]:
            raise Unusable("is a header whose .img file is missing; keep the two together")
    stored = np.dtype(VOXEL_TYPES[code]).newbyteorder(header.dtype["datatype"].byteorder)
    voxels = read_bytes(files[-1], int(offset), math.prod(size) * stored.itemsize)
    array = voxels.view(stored).reshape(size[2::-1]).astype(stored.newbyteorder("="), copy=False)
    slope, intercept = float(header["scl_slope"]), float(header["scl_inter"])
    if slope != 0 and math.isfinite(slope):
        array = rescale(array, slope, intercept if math.isfinite(intercept) else 0.0)
    affine, warnings = placement(header)
    return Loaded(Volume(array, affine), files, warnings)


def _partner(path: Path, own: str, other: str) -> Path:
    """The other file of a .hdr and .img pair if there is one, else ``path``."""
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    if plain.suffix.lower() == own:
        for suffix in (other, other.upper(), f"{other}.gz", f"{other}.gz".upper()):
            if (partner := plain.with_name(plain.stem + suffix)).is_file():
                return partner
    return path
