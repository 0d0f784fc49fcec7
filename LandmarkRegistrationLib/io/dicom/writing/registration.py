"""A rigid alignment as a Spatial Registration object (PS3.3 A.39.1 and C.20.2)."""

from pathlib import Path

import numpy as np
from pydicom import Dataset
from pydicom.uid import SpatialRegistrationStorage

from ....core.scan import DicomSource
from .objects import (
    body_part,
    code,
    decimals,
    frame_of_reference,
    image_references,
    item,
    list_references,
    write_single,
)

RIGID_TOLERANCE = 1e-6


def write_registration(
    matrix: np.ndarray,
    start: Dataset,
    baseline: DicomSource,
    followup: DicomSource,
    path: Path,
    *,
    by_landmarks: bool,
) -> None:
    """``matrix`` maps baseline points to follow-up points, and ``start`` is from ``new_object``.

    DICOM's matrices run the other way: from each item's images into the object's own frame of
    reference, which is the baseline's.
    """
    method = (
        code("125022", "Fiducial Alignment")
        if by_landmarks
        else code("125024", "Image Content-based Alignment")
    )
    dataset = item(
        SOPClassUID=SpatialRegistrationStorage,
        Modality="REG",
        BodyPartExamined=body_part(baseline),
        FrameOfReferenceUID=frame_of_reference(baseline),
        PositionReferenceIndicator=None,
        ContentLabel="REGISTRATION",
        ContentDescription=start.SeriesDescription,
        ContentCreatorName=None,
        RegistrationSequence=[
            _registration(baseline, np.eye(4), code("125021", "Frame of Reference Identity")),
            _registration(followup, np.linalg.inv(matrix), method),
        ],
    )
    dataset.update(start)
    list_references(dataset, (baseline, followup))
    write_single(dataset, path)


def _registration(source: DicomSource, to_baseline: np.ndarray, method: Dataset) -> Dataset:
    linear = to_baseline[:3, :3]
    is_rigid = np.allclose(linear.T @ linear, np.eye(3), rtol=0, atol=RIGID_TOLERANCE)
    matrix = item(
        FrameOfReferenceTransformationMatrixType="RIGID" if is_rigid else "AFFINE",
        FrameOfReferenceTransformationMatrix=decimals(to_baseline),  # row by row
    )
    return item(
        FrameOfReferenceUID=frame_of_reference(source),
        ReferencedImageSequence=image_references(source),
        MatrixRegistrationSequence=[
            item(RegistrationTypeCodeSequence=[method], MatrixSequence=[matrix])
        ],
    )
