"""Each program from two files to a matrix: 4x4, LPS mm, fixed points to moving points.

Each imports its own library when called, as their builds of ITK cannot share a process. The peers
use mutual information, which serves across sequences too; those named ``_ncc`` use correlation,
which suits two scans of one sequence. A method returns the matrix and its verdict, if it gives one.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

THREADS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
PEERS = ("elastix", "elastix_ncc", "greedy", "greedy_ncc", "simpleitk", "simpleitk_ncc", "ants")
RAS_TO_LPS = np.diag([-1.0, -1.0, 1.0, 1.0])


def ours(fixed, moving):
    from LandmarkRegistrationLib import register

    result = register(fixed, moving)
    return result.matrix, result.verdict


def bundled(fixed, moving):
    """Ours with only what Slicer bundles: Python's zlib unpacks the files."""
    sys.modules["isal"] = None
    return ours(fixed, moving)


def elastix(fixed, moving, metric="AdvancedMattesMutualInformation"):
    """Its default rigid parameter map, from aligned centres of gravity, with no result image."""
    import itk

    parameters = itk.ParameterObject.New()
    settings = parameters.GetDefaultParameterMap("rigid")
    settings["AutomaticTransformInitialization"] = ["true"]
    settings["AutomaticTransformInitializationMethod"] = ["CenterOfGravity"]
    settings["Metric"] = [metric]
    settings["WriteResultImage"] = ["false"]
    parameters.AddParameterMap(settings)
    method = itk.ElastixRegistrationMethod.New(itk.imread(fixed, itk.F), itk.imread(moving, itk.F))
    method.SetParameterObject(parameters)
    method.SetNumberOfThreads(THREADS)
    method.SetLogToConsole(False)
    method.Update()
    return _matrix_of(method.GetCombinationTransform().TransformPoint), ""


def greedy(fixed, moving, metric="NMI"):
    """Normalised mutual information at a quarter and at half of the resolution."""
    from picsl_greedy import Greedy3D

    with tempfile.TemporaryDirectory() as folder:
        # It splits its command at spaces, which the links' names do not have.
        links = [Path(folder, f"{n}-{Path(path).name}") for n, path in enumerate((fixed, moving))]
        for link, path in zip(links, (fixed, moving), strict=True):
            link.symlink_to(Path(path).resolve())
        Greedy3D().execute(
            f"-threads {THREADS} -V 0 -float -a -dof 6 -m {metric} -n 100x50x0 -ia-image-centers "
            f"-i {links[0]} {links[1]} -o {folder}/rigid.mat"
        )
        return RAS_TO_LPS @ np.loadtxt(f"{folder}/rigid.mat") @ RAS_TO_LPS, ""


def ants(fixed, moving):
    """ANTsPy's ``Rigid`` preset, which starts from aligned centres of mass."""
    import ants as antspy

    with tempfile.TemporaryDirectory() as folder:
        images = antspy.image_read(fixed), antspy.image_read(moving)
        result = antspy.registration(*images, "Rigid", outprefix=f"{folder}/")
        return _matrix_of(antspy.read_transform(result["fwdtransforms"][0]).apply_to_point), ""


def simpleitk(fixed, moving, metric="mutual_information"):
    """The mutual-information set-up of ``landmarkreg validate``, on all cores."""
    import SimpleITK as sitk

    from LandmarkRegistrationLib.validation.itk_methods import register_with_itk

    images = (sitk.ReadImage(path, sitk.sitkFloat32) for path in (fixed, moving))
    return register_with_itk(*images, metric, THREADS), ""


elastix_ncc = partial(elastix, metric="AdvancedNormalizedCorrelation")
greedy_ncc = partial(greedy, metric="NCC 2x2x2")
simpleitk_ncc = partial(simpleitk, metric="correlation")


def _matrix_of(transform_point):
    """Read off from where points go, which needs no knowledge of a program's parameters."""
    reach = 100.0
    origin, *ends = (np.array(transform_point(p.tolist())) for p in reach * np.eye(4, 3, -1))
    matrix = np.eye(4)
    matrix[:3] = np.column_stack([*((ends - origin) / reach), origin])
    return matrix
