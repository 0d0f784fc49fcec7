"""Reading NIfTI.

ITK fills a truncated file with zeros, refuses an sform that is slightly off orthonormal and
copies the voxels twice, so they are read here, straight into their array.
"""

import math
from pathlib import Path

import numpy as np

from ...core.volume import Volume
from ..loaded import Loaded, rescale
from ..refusals import CUT_SHORT, IN_COLOUR, Unusable, check_size
from .deflate import GZIP_MAGIC, inflate
from .nifti_header import COLOUR_TYPES, HEADER_BYTES, VOXEL_TYPES, parse_header, placement, size_of

_LONGEST_HEADER = max(HEADER_BYTES.values())


def read_header(path: Path) -> np.void | None:
    """The NIfTI header of a plain or compressed file, or None if it has none."""
    with _partner(path, ".img", ".hdr").open("rb") as file:
        start = file.read(_LONGEST_HEADER)
        if start.startswith(GZIP_MAGIC):
            file.seek(0)
            start = b""
            for block in inflate(file, _LONGEST_HEADER):
                start += block
                if len(start) >= _LONGEST_HEADER:
                    break
    return parse_header(start)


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
    voxels = _read_bytes(files[-1], int(offset), math.prod(size) * stored.itemsize)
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


def _read_bytes(path: Path, offset: int, count: int) -> np.ndarray:
    with path.open("rb") as file:
        # The voxels of a bare .img file may start with gzip's mark by chance.
        packed = file.read(2) == GZIP_MAGIC and path.suffix.lower() != ".img"
        if not packed:
            if path.stat().st_size < offset + count:
                raise Unusable(CUT_SHORT)
            file.seek(offset)
            return np.fromfile(file, np.uint8, count)
        file.seek(0)
        voxels, position = np.empty(count, np.uint8), -offset
        for block in inflate(file):
            start, end = max(position, 0), min(position + len(block), count)
            if start < end:
                voxels[start:end] = np.frombuffer(block, np.uint8, end - start, start - position)
            position += len(block)
    if position < count:
        raise Unusable(CUT_SHORT)
    return voxels
