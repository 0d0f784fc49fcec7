"""The eyeballs, as spheres (Demir 3.1.3)."""

from collections.abc import Iterator
from itertools import combinations
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from ...core.geometry import Plane, sphere_directions
from ...core.transforms import unit_vectors
from ...core.volume import Volume
from ...imaging.filtering import cropped, gradient, smoothed
from ..head import Head
from ..levels import percentiles
from ..spheres import BAND_MM, Sphere, fit_spheres

EYE_RADIUS_MM = 11.7  # the adult globe is 21 to 27 mm across (Bekerman et al. 2014)
OFF_MIDLINE_MM = (20.0, 44.0)  # half the distance between the pupils, child to large adult
FROM_CENTRE_MM = (50.0, 115.0)
MAX_DEPTH_MM = 26.0  # of the globe's centre beneath the head's outline
EDGE_PER_MM = 0.03  # of the tissue level
VOTING_MM = 3.0
SEEDS, FIRST_SEEDS = 10, 4  # the eyes are usually among the first
MIN_QUALITY = 0.26
PAIR_QUALITY = 0.32  # the mean of two globes that mirror each other
LONE_QUALITY = 0.48
CLEAR_QUALITY = 0.58
SMALL_RADIUS_MM, SMALL_SHIFT_MM = 10.0, 2.5  # of a sphere that tries again within a large one
SAME_GLOBE_MM = 1.0
MIRROR_MM = 9.0
AIR_LEVEL = 0.05  # of the tissue level
QUALITY = attrgetter("quality")


def find_eyes(head: Head, midline: Plane) -> list[Sphere]:
    """None, one or both eyes, in no particular order."""
    for polarity, seeds in _seeds(head, midline):
        seeds = seeds[_around(head.image, seeds, 4.0, 12).mean(1) >= AIR_LEVEL]
        if eyes := _globes(head, midline, seeds, polarity):
            # A cap of the globe does not fix a centre that lies beyond the scan.
            eyes = _polished(head, eyes, polarity)
            return [eye for eye in eyes if head.scan.volume.contains(eye.centre)]
    return []


def _globes(head: Head, midline: Plane, seeds: np.ndarray, polarity: int) -> list[Sphere]:
    """The eyes that the seeds lead to. The search widens until two are beyond doubt."""
    globes: list[Sphere] = []

    def settled_by(centres: np.ndarray, radii: ArrayLike) -> bool:
        fits = fit_spheres(head.image, centres, radii, np.full(len(centres), polarity), 60, 4)
        globes.extend(fit for fit in fits if _may_be_an_eye(head, midline, fit, polarity))
        return sum(eye.quality > LONE_QUALITY for eye in _choose(midline, globes)) == 2

    first, others = np.split(seeds, [FIRST_SEEDS])
    if len(first) == 0 or settled_by(first, EYE_RADIUS_MM):
        return _choose(midline, globes)
    # A large sphere catches the fat behind a child's dark eye, so a small one tries further out.
    small = (
        first + SMALL_SHIFT_MM * unit_vectors(first - head.centre) if polarity > 0 else first[:0]
    )
    radii = [SMALL_RADIUS_MM] * len(small) + [EYE_RADIUS_MM] * len(others)
    if radii:
        settled_by(np.vstack([small, others]), radii)
    if len(eyes := _choose(midline, globes)) == 1:
        # A faint eye draws few votes, but lies opposite the plain one.
        settled_by(midline.mirror(eyes[0].centre)[None], eyes[0].radius)
    return _choose(midline, globes)


def _around(image: Volume, centres: np.ndarray, radius: float, count: int) -> np.ndarray:
    """(centres, count) values on a sphere about each."""
    return image.sample_pattern(centres, radius * np.eye(3), sphere_directions(count))


def _seeds(head: Head, midline: Plane) -> Iterator[tuple[int, np.ndarray]]:
    """Where edges point from one radius away. The paper's seeds need a nose and upright slices.

    First with polarity 1 for eyes that are dark, as on T1, and then with -1 for bright ones.
    """
    sparse = head.depth.array[::2, ::2, ::2]
    region = head.depth.to_world(np.argwhere((sparse > 0) & (sparse < MAX_DEPTH_MM)) * 2)
    region = region[_plausible(head, midline, region)]
    if len(region) == 0:
        return
    # Nearly the whole head lies near some plausible place, so the vote is taken on a coarser copy.
    image = smoothed(cropped(head.image, region, EYE_RADIUS_MM + 6), 0.0, VOTING_MM)
    slopes = gradient(image.with_array(np.sqrt(np.clip(image.array, 0.02, 2.0)))).reshape(3, -1)
    squares = np.einsum("ij,ij->j", slopes, slopes)
    edges = np.flatnonzero(squares > (EDGE_PER_MM / 2) ** 2)
    strength = np.sqrt(squares.take(edges))
    steps = np.rint(slopes.take(edges, axis=1) * (EYE_RADIUS_MM / VOTING_MM / strength))
    moves = np.einsum("i,ij->j", image.jumps.astype(np.float32), steps).astype(np.intp)
    weights, size = np.minimum(strength, EDGE_PER_MM * 2), image.array.size
    for polarity in (1, -1):
        # Votes that leave the box are dropped, or come in at another face as mere noise.
        cells = (edges - polarity * moves).clip(0, size - 1)
        votes = np.bincount(cells, weights, size)
        votes[[0, -1]] = 0
        tally = smoothed(image.with_array(votes.reshape(image.shape)), 1.5)
        yield polarity, _most_voted(head, midline, tally)


