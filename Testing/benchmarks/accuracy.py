"""Accuracy of each stage, and the verdicts, on follow-ups simulated from real heads."""

import argparse
from collections import defaultdict
from itertools import combinations

import numpy as np

from LandmarkRegistrationLib.core.transforms import rms_difference
from LandmarkRegistrationLib.rigid.pipeline import register_anatomies
from LandmarkRegistrationLib.validation.simulate import CASES
from Testing.heads import analysed, distances
from Testing.real_scans import DATA

from .pairs import HEADS, add_cache_option, scan_path, simulated_pair

# Each stage's own answer is scored, even where the pipeline would drop it.
EARLY_STAGES = ("landmarks", "surface")


def summary(title, values):
    print(
        f"{title:<46}n {len(values):>3}  mean {np.mean(values):.3f}  "
        f"median {np.median(values):.3f}  worst {np.max(values):.3f} mm"
    )


def simulated(population, cache):
    errors, verdicts = defaultdict(list), []
    for head in [*HEADS, *population]:
        baseline = analysed(scan_path(HEADS.get(head, head)))
        for case in CASES if head in HEADS else "ab":
            pair = simulated_pair(head, case, cache)
            followup = analysed(pair.moving)
            runs = {"fine": register_anatomies(baseline, followup)}
            for stage in EARLY_STAGES if case in "ab" else ():
                runs[stage] = register_anatomies(baseline, followup, until=stage)
                if stage == "surface" or runs[stage].stages[stage].kept:
                    own = rms_difference(runs[stage].stages[stage].matrix, pair.truth, pair.centre)
                    errors[f"{stage} stage, (a) and (b)"].append(own)
            for stage, result in runs.items():
                error = rms_difference(result.matrix, pair.truth, pair.centre)
                verdicts.append((stage, error, result.verdict))
            size = "about 1 mm, (a) to (f)" if head in HEADS else "2 mm, (a) and (b)"
            errors[f"all stages, {size}"].append(verdicts[-len(runs)][1])
            if case == "a":
                moved = distances(baseline.landmarks, followup.landmarks, pair.truth)
                errors["landmarks follow the head, (a)"] += moved.values()
    for title, values in sorted(errors.items()):
        summary(title, values)
    right = [verdict for stage, error, verdict in verdicts if stage == "fine" and error <= 1]
    wrong = [verdict for _, error, verdict in verdicts if error > 1]
    print(f"full runs within 1 mm that pass: {right.count('pass')} of {len(right)}")
    print(f"runs of any length over 1 mm off that pass: {wrong.count('pass')} of {len(wrong)}")


def strangers(population):
    heads = [analysed(scan_path(name)) for name in population]
    pairs = [(a, b) for a, b in combinations(range(len(heads)), 2) if b - a <= 2]
    results = [register_anatomies(heads[a], heads[b]) for a, b in pairs]
    failed = sum(result.verdict == "fail" for result in results)
    best = max(result.evidence["match"] for result in results)
    print(f"two different people that fail: {failed} of {len(pairs)}; highest match {best:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_cache_option(parser)
    cache = parser.parse_args().cache
    files = sorted((DATA / "population").glob("*.nii.gz"))
    population = [f"population/{path.name.removesuffix('.nii.gz')}" for path in files]
    simulated(population, cache)
    strangers(population)


if __name__ == "__main__":
    main()
