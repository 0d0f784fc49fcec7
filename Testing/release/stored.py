"""What commit 537fdef stored: the archive beside this file, and a larger set kept outside."""

import json
import os
import tarfile
from pathlib import Path

import numpy as np
import pytest

from .surface import HERE

COMMIT = "537fdef"
ARCHIVE = HERE / f"{COMMIT}.tar.xz"


def unpack(folder):
    """A fresh copy. See ``record.py`` for what it holds."""
    with tarfile.open(ARCHIVE) as archive:
        for item in archive:
            path = folder / item.name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(item).read())
    return folder


def saved_in_the_viewer():
    """The folder of files saved with the mouse. Without it a test skips, or in CI fails."""
    from Testing.real_scans import DATA

    if (folder := DATA.parent / "stored" / COMMIT).is_dir():
        return folder
    reason = f"stored/{COMMIT} is absent; it belongs beside the folder LANDMARKREG_DATA"
    return pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)


def read_json(path):
    return json.loads(Path(path).read_bytes())


def assert_same_image(image, path, tolerance=0):
    from LandmarkRegistrationLib.io.scans import read_image  # the release has none

    found, expected = read_image(image).volume, read_image(path).volume
    assert found.corners == pytest.approx(expected.corners, abs=1e-3)
    assert found.array.dtype == expected.array.dtype
    assert np.abs(found.array - expected.array.astype(float)).max() <= tolerance


def assert_holds(found, expected, tolerance=1e-6, where=""):
    """``found`` has all of ``expected``, and may have more keys."""
    if isinstance(expected, dict):
        for key, each in expected.items():
            assert key in found, f"{where}/{key} is gone"
            assert_holds(found[key], each, tolerance, f"{where}/{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_holds(*pair, tolerance, f"{where}/{index}")
    elif isinstance(expected, float):
        assert np.isclose(found, expected, rtol=0, atol=tolerance), (where, found, expected)
    else:
        assert found == expected, (where, found, expected)
