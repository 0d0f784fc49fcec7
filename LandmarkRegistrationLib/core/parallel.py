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
    whole = len(left) // rows * rows
    pieces = (whole // rows, rows, -1)
    np.matmul(left[:whole].reshape(pieces), right, out=result[:whole].reshape(pieces))
    np.matmul(left[whole:], right, out=result[whole:])
    return result


def inner(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``left @ right.T`` for a few long rows, likewise in pieces.

    >>> inner(np.ones((1, 400_000)), np.ones((2, 400_000))).tolist()
    [[400000.0, 400000.0]]
    """
    length = max(BLAS_SERIAL_LIMIT // (len(left) * len(right)), 1)
    count = left.shape[1] // length
    first, second = (
        each[:, : count * length].reshape(len(each), count, length).swapaxes(0, 1)
        for each in (left, right)
    )
    rest = left[:, count * length :] @ right[:, count * length :].T
    return (first @ second.swapaxes(1, 2)).sum(0) + rest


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


def in_background(call: Callable[[], First]) -> Callable[[], First]:
    """Start a call, and return a function that waits for its result.

    >>> in_background(lambda: "later")()
    'later'
    """
    pool = ThreadPoolExecutor(max_workers=1)
    pending = pool.submit(call)
    pool.shutdown(wait=False)
    return pending.result
