"""Each hand-written kernel beside the library call that it replaces, at the sizes really used.

Times are CPU time, the least of interleaved repeats. The ratio is the library's over ours.
"""

import argparse
from functools import partial
from time import process_time
from timeit import Timer

import numpy as np
from scipy import ndimage

from LandmarkRegistrationLib.anatomy.head import find_head
from LandmarkRegistrationLib.anatomy.pose import _solid_tissue
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, unit_vectors
from LandmarkRegistrationLib.fusion.correlation import interpolate
from LandmarkRegistrationLib.imaging import morphology
from LandmarkRegistrationLib.imaging.correlation import correlation, correlations_with
from LandmarkRegistrationLib.imaging.filtering import gradient, smoothed
from LandmarkRegistrationLib.imaging.resampling import on_grid, resample
from LandmarkRegistrationLib.imaging.separable import corner_sums, filtered, gaussian, softened
from LandmarkRegistrationLib.io.scans import read_scan
from Testing.real_scans import real

BATCH_SECONDS = 0.01  # a short call is repeated for about this long
RANDOM = np.random.default_rng(0)


def noise(*shape):
    return RANDOM.random(shape, np.float32)


def filters(head):
    scan, small = head.scan.volume, head.image
    blur = partial(ndimage.gaussian_filter, output=np.float32, truncate=3, mode="nearest")
    yield (
        "smoothed, scan to 2 mm",
        partial(smoothed, scan, 1.0, 2.0),
        lambda: blur(scan.array, 1.0)[::2, ::2, ::2],
    )
    yield "smoothed, 2 mm copy", partial(smoothed, small, 3.0), partial(blur, small.array, 1.5)
    short = partial(softened, scan.array, [0.2] * 3, -np.inf, 1.0)
    yield "softened, scan", short, partial(blur, scan.array, 0.45)
    weights = [
        ndimage.correlate1d(np.eye(size, dtype=np.float32), [0.2, 0.6, 0.2]) for size in scan.shape
    ]
    yield "softened, beside our filtered", short, partial(filtered, scan.array, weights)
    yield "corner_sums, beside our softened", partial(corner_sums, scan.array, -np.inf, 1.0), short
    for use, array, sigmas in (
        ("bias field", noise(23, 28, 23), (3.1,) * 3),
        ("vault's rays", noise(68, 19, 76), (0.8, 0.8, 0)),
        ("vault's layers", noise(136, 37, 31), (1, 0.5, 1)),
    ):
        calls = (partial(each, array, sigmas) for each in (gaussian, ndimage.gaussian_filter))
        yield f"gaussian, {use}", *calls
    coarse = head.coarse.array
    yield (
        "_solid_tissue",
        partial(_solid_tissue, head),
        lambda: ndimage.minimum_filter(coarse.clip(0, 0.7), 3),
    )
    yield "gradient", partial(gradient, small), partial(np.gradient, small.array, 2.0)


def masks(head):
    mask, coarse = head.mask.array, head.depth.array > 0
    coarse = coarse[morphology.bounding_box(coarse, 1)]
    yield (
        "dilate, 3 steps",
        partial(morphology.dilate, mask, 3),
        partial(ndimage.binary_dilation, mask, iterations=3),
    )
    yield (
        "distance_transform, 4 mm head",
        partial(morphology.distance_transform, coarse, 30),
        partial(ndimage.distance_transform_edt, coarse),
    )
    yield (
        "largest_component, 4 mm head",
        partial(morphology.largest_component, coarse),
        partial(ndimage.label, coarse),
    )
    yield (
        "bounding_box",
        partial(morphology.bounding_box, mask),
        partial(ndimage.find_objects, mask.view(np.uint8)),
    )


def sampling(head):
    image = head.image
    points = head.centre + RANDOM.uniform(-60, 60, (40_000, 3))
    indices = np.ascontiguousarray(image.to_index(points).T, np.float32)
    read = partial(ndimage.map_coordinates, image.array, order=1, mode="nearest")
    yield "sample", partial(image.sample, points), lambda: read(image.to_index(points).T)
    yield (
        "interpolate, with slopes",
        partial(interpolate, image, indices),
        lambda: [read(indices + step[:, None]) for step in np.eye(4, 3, dtype=np.float32) / 100],
    )
    scan, turn = head.scan.volume, rigid_matrix((0.1, 0.05, 0.1), centre=head.centre)
    yield "on_grid", *(partial(each, scan, scan, turn) for each in (on_grid, resample))
    matrix = image.affine
    yield (
        "apply_affine",
        partial(apply_affine, matrix, points),
        lambda: points @ matrix[:3, :3].T + matrix[:3, 3],
    )
    yield (
        "unit_vectors",
        partial(unit_vectors, points),
        lambda: points / np.linalg.norm(points, axis=-1, keepdims=True),
    )


def statistics(head):
    rows, common, shown = noise(390, 250), noise(250), noise(390, 250) > 0.2
    yield (
        "correlations_with, beside our correlation",
        partial(correlations_with, rows, common, shown.astype(np.float32)),
        partial(correlation, rows, common, shown),
    )


def milliseconds(calls, repeats):
    timers = [Timer(call, timer=process_time) for call in calls]
    counts = [int(BATCH_SECONDS / max(timer.timeit(1), 1e-5)) + 1 for timer in timers]
    batches = list(zip(timers, counts, strict=True))
    return 1000 * np.min([[t.timeit(n) / n for t, n in batches] for _ in range(repeats)], axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scan", default="heads/colin27_t1", help="a real scan of about 1 mm")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    head = find_head(read_scan(real(options.scan)))
    print("| Kernel | Ours, ms | Library, ms | Ratio |\n|---|---|---|---|")
    for group in (filters, masks, sampling, statistics):
        for name, *calls in group(head):
            ours, theirs = milliseconds(calls, options.repeats)
            print(f"| {name} | {ours:.3f} | {theirs:.3f} | {theirs / ours:.1f} |")


if __name__ == "__main__":
    main()
