"""Us beside elastix, greedy, ANTs and SimpleITK, from files to matrix in a warm process.

Error is the RMS distance over an 80 mm ball: from the truth on simulated pairs, and between the
forward and the inverted backward registration on real ones. Ratio is time over the fastest peer's.
`bundled` is ours without the faster gzip reader, as in Slicer.
"""

import argparse
import math
from contextlib import ExitStack
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from statistics import median

import numpy as np

from LandmarkRegistrationLib.core.transforms import rms_difference
from LandmarkRegistrationLib.io.tables import write_table
from LandmarkRegistrationLib.validation.simulate import CASES

from . import methods
from .methods import PEERS
from .pairs import HEADS, REAL_PAIRS, add_cache_option, real_pair, simulated_pair, warm_up_pair
from .worker import MethodFailed, Worker

OURS = ("ours", "bundled")


@dataclass
class Row:
    pair: str
    method: str
    seconds: float = math.nan
    ratio: float = math.nan
    error_mm: float = math.nan
    peak_mb: float = math.nan
    note: str = ""


def measure(pair, method, worker, runs):
    reference = pair.truth
    if reference is None:
        reference = np.linalg.inv(worker.run(pair.moving, pair.fixed).matrix)
    return Row(
        pair.name,
        method,
        seconds=median(run.seconds for run in runs),
        error_mm=rms_difference(runs[0].matrix, reference, pair.centre),
        peak_mb=max(run.peak_mb for run in runs),
        note=runs[0].verdict,
    )


def compare(pair, workers, repeats):
    """One row for each method.

    They take turns run by run: each has all the cores, and a slow spell of the machine hits all.
    """
    runs, done = {method: [] for method in workers}, {}
    for _ in range(repeats):
        for method in [method for method in workers if method not in done]:
            try:
                runs[method].append(workers[method].run(pair.fixed, pair.moving))
                if len(runs[method]) == repeats:
                    done[method] = measure(pair, method, workers[method], runs[method])
            except MethodFailed as error:
                done[method] = Row(pair.name, method, note=f"failed: {error}")
    rows = [done[method] for method in workers]
    times = [row.seconds for row in rows if row.method in PEERS and math.isfinite(row.seconds)]
    for row in rows:
        row.ratio = row.seconds / min(times, default=math.nan)
    return rows


def print_rows(rows):
    for row in rows:
        figures = f"{row.seconds:8.2f}{row.ratio:7.2f}{row.error_mm:10.3f}{row.peak_mb:9.0f}"
        print(f"{row.pair:<17}{row.method:<14}{figures}  {row.note}".rstrip(), flush=True)


def summary(rows):
    """Each method's medians over the simulated pairs, and its worst error."""
    for method in dict.fromkeys(row.method for row in rows):
        own = [row for row in rows if row.method == method and row.pair not in REAL_PAIRS]
        figures = np.array([astuple(row)[2:6] for row in own if math.isfinite(row.seconds)])
        if len(figures):
            _, ratio, error, _ = figures.max(0)
            note = f"worst {error:.3f} mm and ratio {ratio:.2f}; {len(figures)} of {len(own)} ran"
            yield Row("median", method, *np.median(figures, axis=0), note)


def parse_arguments():
    parser = argparse.ArgumentParser("Testing/benchmarks/run peers", description=__doc__)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    names = [*HEADS, *REAL_PAIRS]
    parser.add_argument("--pairs", nargs="+", choices=names, default=names, help="heads and pairs")
    parser.add_argument(
        "--cases", nargs="+", choices=CASES, default=["a", "b"], help="to simulate (default: a b)"
    )
    parser.add_argument("--repeats", type=int, choices=range(1, 10), default=1, metavar="N")
    parser.add_argument("--csv", type=Path, help="also write the rows to this file")
    add_cache_option(parser)
    return parser.parse_args()


def main():
    options = parse_arguments()
    heads = [name for name in options.pairs if name in HEADS]
    pairs = [simulated_pair(head, case, options.cache) for head in heads for case in options.cases]
    pairs += [real_pair(name) for name in options.pairs if name in REAL_PAIRS]
    warm_up, rows = warm_up_pair(options.cache), []
    with ExitStack() as stack:
        workers = {}
        for method in (*OURS, *dict.fromkeys(options.peers)):
            workers[method] = stack.enter_context(Worker(f"{methods.__name__}:{method}"))
            try:
                workers[method].run(*warm_up)
            except MethodFailed as error:
                raise SystemExit(f"{method} does not run: {error}") from None
        print(f"{methods.THREADS} cores. On real pairs the error is forward against backward.")
        print(f"{'pair':<17}{'method':<14}{'seconds':>8}{'ratio':>7}{'error mm':>10}{'peak MB':>9}")
        for pair in pairs:
            rows += compare(pair, workers, options.repeats)
            print_rows(rows[-len(workers) :])
    print_rows(summary(rows))
    if options.csv:
        write_table(options.csv, [field.name for field in fields(Row)], map(astuple, rows))


if __name__ == "__main__":
    main()
