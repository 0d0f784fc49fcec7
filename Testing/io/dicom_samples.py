"""Writing small DICOM series with pydicom."""

import io
import struct

import numpy as np
import pydicom
from PIL import Image
from pydicom import Dataset, uid
from pydicom.dataset import FileMetaDataset
from pydicom.encaps import encapsulate


def item(**values):
    dataset = Dataset()
    for keyword, value in values.items():
        setattr(dataset, keyword, value)
    return dataset


def decimals(values):
    return [f"{value:.6f}" for value in values]


def series(volume, number=3, origins=None, **tags):
    """One dataset for each slice along the first axis. ``origins`` overrides their positions."""
    down, across = (volume.affine[:3, 1:3] / volume.spacing[1:]).T
    if origins is None:
        origins = volume.to_world([(k, 0, 0) for k in range(volume.shape[0])])
    datasets = []
    for pixels, origin in zip(volume.array, origins, strict=True):
        dataset = item(
            SOPClassUID=uid.MRImageStorage,
            SOPInstanceUID=uid.generate_uid(entropy_srcs=[repr((number, origin, tags))]),
            SeriesInstanceUID=f"2.25.{number}",
            SeriesNumber=number,
            SeriesDescription="T1 post",
            Modality="MR",
            PatientName="Doe^Jane",
            PatientID="ID-4711",
            PatientBirthDate="19570203",
            StudyDate="20240105",
            ImagePositionPatient=decimals(origin),
            ImageOrientationPatient=decimals([*across, *down]),
            PixelSpacing=decimals(volume.spacing[1:]),
            SliceThickness=9,  # wrong on purpose: only positions count
            Rows=pixels.shape[0],
            Columns=pixels.shape[1],
            SamplesPerPixel=1,
            PhotometricInterpretation="MONOCHROME2",
            BitsAllocated=8 * pixels.itemsize,
            BitsStored=8 * pixels.itemsize,
            HighBit=8 * pixels.itemsize - 1,
            PixelRepresentation=int(pixels.dtype.kind == "i"),
            PixelData=pixels.tobytes(),
        )
        dataset.update(item(**tags))
        dataset.file_meta = FileMetaDataset()
        dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
        datasets.append(dataset)
    return datasets


def visit(volume, order, number=3, **tags):
    """A series with the identifiers of a study of its own; ``order`` counts the visits from 0."""
    own = {
        "StudyInstanceUID": f"2.25.100{order}",
        "SeriesInstanceUID": f"2.25.200{order}{number}",
        "FrameOfReferenceUID": f"2.25.300{order}",
        "StudyDate": f"20240{order + 1}05",
        "StudyTime": "101500",
        "StudyID": str(order + 1),
        "AccessionNumber": f"A-{order}",
    }
    datasets = series(volume, number, **own | tags)
    for place, each in enumerate(datasets, 1):
        each.InstanceNumber = place
    return datasets


def set_bytes(dataset, keyword, text):
    """Give a tag a value that pydicom would refuse to write; ``save`` puts it in the file."""
    stand_in = "19770707"[: len(text)]
    setattr(dataset, keyword, stand_in)
    length = struct.pack("<H", len(text))
    dataset.replacement = length + stand_in.encode(), length + text
    return dataset


def save(datasets, folder, prefix="IM"):
    """Files without extensions, whose names do not follow the slices' order."""
    folder.mkdir(parents=True, exist_ok=True)
    order = np.random.default_rng(1).permutation(len(datasets))
    paths = [folder / f"{prefix}{place:04}" for place in order]
    old = int(pydicom.__version__.split(".")[0]) < 3
    options = {"write_like_original": False} if old else {"enforce_file_format": True}
    for dataset, path in zip(datasets, paths, strict=True):
        if old:
            dataset.is_little_endian = True
            dataset.is_implicit_VR = dataset.file_meta.TransferSyntaxUID.is_implicit_VR
        pydicom.dcmwrite(str(path), dataset, **options)
        if hasattr(dataset, "replacement"):
            path.write_bytes(path.read_bytes().replace(*dataset.replacement))
    return paths


def enhanced(datasets):
    """The slices as the frames of one enhanced MR image."""
    whole = datasets[0]
    whole.PerFrameFunctionalGroupsSequence = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=each.ImagePositionPatient)],
            MREchoSequence=[item(EffectiveEchoTime=float(each.get("EchoTime", 5)))],
            PixelValueTransformationSequence=[item(RescaleSlope=each.get("RescaleSlope", 1))],
        )
        for each in datasets
    ]
    whole.SharedFunctionalGroupsSequence = [
        item(
            PlaneOrientationSequence=[item(ImageOrientationPatient=whole.ImageOrientationPatient)],
            PixelMeasuresSequence=[item(PixelSpacing=whole.PixelSpacing)],
        )
    ]
    whole.SOPClassUID, whole.NumberOfFrames = uid.EnhancedMRImageStorage, len(datasets)
    whole.PixelData = b"".join(each.PixelData for each in datasets)
    del whole.ImagePositionPatient, whole.ImageOrientationPatient, whole.PixelSpacing
    return whole


def compressed(dataset, syntax):
    frames = dataset.pixel_array.reshape(-1, dataset.Rows, dataset.Columns)
    dataset.PixelData = encapsulate([ENCODERS[syntax](frame) for frame in frames])
    dataset["PixelData"].VR, dataset["PixelData"].is_undefined_length = "OB", True
    dataset.file_meta.TransferSyntaxUID = syntax
    return dataset


def _by_pillow(frame, **options):
    stream = io.BytesIO()
    Image.fromarray(frame).save(stream, **options)
    return stream.getvalue()


def _lossless_jpeg(frame):
    """ITU-T T.81 process 14 with the left neighbour as predictor, and five bits for each code."""
    values = frame.astype(int)
    predicted = np.roll(values, 1, axis=1)
    predicted[:, 0] = [1 << 15, *values[:-1, 0]]
    bits = ""
    for difference in ((values - predicted + 32767) % 65536 - 32767).ravel().tolist():
        size = abs(difference).bit_length()
        bits += f"{size:05b}"
        if 0 < size < 16:
            bits += f"{(difference - (difference < 0)) % (1 << size):0{size}b}"
    bits += "1" * (-len(bits) % 8)
    coded = int(bits, 2).to_bytes(len(bits) // 8, "big").replace(b"\xff", b"\xff\0")
    segments = {
        0xC3: struct.pack(">BHH4B", 16, *frame.shape, 1, 1, 0x11, 0),
        0xC4: bytes([0, 0, 0, 0, 0, 17, *[0] * 11, *range(17)]),
        0xDA: bytes([1, 1, 0, 1, 0, 0]),
    }
    head = b"".join(struct.pack(">BBH", 0xFF, m, len(s) + 2) + s for m, s in segments.items())
    return b"\xff\xd8" + head + coded + b"\xff\xd9"


def _run_length(frame):
    """High bytes, then low bytes, each row as one literal run."""
    planes = [
        b"".join(bytes([len(row) - 1]) + row.tobytes() for row in plane.astype(np.uint8))
        for plane in (frame >> 8, frame)
    ]
    return struct.pack("<16I", 2, 64, 64 + len(planes[0]), *[0] * 13) + b"".join(planes)


ENCODERS = {
    uid.JPEGLosslessSV1: _lossless_jpeg,
    uid.JPEG2000Lossless: lambda frame: _by_pillow(frame, format="JPEG2000", no_jp2=True),
    uid.JPEGBaseline8Bit: lambda frame: _by_pillow(frame, format="JPEG", quality=100),
    uid.RLELossless: _run_length,
}
