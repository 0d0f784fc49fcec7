"""The rigid alignment: from the detected landmarks, or again from the user's."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from time import perf_counter

import numpy as np

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.result import StageName
from ...core.scan import Scan
from ...io.staging import PathLike
from ...rigid import RegistrationResult, register_anatomies
from ..model.state import Alignment
from ..scene.workspace import Workspace
from .pair import Aligned, Anatomies, ScanPair, Step, find_all, scans_of
from .saving import Saver


def align_rigidly(read: Callable[[], list[Scan]], overall: Progress, warp: Step | None) -> Aligned:
    began, share = perf_counter(), 0.2 if warp else 0.55
    found = find_all(read(), overall.part(0.05, share))
    seconds, alignments = (perf_counter() - began) / (len(found) - 1), []
    for later, span in zip(found[1:], pairwise(np.linspace(share, 1, len(found))), strict=True):
        progress, pair = overall.part(*span), (found[0], later)
        result = register_anatomies(*pair, progress=progress.part(0.0, 0.2 if warp else 1.0))
        opening = replace(result.stages["landmarks"], seconds=seconds)
        result = replace(result, stages={**result.stages, "landmarks": opening})
        detected = Alignment((found[0].landmarks, later.landmarks)).with_result(result)
        alignments.append(warp(detected, pair, progress.part(0.2, 1.0)) if warp else detected)
    return Aligned(alignments, [scan.volume for scan in scans_of(found)], found)


class Refiner:
    def __init__(self, workspace: Workspace, pair: ScanPair) -> None:
        self._workspace, self._pair = workspace, pair

    def refine(self, until: StageName, then: Step | None, wait: bool) -> None:
        shown, share = self._workspace.require().shown, 0.25 if self._workspace.warping else 2 / 3

        def work(found: Anatomies, progress: Progress) -> Alignment:
            result = register_anatomies(
                found[0],
                found[1],
                until=until,
                baseline_landmarks=shown.included[0],
                followup_landmarks=shown.included[1],
                progress=progress.part(0.0, share),
            )
            refined = shown.with_result(result)
            return then(refined, found, progress.part(share, 1.0)) if then else refined

        analysing = share / (1 + share)  # it takes as long as the fit
        self._pair.run(work, partial(self._workspace.succeed, shown), analysing, wait)

    def export(self, directory: PathLike, saver: Saver, *, wait: bool) -> None:
        def save(alignment: Alignment, found: Anatomies, progress: Progress) -> Alignment:
            result = alignment.result(RegistrationResult, scans_of(found))
            saver.registration(result, directory, progress)
            return alignment

        if (shown := self._workspace.require().shown).current:
            self._pair.export(RegistrationResult, saver.registration, directory, wait)
        elif shown.problem:
            raise InputError(shown.problem)
        else:
            self.refine("landmarks", save, wait)
