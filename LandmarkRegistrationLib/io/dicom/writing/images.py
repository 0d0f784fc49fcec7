"""A volume in the baseline's space as a derived series, a file for each slice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np
from pydicom import Dataset
from pydicom.uid import CTImageStorage, MRImageStorage, SecondaryCaptureImageStorage

from ....core.scan import DicomSource
from ....core.transforms import apply_affine, unit_vectors
from ....core.volume import Volume
from ....imaging.ct import water_value
from ...file_names import SLICE
from ..tags import Tags
from .objects import (
    body_part,
    code,
    copied,
    decimals,
    encoded_items,
    frame_of_reference,
    item,
    set_encoded_sequence,
    source_images,
    text_of,
    uid_of,
    write_object,
)

BRAIN_WINDOW_HU = (0.0, 80.0)
SUBTRACTION_WINDOW_PERCENT = (-50.0, 50.0)  # no change is mid-grey, alike for every patient
WINDOW_PERCENTILE = 99.5
LOSSY = ("LossyImageCompression", "LossyImageCompressionRatio", "LossyImageCompressionMethod")
_ACQUISITION = ("AcquisitionDate", "AcquisitionTime", "ContrastBolusAgent", "BurnedInAnnotation")
_MR_SEQUENCE = (
    *("ScanningSequence", "SequenceVariant", "MRAcquisitionType", "EchoTrainLength"),
    "MagneticFieldStrength",
)
_MR_NUMBERS = {
    "RepetitionTime": ("RepetitionTime",),
    "EchoTime": ("EffectiveEchoTime", "EchoTime"),
    "FlipAngle": ("FlipAngle",),
}


@dataclass(frozen=True, eq=False)
class Ingredient:
    """A series that a derived one was made from. ``matrix`` maps baseline points to its own."""

    source: DicomSource
    matrix: np.ndarray


def write_series(
    volume: Volume,
    start: Dataset,
    baseline: DicomSource,
    ingredients: Sequence[Ingredient],
    folder: Path,
    *,
    subtraction: bool = False,
) -> DicomSource:
    """Write the slices along the volume's first axis, and return the new series.

    ``start`` is from ``new_object``. The first ingredient lends its modality and sequence.
    """
    stored, slope = _stored(volume.array)
    low, high = SUBTRACTION_WINDOW_PERCENT if subtraction else _window(volume)
    series = _modality(ingredients[0].source.header, subtraction)
    series.update(start)
    series.update(plane(volume))
    series.update(
        item(
            BodyPartExamined=body_part(baseline),
            PatientPosition=text_of(baseline.header, "PatientPosition"),
            FrameOfReferenceUID=frame_of_reference(baseline),
            PositionReferenceIndicator=None,
            RelatedSeriesSequence=[
                item(
                    StudyInstanceUID=each.header.StudyInstanceUID,
                    SeriesInstanceUID=each.header.SeriesInstanceUID,
                    PurposeOfReferenceCodeSequence=[],
                )
                for each in (ingredients[0].source, baseline)
            ],
            DerivationCodeSequence=[code("113085", "Spatial resampling")]
            + [code("113062", "Pixel by pixel subtraction")] * subtraction,
            SamplesPerPixel=1,
            PhotometricInterpretation="MONOCHROME2",
            BitsAllocated=16,
            BitsStored=16,
            HighBit=15,
            PixelRepresentation=int(stored.dtype.kind == "i"),
            WindowCenter=decimals((low + high) / 2),
            WindowWidth=decimals(max(high - low, 1)),
        )
    )
    if slope != 1 or series.Modality == "CT":
        series.RescaleSlope, series.RescaleIntercept = decimals(slope), 0
        series.RescaleType = "HU" if series.Modality == "CT" and not subtraction else "US"
    origin = [part for each in ingredients for part in (each.matrix, repr(each.source.images))]
    facts = volume.affine, repr(baseline.descending), *origin
    series.SeriesInstanceUID = uid_of(series, stored, *facts)
    uids = [uid_of(series.SeriesInstanceUID, str(index)) for index in range(len(stored))]
    down, across = volume.affine[:3, 1:3].T
    normal = unit_vectors(np.cross(across, down))
    positions = volume.to_world(np.outer(range(len(stored)), [1, 0, 0]))
    # Numbered like the baseline's, so that the mouse wheel moves the same way through both.
    order = np.argsort(positions @ baseline.normal)[:: -1 if baseline.descending else 1]
    encode = cache(lambda source, indices: encoded_items(source_images(source, indices)))
    for number, index in enumerate(order, 1):
        image = item(
            SOPInstanceUID=uids[index],
            ImagePositionPatient=decimals(positions[index]),
        )
        if sources := b"".join(_sources(volume, index, each, encode) for each in ingredients):
            set_encoded_sequence(image, "SourceImageSequence", sources)
        image.update(series)
        image.add_new("InstanceNumber", "IS", number)
        image.add_new("PixelData", "OW", stored[index].tobytes())
        write_object(image, folder / SLICE.format(number))
    return DicomSource(series, tuple((uid, None) for uid in uids), normal, positions @ normal)


def plane(volume: Volume) -> Dataset:
    """What the slices along the first axis share."""
    down, across = (volume.affine[:3, 1:3] / volume.spacing[1:]).T
    return item(
        Rows=volume.shape[1],
        Columns=volume.shape[2],
        ImageOrientationPatient=decimals([across, down]),
        PixelSpacing=decimals(volume.spacing[1:]),
        SliceThickness=decimals(volume.spacing[0]),
        SpacingBetweenSlices=decimals(volume.spacing[0]),
    )


def crossed(volume: Volume, index: int, ingredient: Ingredient) -> list[int]:
    """The ingredient's slices that one slice of the volume is interpolated from."""
    corners = volume.corners[:4] + index * volume.affine[:3, 0]
    depths = ingredient.source.depths
    reach = np.abs(np.diff(depths)).max() * 0.95  # a slice at the very same place is the only one
    own = apply_affine(ingredient.matrix, corners) @ ingredient.source.normal
    return np.flatnonzero((depths > own.min() - reach) & (depths < own.max() + reach)).tolist()


