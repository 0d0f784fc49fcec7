"""The numeric fields of NIfTI-1 and NIfTI-2 headers (nifti1.h, nifti2.h), and their geometry."""

import numpy as np

from ...core.quaternions import quaternion_of, rotation_of
from ...core.transforms import apply_affine, from_matvec
from ...core.volume import Volume
from ..frames import RAS_TO_LPS, REVERSE_AXES
from ..grids import MAX_SHEAR, nearest_orthogonal, shear
from ..loaded import NO_ORIENTATION
from ..refusals import CUT_SHORT, Unusable

# Field: (type, offset) in version 1, then in version 2. Text fields are never read or written.
_FIELDS = {
    "sizeof_hdr": (("i4", 0), ("i4", 0)),
    "dim": (("8i2", 40), ("8i8", 16)),
    "datatype": (("i2", 70), ("i2", 12)),
    "bitpix": (("i2", 72), ("i2", 14)),
    "pixdim": (("8f4", 76), ("8f8", 104)),
    "vox_offset": (("f4", 108), ("i8", 168)),
    "scl_slope": (("f4", 112), ("f8", 176)),
    "scl_inter": (("f4", 116), ("f8", 184)),
    "xyzt_units": (("u1", 123), ("i4", 500)),
    "qform_code": (("i2", 252), ("i4", 344)),
    "sform_code": (("i2", 254), ("i4", 348)),
    "quatern": (("3f4", 256), ("3f8", 352)),
    "qoffset": (("3f4", 268), ("3f8", 376)),
    "srow": (("(3,4)f4", 280), ("(3,4)f8", 400)),
    "magic": (("S3", 344), ("S3", 4)),
}
VERSION_1, VERSION_2 = (
    np.dtype({name: layouts[index] for name, layouts in _FIELDS.items()})  # type: ignore
    for index in (0, 1)
)
HEADER_BYTES = {VERSION_1: 348, VERSION_2: 540}
VOXEL_TYPES = {
    **{2: "u1", 4: "i2", 8: "i4", 16: "f4", 64: "f8"},
    **{256: "i1", 512: "u2", 768: "u4", 1024: "i8", 1280: "u8"},
}
COLOUR_TYPES = (128, 2304)
SCANNER_CODE = 1
MILLIMETRES = 2
_MM_PER_UNIT = {1: 1000.0, 3: 0.001}
SPACINGS_AGREE = 0.01  # of the voxel's size
FORMS_AGREE_MM = 0.5  # a float32 quaternion near a half turn is this coarse at the far corner


def parse_header(start: bytes) -> np.void | None:
    """The header that a file starts with, or None if it is not NIfTI."""
    for layout, size in HEADER_BYTES.items():
        for order in ("little", "big"):
            if start[:4] == size.to_bytes(4, order):
                if len(start) < size:
                    raise Unusable(CUT_SHORT)
                return np.frombuffer(start, layout.newbyteorder(order), 1)[0]
    return None


def size_of(header: np.void) -> list[int]:
    """The length of each axis, fastest first, and at least three of them."""
    count, *lengths = header["dim"].tolist()
    if not 1 <= count <= 7:
        raise Unusable(CUT_SHORT)
    # Writers leave zeros in axes that they do not use.
    size = lengths[: min(count, 3)] + [length or 1 for length in lengths[3:count]]
    return size + [1] * (3 - len(size))


def placement(header: np.void) -> tuple[np.ndarray, tuple[str, ...]]:
    """The affine from array index (k, j, i) to LPS mm, and any doubts about it."""
    with np.errstate(all="ignore"):  # a damaged header's affine is refused later
        ras, warnings = _choose_form(header)
        return _to_lps(header, ras), warnings


def rival_placement(header: np.void) -> np.ndarray | None:
    """As ``placement``, by the form that was not used. None unless the two disagree."""
    used, warnings = placement(header)
    if not any("qform" in warning for warning in warnings):
        return None
    forms = (_to_lps(header, form) for form in (_sform(header), _qform(header)))
    return next(form for form in forms if not np.array_equal(form, used))


def _to_lps(header: np.void, ras: np.ndarray) -> np.ndarray:
    scale = _MM_PER_UNIT.get(int(header["xyzt_units"]) & 7, 1.0)
    return np.diag([scale, scale, scale, 1]) @ RAS_TO_LPS @ ras @ REVERSE_AXES


