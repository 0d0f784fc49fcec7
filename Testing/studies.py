"""Whole DICOM studies, made of any volumes."""

import numpy as np

from LandmarkRegistrationLib.core.transforms import from_matvec
from LandmarkRegistrationLib.core.volume import Volume
from Testing.io.dicom_samples import save, visit


def timing(technique, repetition, echo, inversion=None):
    times = {"RepetitionTime": repetition, "EchoTime": echo, "InversionTime": inversion}
    return {"ScanningSequence": technique, **times}


TIMING = {
    "t1": timing("SE", 600, 10),
    "t2": timing("SE", 4000, 100),
    "flair": timing(["SE", "IR"], 9000, 120, 2500),
    "mprage": timing(["GR", "IR"], 2300, 3, 900),
    "diffusion": timing("EP", 5000, 90),
}


def write_series(folder, order, number, volume, **tags):
    """One series of the visit that ``order`` counts from 0. By default it has no description."""
    spacing = volume.spacing.round(2)
    axes = (-spacing).argsort(kind="stable")
    array = np.rint(volume.array).astype(np.int16).transpose(axes)
    slices = Volume(array, volume.affine[:, [*axes, 3]])
    tags = {"SeriesDescription": "", "SliceThickness": f"{spacing.max():.2f}", **tags}
    return save(visit(slices, order, number, **tags), folder / str(number))


def write_clutter(folder, order, volume):
    """A three-plane localiser as series 1, and diffusion at two b-values as series 2."""
    coarse = Volume(volume.array[::2, ::2, ::2], volume.affine @ np.diag([2, 2, 2, 1]))
    array = np.rint(coarse.array).astype(np.int16)
    for axis in range(3):
        axes = np.roll(range(3), -axis)
        middle = coarse.to_world(np.eye(3)[axis] * (array.shape[axis] // 2))
        affine = from_matvec(coarse.affine[:3, axes], middle)
        slab = Volume(array.transpose(axes)[array.shape[axis] // 2 :][:5], affine)
        tags = {"SeriesDescription": "", "ImageType": ["ORIGINAL", "PRIMARY", "LOCALIZER"]}
        save(visit(slab, order, 1, ImageComments=str(axis), **tags), folder / "1", f"P{axis}")
    for number in (1, 2):
        weighted = coarse.with_array(array // number)
        tags = TIMING["diffusion"] | {"AcquisitionNumber": number}
        write_series(folder / f"b{number}", order, 2, weighted, **tags)
