"""Registering a generated pair from its files, as a user would, with the true motion known."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.transforms import rms_difference
from ..core.volume import Volume
from ..io.images.writing import write_volume
from ..io.output_folder import check_writable, output_folder
from ..io.scans import read_scan
from ..rigid import RegistrationResult, file_names, register, save_result
from .phantom.head import demo_pair

# A result of their own, so that other commands can read them and replace the demo's result.
SCAN_FOLDER, SCANS = "generated", ("baseline.nii.gz", "followup.nii.gz")


def run_demo(
    output: Path, progress: Progress, label: str = ""
) -> tuple[RegistrationResult, dict[str, float]]:
    """The saved result, and the true error in mm before alignment and after each stage."""
    check_writable(output, file_names())
    progress.report(0, "Generating a head, and a follow-up with a larger tumour")
    *heads, truth = demo_pair()
    volumes = {name: head.volume for name, head in zip(SCANS, heads, strict=True)}
    scans = output / SCAN_FOLDER
    # The first release kept no record of its scans.
    ours = [name for name, volume in volumes.items() if _holds(scans / name, volume)]
    with output_folder(scans, {}, ours=ours) as folder:
        for name, volume in volumes.items():
            write_volume(volume, folder / name)
    result = register(scans / SCANS[0], scans / SCANS[1], progress=progress.part(0.5, 0.8))
    save_result(result, output, label=label, progress=progress.part(0.8, 1))
    matrices = {"unaligned": np.eye(4)} | {name: s.matrix for name, s in result.stages.items()}
    return result, {name: rms_difference(m, truth, heads[0].centre) for name, m in matrices.items()}


def _holds(path: Path, volume: Volume) -> bool:
    """Whether the file has these voxels, but for another computer's rounding."""
    with suppress(InputError):
        found = read_scan(path).volume
        return found.shape == volume.shape and np.allclose(found.array, volume.array, atol=1)
    return False
