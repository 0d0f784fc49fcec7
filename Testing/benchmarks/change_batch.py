"""A long batch that is killed on the way: its memory, and what the rerun loses or repeats."""

import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

from LandmarkRegistrationLib.io.tables import write_table
from Testing.tables import read_table

from .pairs import REAL_PAIRS, scan_path

KILLED_AT = 0.2  # early, so that the rerun's workers live through most of the pairs


def long_batch(count, jobs):
    with tempfile.TemporaryDirectory() as folder:
        table, output = Path(folder, "pairs.csv"), Path(folder, "out")
        scans = list(map(scan_path, REAL_PAIRS["meningioma"]))
        write_table(table, ("id", "baseline", "followup"), ([n, *scans] for n in range(count)))
        command = [sys.executable, "-m", "LandmarkRegistrationLib", "batch", table, "-o", output]
        command += ["--jobs", str(jobs)]
        _watch(command, output, stop_at=KILLED_AT * count)
        before = _finished(output)
        memory = _watch(command, output, stop_at=count + 1)
        after = _finished(output)
        verdicts = Counter(
            r.cells["verdict"] for r in read_table(output / "summary.csv", ["id"]).rows
        )
    repeated = sum(after.get(name) != stamp for name, stamp in before.items())
    print(f"killed after {len(before)} of {count}; lost {count - len(after)}, repeated {repeated}")
    print(f"summary: {dict(verdicts)}")
    step = max((count - len(before)) // 4, 1)
    for start in range(len(before), count, step):
        if taken := [mb for done, mb in memory if start <= done < start + step]:
            print(f"pairs {start + 1} to {min(start + step, count)}: at most {max(taken):.0f} MB")


def _finished(output):
    """When each complete pair was written. The transform is the last file to arrive."""
    return {path.parent.name: path.stat().st_mtime_ns for path in output.glob("*/transform.tfm")}


def _watch(command, output, stop_at):
    """(pairs finished, MB of the batch and its workers) until it ends or is killed."""
    samples = []
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as batch:
        while batch.poll() is None:
            if (done := len(_finished(output))) >= stop_at:
                batch.kill()
                break
            with suppress(psutil.NoSuchProcess):
                family = (batch, *batch.children(recursive=True))
                samples.append((done, sum(each.memory_info().rss for each in family) / 2**20))
            time.sleep(0.25)
    return samples
