"""Real pairs, which have no known truth. Distances are RMS over an 80 mm ball in the head.

stages: how far each early stage lies from the final fit. loops: A to B to C against A to C, and
the verdicts. strangers: the verdicts on two people. displaced: those on fits put 1.05 mm off.
"""

import argparse
from collections import Counter
from itertools import combinations

import numpy as np

from LandmarkRegistrationLib.rigid.pipeline import register_anatomies
from Testing import people
from Testing.heads import real_anatomy as anatomy
from Testing.people import registered as result

from . import methods
from .pairs import scan_path
from .worker import Worker

LOOPS = {"volunteer, T1": people.VOLUNTEER_T1} | people.PEOPLE
DISPLACED_MM = 1.05


def spread(values):
    return f"n {len(values):>3}  median {np.median(values):.2f}  worst {np.max(values):.2f} mm"


def stages(_):
    """The early stages are those of the full run: nothing later has a say in them."""
    others = [pair for scans in people.PEOPLE.values() for pair in combinations(scans, 2)]
    others = [pair for pair in others if pair not in people.T1_PAIRS]
    for title, pairs in (("T1 with T1", people.T1_PAIRS), ("other sequences", others)):
        rows = []
        for fit in (result(*pair) for pair in pairs):
            rows.append([people.stage_distance(fit, name) for name in ("landmarks", "surface")])
        landmarks, scalp = np.transpose(rows)
        for name, values in (
            ("landmarks", landmarks),
            ("scalp", scalp),
            ("scalp, where there are landmarks", scalp + 0 * landmarks),
            ("scalp less landmarks", scalp - landmarks),
        ):
            print(f"{title + ': ' + name:<52}{spread(values[np.isfinite(values)])}")


def loops(options):
    for title, scans in LOOPS.items():
        results = {pair: result(*pair) for pair in combinations(scans, 2)}
        verdicts = dict(Counter(each.verdict for each in results.values()))
        measures = {
            name: [each.evidence[name] for each in results.values()]
            for name in ("error_mm", "distortion_mm")
        }
        print(f"{title}: {verdicts}")
        for name, values in measures.items():
            print(f"  {name:<22}{spread(values)}")
        if len(scans) < 3:
            continue
        centres = {name: anatomy(name).pose.brain_centre for name in scans}
        found = {"ours": {pair: each.matrix for pair, each in results.items()}}
        for peer in options.peers if title in options.peers_on else ():
            with Worker(f"{methods.__name__}:{peer}") as worker:
                found[peer] = {pair: worker.run(*map(scan_path, pair)).matrix for pair in results}
        for method, matrices in found.items():
            print(f"  loops, {method:<15}{spread(people.loop_errors(scans, matrices, centres))}")


def strangers(options):
    pairs = people.strangers()
    chosen = np.random.default_rng(0).permutation(len(pairs))[: options.count]
    verdicts, best = Counter(), {}
    for pair in (pairs[index] for index in chosen):
        fit = register_anatomies(*map(anatomy, pair))
        kind = " with ".join(sorted(anatomy(name).sequence for name in pair))
        chance = np.clip(fit.evidence["chance_match"], 0, 0.6)
        score = (fit.evidence["match"] - chance) / (1 - chance)
        best.setdefault(kind, []).append(score)
        verdicts["called mirrored" if "mirror" in fit.reasons[0] else fit.verdict] += 1
    print(f"two different people: {dict(verdicts)}")
    for kind, scores in sorted(best.items()):
        print(f"  {kind:<18}n {len(scores):>3}  highest same-subject score {max(scores):.2f}")


def displaced(_):
    """Through given landmarks, as a user could: each pair along or about one axis in turn."""
    pairs = [pair for scans in people.PEOPLE.values() for pair in combinations(scans, 2)]
    verdicts = Counter(
        people.displaced(*pair, DISPLACED_MM, axis=number % 6).verdict
        for number, pair in enumerate(pairs)
    )
    print(f"true pairs put {DISPLACED_MM} mm off: {dict(verdicts)}")


def main():
    parts = {part.__name__: part for part in (stages, loops, strangers, displaced)}
    parser = argparse.ArgumentParser("Testing/benchmarks/run real", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--peers", nargs="+", choices=methods.PEERS, default=(), help="in loops")
    parser.add_argument("--peers-on", nargs="+", choices=LOOPS, default=["volunteer, T1"])
    parser.add_argument("--count", type=int, default=250, help="of the pairs of strangers")
    options = parser.parse_args()
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
