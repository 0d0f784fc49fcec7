"""A program written against 537fdef keeps working. The Slicer logic is in gui/test_release.py."""

import numpy as np
import pytest

import LandmarkRegistrationLib as library
from LandmarkRegistrationLib.io.scans import read_image

from . import surface, uses
from .stored import assert_same_image
from .surface import broken, released


def test_the_public_names_keep_their_parameters_and_bases():
    assert not broken(released("names"), surface.names())


def test_the_commands_keep_their_arguments_options_and_choices():
    assert not broken(released("commands"), surface.commands())


@pytest.mark.parametrize("function", uses.FUNCTIONS)
def test_a_result_keeps_its_members(returned, function):
    promised = released(function)
    found = surface.members(returned(function), f"{function}()", promised.__contains__)
    assert not broken(promised, found)


@pytest.fixture(scope="module", params=uses.METHODS)
def saved(request, returned, tmp_path_factory):
    """A command, and the folder of its result today."""
    function, save = uses.METHODS[request.param]
    getattr(library, save)(returned(function), folder := tmp_path_factory.mktemp("saved"))
    return request.param, folder


def test_a_saved_result_keeps_its_files_keys_and_columns(saved):
    command, folder = saved
    assert not broken(released(f"files of {command}"), surface.files(folder, command))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_saved_result_is_applied_either_way(kept, saved):
    command, folder = saved
    moving = kept / (f"{uses.ATLAS}/template.nii.gz" if command == "atlas" else uses.FOLLOWUP)
    (registered,) = folder.rglob("registered.nii.gz")
    assert_same_image(library.apply(folder, moving), registered)
    back = read_image(library.apply(folder, registered, inverse=True)).volume
    original = read_image(moving).volume
    assert back.corners == pytest.approx(original.corners, abs=1e-3)
    assert np.corrcoef(back.array.ravel(), original.array.ravel())[0, 1] > 0.9


def test_a_batch_keeps_its_files_keys_and_columns(kept, tmp_path):
    status, printed = uses.batch(kept, "batch", tmp_path)
    assert status == 0, printed
    assert not broken(released("files of batch"), surface.files(tmp_path, "batch"))


def test_landmark_and_comparison_tables_keep_their_columns(kept, tmp_path, returned):
    for suffix in ("mrk.json", "fcsv", "csv", "tsv"):
        library.write_landmarks(returned("find_landmarks"), tmp_path / f"baseline.{suffix}")
    pair = (kept / f"register/{scan}.mrk.json" for scan in ("baseline", "followup"))
    assert uses.landmarkreg("compare", *pair, "-o", tmp_path / "comparison.csv")[0] == 0
    assert not broken(released("files of points"), surface.files(tmp_path, "points"))
