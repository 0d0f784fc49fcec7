"""Transforms in ITK's files: LPS mm, fixed (baseline) points to moving points."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..core.errors import OutputError
from ..core.itk import sitk
from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..imaging.fields import DisplacementField
from .quiet import quietly
from .refusals import Unusable, check_file, reading
from .staging import PathLike, output_file, write_text

_TEXT_SUFFIXES = (".tfm", ".txt")
_NOT_A_TRANSFORM = "is not an ITK transform file (.tfm, .txt, .mat or .h5), or is damaged"
_PROBE_MM = 1024.0  # a power of two, so that dividing by it rounds nothing


def write_transform(matrix: np.ndarray, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write a 4x4 matrix as ``.tfm`` or ``.txt``, which SimpleITK and Slicer both read."""
    matrix = np.asarray(matrix, float)
    if Path(path).suffix not in _TEXT_SUFFIXES:
        raise OutputError(f"{path} must end in .tfm or .txt.")
    if matrix.shape != (4, 4) or not np.isfinite(matrix).all():
        raise OutputError(f"{path} was not written: the transform is not a finite 4x4 matrix.")
    # ITK's own writer does not report a full disk.
    parameters = " ".join(map(repr, [*matrix[:3, :3].ravel().tolist(), *matrix[:3, 3].tolist()]))
    text = (
        "#Insight Transform File V1.0\n#Transform 0\nTransform: AffineTransform_double_3_3\n"
        f"Parameters: {parameters}\nFixedParameters: 0 0 0\n"
    )
    write_text(path, text, inputs=inputs)


def read_transform(path: PathLike) -> np.ndarray:
    """The 4x4 matrix of any linear 3D transform that ITK reads, whatever its centre."""
    path = Path(path)
    with reading(path):
        check_file(path)
        if path.suffix in _TEXT_SUFFIXES:
            _check_complete(path.read_bytes())
        return _matrix_of(_read(path))


def read_displacement_field(path: PathLike) -> DisplacementField:
    """What ``write_displacement_field`` wrote."""
    with reading(path):
        check_file(Path(path))
        whole = sitk.CompositeTransform(_read(Path(path)))
        parts = [whole.GetNthTransform(n).Downcast() for n in range(whole.GetNumberOfTransforms())]
        if len(parts) != 2 or not isinstance(parts[1], sitk.DisplacementFieldTransform):
            raise Unusable("is not a matrix with a displacement field, as landmarkreg writes it")
        linear, nodes = _matrix_of(parts[0]), Volume.from_sitk(parts[1].GetDisplacementField())
        if not np.isfinite(nodes.array).all():
            raise Unusable(_NOT_A_TRANSFORM)
        return DisplacementField(nodes.array, nodes.affine, linear)


def _read(path: Path) -> sitk.Transform:
    try:
        with quietly():
            return sitk.ReadTransform(str(path))
    except RuntimeError:
        raise Unusable(_NOT_A_TRANSFORM) from None


def _matrix_of(transform: sitk.Transform) -> np.ndarray:
    if transform.GetDimension() != 3 or not transform.IsLinear():
        raise Unusable("is not a linear 3D transform")
    origin = np.array(transform.TransformPoint((0.0, 0.0, 0.0)))
    ends = np.array([transform.TransformPoint(end) for end in (np.eye(3) * _PROBE_MM).tolist()])
    matrix = from_matvec((ends - origin).T / _PROBE_MM, origin)
    if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix[:3, :3]) < 3:
        raise Unusable("holds a transform that cannot be inverted")
    return matrix


def _check_complete(text: bytes) -> None:
    """ITK takes a file that breaks off before its last line for the identity."""
    parts = [part for part in text.split(b"\nTransform:")[1:] if b"Composite" not in part]
    if not parts or not all(b"\nParameters:" in p and b"\nFixedParameters:" in p for p in parts):
        raise Unusable(_NOT_A_TRANSFORM)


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
