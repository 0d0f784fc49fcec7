"""The pairs of files on which the benchmarks run. What is made from real scans goes in a cache."""

import argparse
import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from LandmarkRegistrationLib import validation
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.validation.phantom.head import demo_pair
from LandmarkRegistrationLib.validation.rough_head import rough_head
from LandmarkRegistrationLib.validation.simulate import simulate
from Testing.people import CT_AND_MR, MENINGIOMA, visits
from Testing.real_scans import DATA

from .worker import ROOT

HEADS = {
    "remind": "contrast/remind_3d_defaced",
    "colin27": "heads/colin27_t1",
    "weasis": "heads/weasis_t1",
    "rorden": "heads/rorden_t1",
}
REAL_PAIRS = {
    "volunteer": ("volunteer/t1_2010", "heads/rorden_t1"),
    "ms01": visits("ms01")[::3],
    "ms12": visits("ms12")[::3],
    "poses": ("poses/supine", "poses/on_left_side"),
    "meningioma": MENINGIOMA,
    "strangers": ("rescan/first", "rescan/second"),
    "volunteer-t1-t2": ("volunteer/t1_2010", "volunteer/t2"),
    "ms01-t1-flair": visits("ms01")[::5],
    "ms12-t2-flair": visits("ms12")[1::4],
    "ct-mr": CT_AND_MR,
}
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "landmarkreg-benchmark"


@dataclass(frozen=True)
class Pair:
    name: str
    fixed: Path
    moving: Path
    centre: np.ndarray
    truth: np.ndarray | None = None


def add_cache_option(parser):
    def outside(text):
        if (path := Path(text).resolve()).is_relative_to(ROOT):
            raise argparse.ArgumentTypeError("must lie outside the repository")
        return path

    parser.add_argument("--cache", type=outside, default=CACHE, help="folder for simulated scans")


def scan_path(name):
    path = DATA / name if (DATA / name).is_dir() else DATA / f"{name}.nii.gz"
    if not path.exists():
        raise SystemExit(f"The scan {name} is absent; set LANDMARKREG_DATA to the data folder.")
    return path


def real_pair(name):
    fixed, moving = map(scan_path, REAL_PAIRS[name])
    return Pair(name, fixed, moving, rough_head(read_scan(fixed).volume).centre)


def simulated_pair(head, case, cache):
    fixed = scan_path(HEADS.get(head, head))
    stem = f"{Path(head).name}-{case}-{_fingerprint(fixed)}"
    moving, record = cache / f"{stem}.nii.gz", cache / f"{stem}.npz"
    if not (moving.exists() and record.exists()):
        simulated = simulate(read_scan(fixed).volume, case)
        write_as_scanned(simulated.volume, moving)
        np.savez(record, centre=simulated.centre, truth=simulated.matrix)
    with np.load(record) as saved:
        return Pair(f"{head} ({case})", fixed, moving, saved["centre"], saved["truth"])


def warm_up_pair(cache):
    """A small generated pair, with which each program loads its libraries."""
    paths = cache / "warm-up-baseline.nii.gz", cache / "warm-up-followup.nii.gz"
    if not all(path.exists() for path in paths):
        for head, path in zip(demo_pair(spacing=4.0)[:2], paths, strict=True):
            write_as_scanned(head.volume, path)
    return paths


def write_as_scanned(volume, path):
    """In 16-bit integers, as scanners store them: noisy floats take far longer to unpack."""
    write_volume(volume.with_array(np.rint(volume.array).astype(np.int16)), path)


def _fingerprint(scan):
    """Changes with the scan or the simulation, so that a cached pair is never stale."""
    code = Path(validation.__file__).parent
    files = [scan, *(code / f"{name}.py" for name in ("simulate", "alterations", "rough_head"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]
