"""Morphs that are wrong, for the verdict to catch. Each takes a fit and gives a transform."""

from dataclasses import replace

import numpy as np

from LandmarkRegistrationLib.atlas.evidence import gather_evidence, weakest_structure
from LandmarkRegistrationLib.atlas.morph import morph
from LandmarkRegistrationLib.atlas.verdict import judge
from LandmarkRegistrationLib.core.progress import Progress

# In the atlas, LPS mm: the frontal, parietal and temporal lobes and the basal ganglia of each side.
SLIP_CENTRES = [
    (side * left, back, up)
    for left, back, up in ((35, -25, 25), (38, 50, 35), (48, 20, -15), (20, 0, 5))
    for side in (1, -1)
]


def rippled(fit):
    """Waves of 60 mm displace the delivered morph by 4.9 mm RMS."""
    field = fit.transform
    return displaced(field, 4 * np.sin(2 * np.pi * field.nodes[..., [1, 2, 0]] / 60))


def slipped(fit, centre):
    """One region is displaced by up to 12 mm, and the rest is right."""
    field = fit.transform
    apart = np.linalg.norm(field.map(field.nodes) - centre, axis=-1, keepdims=True)
    return displaced(field, np.exp(-((apart / 35) ** 4)) * np.array([0, 8.5, 8.5]))


def misled(fit):
    """The morph is run in earnest, but towards a texture that lies 8 mm off."""
    target = fit.edges.target
    affine = target.affine.copy()
    affine[:3, 3] += (0, 5.7, 5.7)
    edges = replace(fit.edges, target=replace(target, affine=affine))
    return morph(fit.matches, edges, fit.before_morph, Progress())


def stranded(fit):
    """The morph is run on the right texture, but from a start twisted by 12° within the skull."""
    field = fit.before_morph
    offsets = field.nodes - fit.edges.points.mean(0)
    start = displaced(field, np.radians(12) * np.cross(field.affine[:3, 0] / 3, offsets))
    return morph(fit.matches, fit.edges, start, Progress())


def displaced(field, shifts):
    return replace(field, displacements=(field.displacements + shifts).astype(np.float32))


def judged(fit, transform, atlas, brain):
    """The evidence and the judgement with ``transform`` delivered.

    The chamfer distance stays the good morph's, so it cannot be what gives a bad one away.
    """
    fit = replace(
        fit, steps=fit.steps | {"local": replace(fit.steps["local"], transform=transform)}
    )
    evidence = gather_evidence(fit, atlas, 1.0, 1.0, brain, None)
    return evidence, judge(evidence, weakest_structure(fit, atlas))
