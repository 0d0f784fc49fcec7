"""The whole command in a fresh process: start-up, report, peak memory, and growth with size."""

import argparse
import compileall
import subprocess
import sys
import tempfile
from dataclasses import replace
from statistics import median
from time import perf_counter

import numpy as np

from LandmarkRegistrationLib.cli.console import FAILED
from LandmarkRegistrationLib.imaging.filtering import smoothed
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.validation.alterations import add_noise
from LandmarkRegistrationLib.validation.rough_head import rough_head
from LandmarkRegistrationLib.validation.simulate import NOISE

from . import methods
from .change import visit
from .pairs import HEADS, Pair, add_cache_option, real_pair, simulated_pair, write_as_scanned
from .worker import ROOT, Worker

GROWTH = 10
REAL = ("volunteer", "ms01", "ct-mr", "strangers")
# The command as installed, which ends by printing its own peak memory. It does not call
# `worker.peak_mb`, whose imports would be timed with it.
WATCHED = """
from LandmarkRegistrationLib.cli.app import main
try:
    main()
finally:
    from pathlib import Path
    status = Path("/proc/self/status")
    text = status.read_text() if status.exists() else "VmHWM: nan"
    print(float(text.split("VmHWM:")[1].split()[0]) / 1024)
"""


def timed(arguments, repeats):
    """The median seconds of a Python process, and what it printed last."""
    seconds = []
    for _ in range(repeats):
        began = perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments], capture_output=True, text=True, cwd=ROOT, check=False
        )
        seconds.append(perf_counter() - began)
        if done.returncode not in (0, FAILED) or "Traceback" in done.stderr:
            raise SystemExit(f"The command failed:\n{done.stderr}")
    return median(seconds), done.stdout


def whole_command(title, pair, repeats, name="register"):
    """The command and the warm fit take turns, so that a slow spell of the machine hits both."""
    turns = []
    with Worker(f"{methods.__name__}:ours") as worker:
        worker.run(pair.fixed, pair.moving)
        for _ in range(repeats):
            with tempfile.TemporaryDirectory() as folder:
                command = ["-c", WATCHED, name, pair.fixed.resolve(), pair.moving.resolve()]
                seconds, printed = timed([*command, "-o", folder], 1)
            turns.append((seconds, worker.run(pair.fixed, pair.moving).seconds))
    seconds, warm = np.median(turns, axis=0)
    verdict, peak = printed.splitlines()[0][:40], float(printed.split()[-1])
    beside = f"{seconds / warm:5.1f} x the warm fit's {warm:.2f} s"
    print(f"{title:<32}{seconds:7.2f} s{peak:7.0f} MB{beside}  {verdict}", flush=True)
    return np.array([seconds, peak])


def enlarged(pair):
    """The same pair with ten times the voxels, and fresh noise so that it packs no better."""
    paths = [pair.moving.with_name(f"{GROWTH}x-{n}-{pair.moving.name}") for n in (0, 1)]
    for seed, (source, target) in enumerate(zip((pair.fixed, pair.moving), paths, strict=True)):
        if not target.exists():
            volume = read_scan(source).volume
            fine = smoothed(volume, 0.0, volume.spacing / np.cbrt(GROWTH))
            write_as_scanned(add_noise(fine, NOISE * rough_head(volume).tissue, seed), target)
    return replace(pair, fixed=paths[0], moving=paths[1])


def growing_masses(cache):
    """A 1 mm contrast head with four masses of 0.5 to 20 mL that grow, saved as a scanner would."""
    paths = []
    for name in ("masses", "grown"):
        source = visit("remind", name, cache)[0]
        paths.append(source.with_suffix(".nii.gz"))
        if not paths[-1].exists():
            write_as_scanned(read_scan(source).volume, paths[-1])
    return Pair("four growing masses", *paths, np.zeros(3))


def main():
    parts = ("help", "real", "pair", "growth", "change")
    parser = argparse.ArgumentParser("Testing/benchmarks/run command", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--head", choices=HEADS, default="colin27", help="of the 1 mm pair")
    parser.add_argument("--repeats", type=int, choices=range(1, 10), default=3, metavar="N")
    add_cache_option(parser)
    options = parser.parse_args()
    compileall.compile_dir(ROOT / "LandmarkRegistrationLib", quiet=1)  # as installing it does
    if "help" in options.parts:
        seconds, _ = timed(["-m", "LandmarkRegistrationLib", "--help"], options.repeats)
        print(f"{'--help':<32}{seconds:7.2f} s", flush=True)
    for name in REAL if "real" in options.parts else ():
        whole_command(f"register, {name}", real_pair(name), options.repeats)
    if "change" in options.parts:
        for pair in (real_pair("volunteer"), growing_masses(options.cache)):
            whole_command(f"change, {pair.name}", pair, options.repeats, "change")
    if {"pair", "growth"} & set(options.parts):
        pair = simulated_pair(options.head, "a", options.cache)
        usual = whole_command(f"register, {pair.name}", pair, options.repeats)
        if "growth" in options.parts:
            large = whole_command(
                f"register, {GROWTH}x the voxels", enlarged(pair), options.repeats
            )
            print("{:<32}{:7.1f} x{:7.1f} x".format("growth", *large / usual))


if __name__ == "__main__":
    main()
