"""How far a size may differ when the same lesion is scanned and outlined again."""

import numpy as np

# How far the whole edge may lie inward or outward: a part that any scan has, and one by its voxels.
EDGE_SHIFT_MM, EDGE_SHIFT_VOXELS = 0.1, 0.1
DIAMETER_MM, DIAMETER_VOXELS = 1.0, 0.5


def volume_uncertainty_ml(mask: np.ndarray, voxel_edges: np.ndarray) -> float:
    """The volume that the surface of a mask of 1 mm voxels sweeps when its edge shifts."""
    padded = np.pad(mask, 1)
    faces = np.array([np.count_nonzero(np.diff(padded, axis=axis)) for axis in range(3)])
    shifts = EDGE_SHIFT_MM + EDGE_SHIFT_VOXELS * np.linalg.norm(voxel_edges, axis=1)
    return float(faces @ shifts) / 1.5 / 1000  # voxel faces overstate a smooth surface by half


def diameter_uncertainty_mm(voxel_edges: np.ndarray) -> float:
    return DIAMETER_MM + DIAMETER_VOXELS * float(np.linalg.norm(voxel_edges, axis=1).max())


def with_uncertainty(value: float, uncertainty: float) -> str:
    """Such as ``17 ± 2`` or ``0.52 ± 0.06``: no digit finer than the uncertainty's first."""
    if uncertainty <= 0:
        return f"{value:.3g}"
    digits = max(-int(np.floor(np.log10(float(f"{uncertainty:.1g}")))), 0)
    return f"{value:.{digits}f} ± {uncertainty:.{digits}f}"