def _most_voted(head: Head, midline: Plane, tally: Volume) -> np.ndarray:
    strong = np.flatnonzero(tally.array > 0.2 * tally.array.max())
    points = tally.to_world(np.column_stack(np.unravel_index(strong, tally.shape)))
    possible = _plausible(head, midline, points)
    possible[possible] = head.shows(points[possible])
    points, counts = points[possible], tally.array.take(strong[possible])
    seeds: list[np.ndarray] = []
    while len(seeds) < SEEDS and counts.any():
        seeds.append(points[np.argmax(counts)])
        counts[np.square(points - seeds[-1]) @ np.ones(3) < EYE_RADIUS_MM**2] = 0
    return np.reshape(seeds, (-1, 3))


def _plausible(head: Head, midline: Plane, points: np.ndarray) -> np.ndarray:
    aside, away = np.abs(midline.height(points)), np.linalg.norm(points - head.centre, axis=-1)
    return (
        (aside > OFF_MIDLINE_MM[0])
        & (aside < OFF_MIDLINE_MM[1])
        & (away > FROM_CENTRE_MM[0])
        & (away < FROM_CENTRE_MM[1])
        & (head.depth.sample(points) < MAX_DEPTH_MM)
    )


def _may_be_an_eye(head: Head, midline: Plane, globe: Sphere, polarity: int) -> bool:
    return bool(
        globe.quality > MIN_QUALITY
        and head.scan.volume.contains(globe.centre)
        and _plausible(head, midline, globe.centre)
        and _holds_fluid(head, globe, polarity)
    )


def _choose(midline: Plane, globes: list[Sphere]) -> list[Sphere]:
    """The best mirrored pair, else one globe that is beyond doubt."""
    pairs = [
        [first, second]
        for first, second in combinations(globes, 2)
        if np.linalg.norm(midline.mirror(first.centre) - second.centre) < MIRROR_MM
        and first.quality + second.quality > 2 * PAIR_QUALITY
    ]
    lone = [[globe] for globe in globes if globe.quality > LONE_QUALITY]
    return max(pairs + lone, key=lambda eyes: sum(eye.quality - 0.2 for eye in eyes), default=[])


def _holds_fluid(head: Head, globe: Sphere, polarity: int) -> bool:
    """Vitreous is even and gives signal; the air of a sinus or of a defacing cut gives none."""
    directions = sphere_directions(40)
    radii = np.array([0.5 * globe.radius, globe.radius + BAND_MM])
    within, around = head.image.sample(globe.centre + radii[:, None, None] * directions)
    (faintest,) = percentiles(within, 15)
    # A steady fall of signal across the globe is the coil's or the slab's, and not unevenness.
    within = within - directions @ (3 * within @ directions / len(directions))
    low, level, high = percentiles(within, 15, 50, 75)
    contrast = polarity * (percentiles(around, 50 + 25 * polarity)[0] - level)
    has_signal = level > AIR_LEVEL and low > 0.3 * level and faintest > 0.15 * level
    return bool(has_signal and contrast > max(2 * (high - low), 0.1))


def _polished(head: Head, eyes: list[Sphere], polarity: int) -> list[Sphere]:
    """Fit once more on the scan's own voxels."""
    centres = np.array([eye.centre for eye in eyes])
    region = head.closeup(cropped(head.volume, centres, 24.0), 1.0)
    corrected, plain = (
        _around(each, centres, EYE_RADIUS_MM, 60).mean(1) for each in (head.image, region)
    )
    gains = polarity * corrected / np.maximum(plain, 1e-6)
    fits = fit_spheres(region, centres, EYE_RADIUS_MM, gains, 300, 12)
    doubtful = [index for index, fit in enumerate(fits) if fit.quality < CLEAR_QUALITY]
    if polarity < 0 or not doubtful:
        return fits
    # Fat behind a dark globe, or a movement during the scan, gives it a second outline.
    shifts = SMALL_SHIFT_MM * sphere_directions(6)
    starts = np.vstack([fits[index].centre + shifts for index in doubtful])
    rivals = fit_spheres(region, starts, SMALL_RADIUS_MM, gains[doubtful].repeat(6), 60, 3)
    for turn, index in enumerate(doubtful):
        best = max(rivals[6 * turn :][:6], key=QUALITY)
        if np.linalg.norm(best.centre - fits[index].centre) > SAME_GLOBE_MM:
            others = fit_spheres(region, best.centre[None], best.radius, gains[[index]], 300, 12)
            fits[index] = max(fits[index], *others, key=QUALITY)
    return fits
