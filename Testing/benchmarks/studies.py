"""Finding the best series in a study of 3,000 files, beside two peers that only sort the files.

Run as ``python -m Testing.benchmarks.studies``. It needs the real scans, and 700 MB of disk.
"""

import tempfile
from pathlib import Path
from statistics import median
from time import process_time
from timeit import repeat

import pydicom
import SimpleITK as sitk

from LandmarkRegistrationLib.io.choice import choose_by_headers
from LandmarkRegistrationLib.io.scans import find_series
from Testing.real_scans import real
from Testing.studies import TIMING

AGENT = {"ContrastBolusAgent": "Gadobutrol"}
# A tumour protocol: the tags, slices, gap in mm and volumes of each series.
PROTOCOL = [
    ({"ImageType": ["ORIGINAL", "PRIMARY", "LOCALIZER"]}, 8, 8.0, 1),
    (TIMING["mprage"], 176, 1.0, 1),
    (TIMING["flair"], 176, 1.0, 1),
    (TIMING["diffusion"], 34, 4.0, 36),
    (TIMING["diffusion"] | AGENT, 20, 6.0, 60),
    (TIMING["t2"] | AGENT, 40, 4.0, 1),
    (TIMING["mprage"] | AGENT, 176, 1.0, 1),
]
PRIVATE_TAGS, PRIVATE_BYTES = 60, 90_000  # as scanners add, and the real files have lost


def write_study(folder):
    """Every file is a real one with other tags, under a name that tells nothing."""
    dataset = pydicom.dcmread(min(real("dicom/supine").iterdir()))
    dataset.SeriesDescription = dataset.ProtocolName = ""
    dataset.FlipAngle = 9
    private = dataset.private_block(0x0029, "BENCHMARK", create=True)
    for offset in range(PRIVATE_TAGS):
        private.add_new(offset, "OB", bytes(8 if offset else PRIVATE_BYTES))
    count = 0
    for number, (tags, slices, gap, volumes) in enumerate(PROTOCOL, 1):
        dataset.update({"ImageType": ["ORIGINAL", "PRIMARY", "M"], **tags})
        dataset.SeriesNumber, dataset.SeriesInstanceUID = number, f"2.25.{number}"
        for index in range(slices * volumes):
            count += 1
            dataset.SOPInstanceUID, dataset.InstanceNumber = f"2.25.{number}.{count}", index + 1
            dataset.AcquisitionNumber = index // slices + 1
            dataset.AcquisitionTime = f"1015{index % 60:02}.{index:06}"
            dataset.ImagePositionPatient = [gap * (index % slices), -130, 130]
            dataset.save_as(folder / f"{count * 7919 % 10007:05}")
    return count


def with_pydicom(folder):
    return {pydicom.dcmread(f, stop_before_pixels=True).SeriesInstanceUID for f in folder.iterdir()}


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(
            f"{write_study(folder)} files; chosen: {choose_by_headers(find_series(folder)).series}"
        )
        calls = {
            "landmarkreg": lambda: choose_by_headers(find_series(folder)),
            "SimpleITK": lambda: sitk.ImageSeriesReader.GetGDCMSeriesIDs(name),
            "pydicom": lambda: with_pydicom(folder),
        }
        times = {
            who: median(repeat(call, timer=process_time, number=1, repeat=3))
            for who, call in calls.items()
        }
    for who, seconds in times.items():
        print(f"{who}: {seconds:.2f} s; ours takes {times['landmarkreg'] / seconds:.2f} times that")


if __name__ == "__main__":
    main()
