"""The local morph: a translation for each cube of a mesh, interpolated (Cuisenaire 4)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator, cg

from ..core.progress import Progress
from ..core.transforms import apply_affine
from ..core.volume import Volume
from ..imaging.fields import DisplacementField
from ..imaging.morphology import dilate
from ..imaging.resampling import linear_weights
from .chamfer import Match, Residuals, all_points, surface_residuals
from .global_fit import Polynomial
from .texture import Edges

NODE_MM = 3.0
MARGIN_MM = 24.0  # around the brain, within which the displacement fades to nothing
# A cube's side in nodes, the rounds, and the smoothing in mm. The first mesh is the paper's.
MESHES = ((8, 3, 1.0), (4, 4, 0.5), (2, 5, 0.3))
POINTS = 14000  # of each surface
TOLERANCE_MM = 3.0
SOLVER_STEPS = 25
MIN_JACOBIAN = 0.1  # beside that of the matrix
MAX_UNFOLDINGS = 60


def tabulated(polynomial: Polynomial, linear: np.ndarray, grid: Volume) -> DisplacementField:
    """A global transform as displacements on ``grid``, fading to ``linear`` at its border."""
    field = DisplacementField(np.zeros((*grid.shape, 3), np.float32), grid.affine, linear)
    nodes = field.nodes
    shifts = apply_affine(np.linalg.inv(linear), polynomial(nodes)) - nodes
    return unfolded(replace(field, displacements=(shifts * _fade(grid.shape)).astype(np.float32)))


def morph(
    matches: Sequence[Match], edges: Edges | None, field: DisplacementField, progress: Progress
) -> DisplacementField:
    """Refine ``field`` on meshes of ever smaller cubes. The result has no fold.

    Without ``edges`` only the surfaces guide it, as in the paper.
    """
    matches = [match.thinned(POINTS) for match in matches]
    on_surfaces, linear = all_points(matches), field.linear
    points = on_surfaces if edges is None else np.concatenate([on_surfaces, edges.points])

    def residuals(mapped: np.ndarray) -> Residuals:
        first = surface_residuals(matches, mapped[: len(on_surfaces)], linear, TOLERANCE_MM)
        if edges is None:
            return first
        second = edges.residuals(mapped[len(on_surfaces) :], linear)
        distance, direction, weights = map(np.concatenate, zip(first, second, strict=True))
        return distance, direction, weights

    for done, mesh in enumerate(MESHES):
        progress.report(done / len(MESHES), "Morphing the atlas")
        field = translate_cubes(field, points, residuals, *mesh)
    return unfolded(field)


def translate_cubes(
    field: DisplacementField,
    points: np.ndarray,
    residuals: Callable[[np.ndarray], Residuals],
    side: int,
    rounds: int,
    smoothing: float,
) -> DisplacementField:
    """Add the translations of one mesh that minimise the ``residuals`` at ``points``.

    The paper fits each cube alone and then fills in the empty ones. Here one system does both:
    neighbours are tied by springs, which also fix the sliding that a flat patch leaves free.
    """
    nodes = np.array(field.displacements.shape[:3])
    shape = -(-(nodes - 1) // side) + 1
    index = apply_affine(np.linalg.inv(field.affine), points)
    spread = _interpolation(index / side, shape)
    springs = sparse.kron(smoothing * side * NODE_MM * _laplacian(shape), sparse.eye_array(3))
    springs = sparse.csr_array(springs, dtype=np.float32)
    springs.eliminate_zeros()
    # A point's row in the Jacobian holds three numbers for each of its eight cubes.
    columns = (3 * spread.indices[:, None] + np.arange(3)).astype(np.int32).ravel()
    rows = (3 * spread.indptr).astype(np.int32)
    start, axes = field.map(points), field.linear[:3, :3]
    shifts = np.zeros((shape.prod(), 3), np.float32)
    for _ in range(rounds):
        distance, direction, weights = residuals(start + (spread @ shifts) @ axes.T)
        slopes = (direction @ axes * np.sqrt(weights / NODE_MM)[:, None]).astype(np.float32)
        misses = (distance * np.sqrt(weights / NODE_MM)).astype(np.float32)
        entries = (spread.data.reshape(-1, 8, 1) * slopes[:, None]).ravel()
        jacobian = sparse.csr_array((entries, columns, rows), (len(points), shifts.size))
        descent = -(jacobian.T @ misses) - springs @ shifts.ravel()
        diagonal = springs.diagonal() + 0.3 * (spread.T @ np.sum(slopes**2, axis=1)).repeat(3)
        shifts += _solve(jacobian, springs, diagonal, descent)
    added = shifts.reshape(*shape, 3)
    for axis in range(3):
        weights = linear_weights(np.arange(nodes[axis]) / side, shape[axis])
        added = np.moveaxis(np.tensordot(weights, added, (1, axis)), 0, axis)
    return replace(field, displacements=field.displacements + added * _fade(nodes))


def unfolded(field: DisplacementField) -> DisplacementField:
    """Smooth the displacements wherever they squeeze a cell nearly flat, until none is."""
    shifts, least = field.displacements.copy(), MIN_JACOBIAN * np.linalg.det(field.linear[:3, :3])

    def squeezed(box: tuple[slice, ...]) -> np.ndarray:
        return replace(field, displacements=shifts[box]).jacobian_determinant().array < least

    box: tuple[slice, ...] = tuple(slice(0, size) for size in shifts.shape[:3])
    for attempt in range(MAX_UNFOLDINGS):
        cells = np.argwhere(squeezed(box)) + [each.start for each in box]
        if not len(cells):
            break
        reach = attempt // 8
        low, high = np.maximum(cells.min(0) - reach - 2, 0), cells.max(0) + reach + 4
        box = tuple(map(slice, low, high))
        near = np.zeros(shifts[box].shape[:3], bool)
        for corner in product((0, 1), repeat=3):
            near[tuple((cells - low + corner).T)] = True
        near = dilate(near, reach)
        mean = ndimage.uniform_filter(shifts[box], (3, 3, 3, 1), mode="nearest")
        shifts[box][near] += 0.5 * (mean[near] - shifts[box][near])
    return replace(field, displacements=shifts)


def _solve(
    jacobian: sparse.csr_array, springs: sparse.csr_array, diagonal: np.ndarray, descent: np.ndarray
) -> np.ndarray:
    """A Gauss-Newton step by conjugate gradients, which ``diagonal`` preconditions."""
    transposed = jacobian.T

    def hessian(shifts: np.ndarray) -> np.ndarray:
        return transposed @ (jacobian @ shifts) + springs @ shifts

    size = (descent.size, descent.size)
    step, _ = cg(
        LinearOperator(size, hessian, dtype=np.float32),
        descent,
        rtol=1e-3,
        maxiter=SOLVER_STEPS,
        M=LinearOperator(size, lambda flat: flat / diagonal, dtype=np.float32),
    )
    return step.reshape(-1, 3)


def _interpolation(index: np.ndarray, shape: np.ndarray) -> sparse.csr_array:
    """(points, cubes): the trilinear weights of the eight cube centres around each point."""
    low = np.clip(np.floor(index).astype(int), 0, shape - 2)
    part = np.clip(index - low, 0, 1)
    corners = np.array(list(product((0, 1), repeat=3)))
    weights = np.where(corners, part[:, None], 1 - part[:, None]).prod(-1).astype(np.float32)
    columns = np.ravel_multi_index(tuple(np.moveaxis(low[:, None] + corners, -1, 0)), tuple(shape))
    rows = np.arange(0, weights.size + 1, 8)
    return sparse.csr_array((weights.ravel(), columns.ravel(), rows), (len(index), shape.prod()))


def _laplacian(shape: np.ndarray) -> sparse.csr_array:
    """Springs between neighbouring cubes; those on the border are tied to rest."""
    lines = [sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)) for n in shape]
    return sparse.csr_array(sparse.kronsum(sparse.kronsum(lines[2], lines[1]), lines[0]))


def _fade(shape: Sequence[int] | np.ndarray) -> np.ndarray:
    """(*shape, 1): zero on the border, where ITK and Slicer would otherwise disagree beyond it."""
    inward = [np.minimum(np.arange(size), np.arange(size)[::-1]) for size in shape]
    x, y, z = (np.clip((steps - 1) / (MARGIN_MM / NODE_MM - 2), 0, 1) for steps in inward)
    return (x[:, None, None] * y[:, None] * z)[..., None].astype(np.float32)
