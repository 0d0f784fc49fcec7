"""Telling what a file is by its first bytes, since hospital exports have no extensions."""

SIGNATURE_BYTES = 132
_PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"GIF8", b"BM")
_TO_NIFTI = "convert it to NIfTI with"
# What a file is and what to do about it: the ends of its name, and its first bytes.
_OTHER_FORMATS: dict[str, tuple[tuple[str, ...], tuple[bytes, ...]]] = {
    f"a Philips PAR/REC scan; {_TO_NIFTI} dcm2niix": ((".par", ".rec"), (b"# === DATA DESC",)),
    f"a MINC scan; {_TO_NIFTI} mnc2nii": ((".mnc", ".mnc.gz"), (b"CDF\1", b"CDF\2")),
    f"an AFNI scan; {_TO_NIFTI} 3dAFNItoNIFTI": ((".head", ".brik", ".brik.gz"), ()),
    f"an MRtrix image; {_TO_NIFTI} mrconvert": ((".mif", ".mih", ".mif.gz"), (b"mrtrix image",)),
    f"an ECAT scan; {_TO_NIFTI} dcm2niix": ((), (b"MATRIX7",)),
    f"a Bruker ParaVision scan; {_TO_NIFTI} brkraw": (("2dseq",), ()),
    f"a BrainVoyager scan; {_TO_NIFTI} BrainVoyager": ((".vmr", ".v16"), ()),
    "a VTK or GIPL image; open it in 3D Slicer and save it as NRRD": (
        (".vtk", ".vti", ".gipl", ".gipl.gz"),
        (b"# vtk DataFile",),
    ),
    "a Slicer scene; open it in 3D Slicer and save the scan as NRRD": ((".mrb", ".mrml"), ()),
    "an array that does not say where its voxels lie; export NIfTI or DICOM from its source": (
        (".npy", ".npz", ".mat", ".h5", ".hdf5"),
        (b"\x93NUMPY", b"MATLAB", b"\x89HDF"),
    ),
    "a disc image; open it and give the folder": ((".iso", ".dmg"), ()),
    "a compressed file or an archive; unpack it and give the scan or its folder": (
        (".zip", ".tar", ".tgz", ".tar.gz", ".dcm.gz", ".7z", ".rar", ".bz2", ".xz", ".zst"),
        (b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"),
    ),
}


def is_dicom(start: bytes) -> bool:
    """Whether a file has the DICOM preamble or, as old ones do, starts with an early tag."""
    return start[128:132] == b"DICM" or (start[:2] in (b"\2\0", b"\x08\0") and start[3:4] == b"\0")


def is_zip(start: bytes) -> bool:
    return start.startswith((b"PK\3\4", b"PK\5\6"))


def named_format(name: str, start: bytes) -> str | None:
    """A format that we know but do not read, with the way to convert it."""
    for advice, (endings, marks) in _OTHER_FORMATS.items():
        if name.lower().endswith(endings) or start.startswith(marks):
            return advice
    return None


def unknown_format(name: str, start: bytes) -> str:
    """Why a file that no reader claims cannot be used."""
    if other := named_format(name, start):
        return f"is {other}"
    if start.startswith(_PICTURES):
        return "is a picture, not a 3D scan; give NIfTI, NRRD, MetaImage or DICOM"
    return "is not a NIfTI, NRRD, MetaImage, MGZ or DICOM scan, or is damaged"