def _choose_form(header: np.void) -> tuple[np.ndarray, tuple[str, ...]]:
    sform = _sform(header)
    has_sform = header["sform_code"] > 0 and np.isfinite(sform).all() and np.linalg.det(sform) != 0
    sound = np.isfinite([header["quatern"], header["qoffset"]]).all() and _spacing(header).min() > 0
    has_qform = header["qform_code"] > 0 and sound
    if not has_qform:
        if has_sform or header["sform_code"] > 0:
            return sform, _spacing_warnings(header, sform)
        return RAS_TO_LPS @ np.diag([*_spacing(header), 1]), (NO_ORIENTATION,)
    qform = _qform(header)
    if not has_sform:
        return qform, ()
    corners = Volume(np.broadcast_to(0, size_of(header)[:3]), np.eye(4)).corners
    apart = np.linalg.norm(apply_affine(sform - qform, corners), axis=1).max()
    if not apart > FORMS_AGREE_MM:
        return sform, ()
    # ITK's rule, so that a saved transform fits the scan as Slicer and SimpleITK load it.
    # They pass over a sheared sform, but that is where converters record a gantry tilt.
    name, form = ("sform", sform) if header["sform_code"] == SCANNER_CODE else ("qform", qform)
    why = ", which is sheared," if name == "sform" and shear(sform) > MAX_SHEAR else ""
    return form, (
        f"has a qform and an sform that disagree by up to {apart:.1f} mm; the {name}{why} was used",
    )


def _spacing_warnings(header: np.void, sform: np.ndarray) -> tuple[str, ...]:
    """Other programs, ITK among them, take the voxel size from pixdim and not from the sform."""
    used, stated = np.linalg.norm(sform[:3, :3], axis=0), _spacing(header)
    # Under a gantry tilt, pixdim may hold the gap between the slices' planes.
    planes = np.abs(np.diag(np.linalg.qr(np.nan_to_num(sform[:3, :3]))[1]))
    if any(np.allclose(stated, sizes, rtol=SPACINGS_AGREE) for sizes in (used, planes)):
        return ()
    first, second = (" x ".join(f"{size:.3g}" for size in sizes) for sizes in (used, stated))
    return (
        f"states two voxel sizes, {first} in its sform and {second} in pixdim; "
        "the sform's was used",
    )


def _sform(header: np.void) -> np.ndarray:
    return np.vstack([header["srow"], [0, 0, 0, 1]]).astype(float)


def _spacing(header: np.void) -> np.ndarray:
    return np.abs(header["pixdim"][1:4].astype(float))


def _qform(header: np.void) -> np.ndarray:
    vector = header["quatern"].astype(float)
    rest = 1 - vector @ vector
    scalar = np.sqrt(rest) if rest > 1e-7 else 0.0  # the reference library's rounding guard
    handedness = -1 if header["pixdim"][0] < 0 else 1
    rotation = rotation_of([*vector, scalar])
    return from_matvec(rotation * _spacing(header) * [1, 1, handedness], header["qoffset"])


def make_header(volume: Volume, geometry_from: np.void | None = None) -> bytes:
    """A NIfTI-1 header, up to the first voxel, for little-endian voxels in C order."""
    size = HEADER_BYTES[VERSION_1]
    buffer = bytearray(size + 4)
    header = np.frombuffer(buffer, VERSION_1, 1)
    codes = {name: code for code, name in VOXEL_TYPES.items()}
    header["sizeof_hdr"], header["vox_offset"], header["magic"] = size, len(buffer), b"n+1"
    header["dim"] = (3, *volume.shape[::-1], 1, 1, 1, 1)
    header["datatype"] = codes[volume.array.dtype.str[1:]]
    header["bitpix"], header["scl_slope"] = 8 * volume.array.itemsize, 1
    for name, value in _geometry(volume).items():
        header[name] = value if geometry_from is None else geometry_from[name]
    return bytes(buffer)


def _geometry(volume: Volume) -> dict[str, object]:
    sform = RAS_TO_LPS @ volume.affine @ REVERSE_AXES
    rotation, spacing = nearest_orthogonal(sform), volume.spacing[::-1]
    handedness = np.sign(np.linalg.det(rotation))
    # A qform holds no shear, so let it agree with the sform in the middle of the volume.
    middle = (np.array(volume.shape[::-1]) - 1) / 2
    return {
        "pixdim": (handedness, *spacing, 0, 0, 0, 0),
        "xyzt_units": MILLIMETRES,
        "qform_code": SCANNER_CODE,
        "sform_code": SCANNER_CODE,
        "quatern": quaternion_of(rotation * [1, 1, handedness])[:3],
        "qoffset": apply_affine(sform, middle) - rotation * spacing @ middle,
        "srow": sform[:3],
    }
