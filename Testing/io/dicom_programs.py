"""The outside programs that judge our DICOM. ``./run test`` installs them."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener
from xml.etree import ElementTree

import numpy as np
import pytest
import SimpleITK as sitk

LOOPBACK = "127.0.0.1"
SENDER, ELSEWHERE = "TESTS", "ELSEWHERE"


def program(name):
    """Its path. Without it a test skips, or in CI fails."""
    places = os.pathsep.join([str(Path(sys.prefix, "bin")), os.environ["PATH"], "/usr/sbin"])
    if path := shutil.which(name, path=places):
        return path
    reason = f"{name} is not installed; ./run test installs it"
    return pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)


def call(name, *arguments, check=True):
    command = [program(name), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    assert not (check and done.returncode), done.stdout + done.stderr
    return done


def errors_in(path):
    """What dciodvfy calls an error in one object."""
    lines = call("dciodvfy", path, check=False).stderr.splitlines()
    assert any(line.isalpha() for line in lines), lines  # it names the kind of object
    return [line for line in lines if "Error" in line]


def disagreements_among(paths):
    """Where dcentvfy finds the objects at odds about a patient, a study or a series."""
    lines = call("dcentvfy", *paths, check=False).stderr.splitlines()
    return [line for line in lines if line.startswith("Error")]


def assert_converts_to(series, nifti, scratch, tolerance=0):
    """dcm2niix makes of the series the same voxels in the same places."""
    scratch.mkdir(exist_ok=True)
    call("dcm2niix", "-g", "i", "-b", "n", "-p", "n", "-f", series.name, "-o", scratch, series)
    (converted,) = scratch.glob(f"{series.name}*")
    theirs, ours = (sitk.DICOMOrient(sitk.ReadImage(path), "LPS") for path in (converted, nifti))
    assert theirs.GetSize() == ours.GetSize()
    for corner in np.ndindex(2, 2, 2):
        index = (np.multiply(corner, ours.GetSize())).tolist()
        places = [image.TransformIndexToPhysicalPoint(index) for image in (theirs, ours)]
        assert places[0] == pytest.approx(places[1], abs=0.01)
    first, second = (sitk.GetArrayFromImage(image).astype(float) for image in (theirs, ours))
    assert np.ptp(second) > 0
    assert np.abs(first - second).max() <= tolerance


def registration_matrices(path):
    """The object's frame of reference, and by frame the matrix into it, as DCMTK reads them."""
    root = ElementTree.fromstring(call("dcm2xml", "+U8", "+M", path).stdout).find("data-set")
    frame = "element[@name='FrameOfReferenceUID']"
    matrix = ".//element[@name='FrameOfReferenceTransformationMatrix']"
    return root.findtext(frame), {
        item.findtext(frame): np.array(item.findtext(matrix).split("\\"), float).reshape(4, 4)
        for item in root.find("sequence[@name='RegistrationSequence']")
    }


class Archive:
    def __init__(self, dicom_port, http_port):
        self.dicom_port, self.http_port = dicom_port, http_port

    def store(self, *folders, sender=SENDER):
        """Whether storescu had every file accepted."""
        options = ("--required", "--scan-directories", "--recurse", "--aetitle", sender)
        done = call("storescu", *options, LOOPBACK, self.dicom_port, *folders, check=False)
        return done.returncode == 0

    def contents(self):
        """By patient ID and study date: each series' modality, number and count of instances."""
        assert len(self.get("patients")) == 1
        found = {}
        for study in self.get("studies?expand"):
            key = study["PatientMainDicomTags"]["PatientID"], study["MainDicomTags"]["StudyDate"]
            assert key not in found
            found[key] = sorted(
                (tags["Modality"], int(tags["SeriesNumber"]), len(series["Instances"]))
                for series in self.get(f"studies/{study['ID']}/series")
                for tags in [series["MainDicomTags"]]
            )
        return found

    def get(self, path):
        url = f"http://{LOOPBACK}:{self.http_port}/{path}"
        with build_opener(ProxyHandler({})).open(url, timeout=30) as answer:
            return json.load(answer)


@contextmanager
def orthanc(folder):
    """An Orthanc of our own, with its storage in ``folder``, that serves only this computer.

    It has no setting for the address to listen on, so it is told to refuse every other caller.
    """
    with socket.socket() as first, socket.socket() as second:
        for each in (first, second):
            each.bind((LOOPBACK, 0))
        archive = Archive(first.getsockname()[1], second.getsockname()[1])
    settings = {
        "StorageDirectory": str(folder),
        "IndexDirectory": str(folder),
        "SyncStorageArea": False,
        "Locale": "C.UTF-8",
        "DefaultEncoding": "Utf8",
        "HttpPort": archive.http_port,
        "RemoteAccessAllowed": False,
        "DicomPort": archive.dicom_port,
        "DicomAlwaysAllowEcho": False,
        "DicomAlwaysAllowStore": False,
        "DicomCheckModalityHost": True,
        # Neither is ever called. The second is there to show that a caller's address is checked.
        "DicomModalities": {"a": [SENDER, LOOPBACK, 1], "b": [ELSEWHERE, "127.0.0.2", 1]},
    }
    folder.mkdir()
    (folder / "orthanc.json").write_text(json.dumps(settings))
    with (folder / "log").open("w") as log:
        command = [program("Orthanc"), folder / "orthanc.json"]
        # Without this each image waits 40 ms for a delayed acknowledgement.
        server = subprocess.Popen(command, stderr=log, env=os.environ | {"TCP_NODELAY": "1"})
    try:
        deadline = time.monotonic() + 60
        while "Orthanc has started" not in (said := (folder / "log").read_text()):
            assert server.poll() is None, said
            assert time.monotonic() < deadline, said
            time.sleep(0.05)
        yield archive
    finally:
        server.kill()
        server.wait()
