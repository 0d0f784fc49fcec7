"""ITK's intensity-based rigid registrations, which Demir 4.1 compares against.

Nothing of ours helps them. They get what a careful user would give: aligned centres of mass,
a pyramid in millimetres, rotations scaled by how far they move a voxel, and seeded samples.
"""

from typing import Literal

import numpy as np
import SimpleITK as sitk

from ..core.transforms import from_matvec

Metric = Literal["mean_squares", "correlation", "mutual_information"]
# Voxel size in mm and samples per iteration.
LEVELS = ((8.0, 10_000), (4.0, 15_000), (2.0, 20_000), (1.0, 30_000))
NEARBY_MM = 80.0  # centres of mass further apart mean unrelated origins
ITERATIONS = 100
SETTLED_VOXELS = 0.005
HISTOGRAM_BINS = 50
ROTATION_SCALE_MM = 50.0  # the usual distance of a head's tissue from an axis through its middle


def register_with_itk(
    fixed: sitk.Image, moving: sitk.Image, metric: Metric, threads: int = 1
) -> np.ndarray:
    """The rigid matrix (4x4, LPS mm, fixed points to moving points) that optimises ``metric``.

    With more than one thread, ITK's sums and so the last digits vary between runs.

    Raises:
        RuntimeError: ITK gave up, as when the scans cease to overlap.
    """
    images = [sitk.Cast(image, sitk.sitkFloat32) for image in (fixed, moving)]
    transform = sitk.Euler3DTransform(
        sitk.CenteredTransformInitializer(
            *(_reduced(image, LEVELS[1][0]) for image in images),
            sitk.Euler3DTransform(),
            sitk.CenteredTransformInitializerFilter.MOMENTS,
        )
    )
    starts = [transform]
    # A slab's centre of mass is not the head's, so the headers' own alignment is tried too.
    if np.linalg.norm(transform.GetTranslation()) < NEARBY_MM:
        starts.append(sitk.Euler3DTransform(transform.GetCenter()))
    for voxel_mm, samples in LEVELS:
        first, second = (_reduced(image, voxel_mm) for image in images)
        costs = []
        for start in starts:
            method = _method(metric, voxel_mm, min(samples / first.GetNumberOfPixels(), 1.0))
            method.SetNumberOfWorkUnits(threads)
            method.SetInitialTransform(start, inPlace=True)
            method.Execute(first, second)
            costs.append(method.GetMetricValue())
        transform = starts[int(np.argmin(costs))]
        starts = [transform]
    rotation = np.reshape(transform.GetMatrix(), (3, 3))
    return from_matvec(rotation, transform.TransformPoint((0.0, 0.0, 0.0)))


def _reduced(image: sitk.Image, voxel_mm: float) -> sitk.Image:
    """Averaged over blocks of about ``voxel_mm``, and smoothed to widen the optimum."""
    size = np.array(image.GetSize())
    factors = np.clip(np.rint(voxel_mm / np.array(image.GetSpacing())), 1, np.maximum(size // 4, 1))
    small = sitk.BinShrink(image, factors.astype(int).tolist())
    return sitk.SmoothingRecursiveGaussian(small, voxel_mm / 2) if voxel_mm > 1 else small


def _method(metric: Metric, voxel_mm: float, share: float) -> sitk.ImageRegistrationMethod:
    method = sitk.ImageRegistrationMethod()
    if metric == "mean_squares":
        method.SetMetricAsMeanSquares()
    elif metric == "correlation":
        method.SetMetricAsCorrelation()
    else:
        method.SetMetricAsMattesMutualInformation(HISTOGRAM_BINS)
    method.SetMetricSamplingStrategy(method.RANDOM)
    method.SetMetricSamplingPercentage(share, seed=1)
    # Gradients at the samples alone cost far less than a gradient image.
    method.MetricUseFixedImageGradientFilterOff()
    method.MetricUseMovingImageGradientFilterOff()
    method.SetInterpolator(sitk.sitkLinear)
    method.SetOptimizerAsRegularStepGradientDescent(
        learningRate=voxel_mm / 2,
        minStep=SETTLED_VOXELS * voxel_mm,
        numberOfIterations=ITERATIONS,
        relaxationFactor=0.6,
        gradientMagnitudeTolerance=1e-12,
    )
    # ITK's own estimate takes the image's corners for that distance, and stalls at about 30°.
    method.SetOptimizerScales([ROTATION_SCALE_MM**2] * 3 + [1.0] * 3)
    return method