def _sources(
    volume: Volume,
    index: int,
    ingredient: Ingredient,
    encode: Callable[[DicomSource, tuple[int, ...]], bytes],
) -> bytes:
    source = ingredient.source
    instances = groupby(crossed(volume, index, ingredient), lambda each: source.images[each][0])
    return b"".join(encode(source, tuple(frames)) for _, frames in instances)


def _modality(header: Dataset, subtraction: bool) -> Dataset:
    """The classic single-frame classes, which every archive and planning system takes."""
    dataset = copied(header, _ACQUISITION + LOSSY)
    dataset.Modality = text_of(header, "Modality")
    dataset.ImageType = ["DERIVED", "SECONDARY", "MODULUS SUBTRACT" if subtraction else "MPR"]
    frame = Tags(header).frames()[0]
    if frame.text("ContrastBolusAgentAdministered") == "YES":  # as an enhanced image says it
        agents = header.get("ContrastBolusAgentSequence") or [Dataset()]
        dataset.ContrastBolusAgent = text_of(agents[0], "CodeMeaning")
    if dataset.Modality == "MR":
        dataset.update(_sequence(header, frame))
        dataset.SOPClassUID = MRImageStorage
    elif dataset.Modality == "CT":
        dataset.SOPClassUID, dataset.KVP, dataset.AcquisitionNumber = CTImageStorage, None, None
        dataset.ImageType[2] = "AXIAL"  # in CT, any section as opposed to a localiser
        dataset.update(copied(header, ["KVP"]))
    else:
        dataset.SOPClassUID, dataset.Modality = SecondaryCaptureImageStorage, "OT"
        dataset.ConversionType, dataset.PatientOrientation = "WSD", None
    return dataset


def _sequence(header: Dataset, frame: Tags) -> Dataset:
    """The MR Image module. For an enhanced image, which names its sequence in other terms, it
    gives the timing and "research mode".
    """
    empty = ("ScanOptions", "MRAcquisitionType", "RepetitionTime", "EchoTime", "EchoTrainLength")
    dataset = item(ScanningSequence="RM", SequenceVariant="NONE", **dict.fromkeys(empty))
    dataset.update(copied(header, _MR_SEQUENCE))
    for keyword, names in _MR_NUMBERS.items():
        if number := frame.number(*names):
            setattr(dataset, keyword, decimals(number))
    if "IR" in dataset.ScanningSequence:
        dataset.InversionTime = None
        dataset.update(copied(header, ["InversionTime"]))
    return dataset


def _stored(values: np.ndarray) -> tuple[np.ndarray, float]:
    """16-bit pixels and their slope, which is 1 for whole numbers that fit."""
    low, high = float(values.min()), float(values.max())
    if values.dtype.kind != "f" or np.array_equal(values, np.rint(values)):
        for dtype in ("<u2", "<i2") if values.dtype.kind == "u" else ("<i2", "<u2"):
            if np.iinfo(dtype).min <= low and high <= np.iinfo(dtype).max:
                return values.astype(dtype), 1.0
    slope = max(-low, high) / np.iinfo(np.int16).max
    return np.rint(values / np.float32(slope)).astype("<i2"), slope


def _window(volume: Volume) -> tuple[float, float]:
    if (water := water_value(volume)) is not None:
        return water + BRAIN_WINDOW_HU[0], water + BRAIN_WINDOW_HU[1]
    values = volume.array[:, ::2, ::2]
    head = values[values >= values.mean()]
    return min(0.0, float(np.percentile(values, 1))), float(np.percentile(head, WINDOW_PERCENTILE))
