"""The cost of following a drag, beside VTK's plain least-squares fit of the same points.

Run as ``python -m Testing.benchmarks.live_fit``.
"""

from functools import partial
from statistics import median
from timeit import repeat

import numpy as np
import vtk
from vtk.util.numpy_support import numpy_to_vtk

from LandmarkRegistrationLib.core.landmarks import Landmark, LandmarkSet
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.gui.model.state import Alignment


def peer(source, target):
    fit = vtk.vtkLandmarkTransform()
    fit.SetModeToRigidBody()
    fit.SetSourceLandmarks(vtk.vtkPoints(data=numpy_to_vtk(source)))
    fit.SetTargetLandmarks(vtk.vtkPoints(data=numpy_to_vtk(target)))
    fit.Update()


def milliseconds(call):
    return 1000 * median(repeat(call, number=1, repeat=300))


def main():
    random = np.random.default_rng(0)
    for count in (5, 20):
        source = random.uniform(-80, 80, (count, 3))
        target = apply_affine(rigid_matrix((0.1, 0, 0.2), (4, 5, 6)), source) + random.normal(
            0, 0.5, (count, 3)
        )
        target[0] += 12  # the pair being dragged, which the fit must single out
        sets = tuple(
            LandmarkSet(Landmark(str(index), tuple(at)) for index, at in enumerate(points))
            for points in (source, target)
        )
        ours = milliseconds(Alignment(sets).edited)
        theirs = milliseconds(partial(peer, source, target))
        print(f"{count} pairs: {ours:.2f} ms, {ours / theirs:.0f} times vtkLandmarkTransform")


if __name__ == "__main__":
    main()
