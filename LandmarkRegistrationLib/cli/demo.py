"""``landmarkreg demo``."""

from pathlib import Path

import typer

from .console import exit_for, print_verdict, progress_bar
from .options import OutputFolder

SCANS = ("baseline.nii.gz", "followup.nii.gz")


def demo(output: OutputFolder = Path("demo-output")) -> None:
    """Register a generated head and print the true error."""
    import numpy as np

    from ..core.transforms import rms_difference
    from ..io.images.writing import write_volume
    from ..io.staging import check_writable, output_folder
    from ..rigid.outputs import REPORT, save_result
    from ..rigid.pipeline import register
    from ..validation.phantom.head import demo_pair

    # A folder of their own: beside the results, these names could be a user's real scans.
    scans = output / "generated"
    check_writable(output)
    with progress_bar(quiet_seconds=0) as progress:
        progress.report(0, "Generating a head, and a follow-up with a larger tumour")
        *heads, truth = demo_pair()
        with output_folder(scans) as folder:
            for head, name in zip(heads, SCANS, strict=True):
                write_volume(head.volume, folder / name)
        result = register(scans / SCANS[0], scans / SCANS[1], progress=progress.part(0.5, 0.8))
        save_result(result, output, progress=progress.part(0.8, 1))

    typer.echo("Error against the known motion (RMS over an 80 mm ball):")
    matrices = {"unaligned": np.eye(4)}
    matrices |= {name: stage.matrix for name, stage in result.stages.items()}
    for name, matrix in matrices.items():
        typer.echo(f"  {name:<10}{rms_difference(matrix, truth, heads[0].centre):8.3f} mm")
    print_verdict(result.verdict, result.reasons, result.warnings)
    typer.echo(f"Scans: {scans}\nReport: {output / REPORT}")
    exit_for(result.verdict)
