"""Running the work on two scans side by side."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

BLAS_SERIAL_LIMIT = 250_000  # multiplications; OpenBLAS uses threads from 2**18 on

First = TypeVar("First")
Second = TypeVar("Second")


def matmul(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``left @ right`` for 2D arrays, in pieces too small for BLAS to start threads of its own.

    Those go on spinning afterwards, and take a core from the other scan.
    """
    rows = max(BLAS_SERIAL_LIMIT // max(right.size, 1), 1)
    if len(left) <= rows:
        return left @ right
    result = np.empty((len(left), right.shape[1]), np.result_type(left, right))
    for first in range(0, len(left), rows):
        np.matmul(left[first : first + rows], right, out=result[first : first + rows])
    return result


def run_in_parallel(
    first: Callable[[], First], second: Callable[[], Second]
) -> tuple[First, Second]:
    """Run two calls at once. If both fail, the first one's error is raised.

    >>> run_in_parallel(lambda: "baseline", lambda: "follow-up")
    ('baseline', 'follow-up')
    """
    with ThreadPoolExecutor(max_workers=1) as pool:
        pending = pool.submit(second)
        return first(), pending.result()
