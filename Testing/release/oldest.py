"""The lower bounds in pyproject.toml, put to work. ``./run oldest`` calls this twice.

``pins`` prints the bounds as exact requirements. ``check`` runs the command line in the environment
that holds them. That environment has no pytest, so this is a plain script.
"""

import json
import re
import subprocess
import sys
import tempfile
import tomllib
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DICOM_TOLERANCE_MM = 0.05


def pins(requirements):
    """``name>=1.2; marker`` as ``name==1.2; marker``."""
    exact = []
    for requirement in requirements:
        if not (parts := re.fullmatch(r"([\w.\[\]-]+)>=([\d.]+)(?:,[^;]*)?(;.*)?", requirement)):
            raise ValueError(f"{requirement} states no lower bound as NAME>=VERSION.")
        exact.append(f"{parts[1]}=={parts[2]}{parts[3] or ''}")
    return exact


def dependencies():
    return tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]


def run(*arguments, status=0):
    words = [str(each) for each in arguments]
    command = [sys.executable, "-m", "LandmarkRegistrationLib", *words]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    output = done.stdout + done.stderr
    if done.returncode != status or "Traceback" in output:
        sys.exit(f"landmarkreg {' '.join(words)} ended with status {done.returncode}:\n{output}")
    return output


def check_options():
    commands = re.findall(r"^  (\w+) ", run("--help").partition("Commands:")[2], re.MULTILINE)
    assert "register" in commands, commands
    for command in commands:
        assert f"landmarkreg {command}" in run(command, "--help"), command
    assert run("--version").startswith("landmarkreg ")
    # A Typer that is older than its Click takes a missing value for None, and runs on.
    assert "Missing argument" in run("register", status=2)
    assert "Missing option" in run("register", "a", "b", status=2)
    assert "Invalid value" in run("register", "a", "b", "-o", "c", "--until", "x", status=2)


def write_dicom(scan, folder, visit):
    import SimpleITK as sitk

    image = sitk.Cast(sitk.ReadImage(scan), sitk.sitkInt16)
    writer = sitk.ImageFileWriter()
    writer.KeepOriginalImageUIDOn()
    folder.mkdir()
    axes = image.GetDirection()
    for k in range(image.GetDepth()):
        plane = image[:, :, k]
        tags = {
            "0008|0060": ["MR"],
            "0020|000d": [f"2.25.1{visit}"],
            "0020|000e": [f"2.25.2{visit}"],
            "0020|0011": ["7"],
            "0020|0032": [f"{mm:.4f}" for mm in image.TransformIndexToPhysicalPoint((0, 0, k))],
            "0020|0037": [f"{cosine:.6f}" for cosine in axes[0::3] + axes[1::3]],
        }
        for tag, values in tags.items():
            plane.SetMetaData(tag, "\\".join(values))
        writer.SetFileName(str(folder / f"{k}.dcm"))
        writer.Execute(plane)


def check_work(folder):
    import numpy as np

    run("demo", "-o", folder / "demo")
    baseline, followup = (folder / f"demo/generated/{n}.nii.gz" for n in ("baseline", "followup"))
    write_dicom(baseline, folder / "first", 0)
    write_dicom(followup, folder / "dicom", 1)
    options = ("-o", folder / "out", "--until", "fine", "--transform-only")
    run("register", baseline, folder / "dicom", *options)
    demo, dicom = (json.loads((folder / n / "result.json").read_bytes()) for n in ("demo", "out"))
    assert demo["verdict"] == dicom["verdict"] == "pass"
    assert np.allclose(demo["matrix"], dicom["matrix"], rtol=0, atol=DICOM_TOLERANCE_MM)
    assert (folder / "demo/report.html").exists()
    assert not (folder / "out/report.html").exists()
    run("change", folder / "first", folder / "dicom", "-o", folder / "change", "--dicom")
    for name in ("visit_1_registration", "visit_1_lesions", "measurements"):
        assert (folder / f"change/dicom/{name}.dcm").exists(), name


def check():
    check_options()
    with tempfile.TemporaryDirectory() as folder:
        check_work(Path(folder))
    names = [pin.partition("==")[0] for pin in pins(dependencies()) if ";" not in pin]
    print("Works with", ", ".join(f"{name} {metadata.version(name)}" for name in names))


if __name__ == "__main__":
    {"pins": lambda: print(*pins(dependencies()), sep="\n"), "check": check}[sys.argv[1]]()
