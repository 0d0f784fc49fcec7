"""The surfaces and landmarks of one generated person.

Figures are LPS mm from the anterior commissure of an average adult, with the line to the posterior
commissure level. ``Person.scale`` then stretches that frame into the person's own head space.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...core.transforms import unit_vectors
from .shapes import Points, Waves, carve, ellipsoid, join, mirrored, ramp, rod

EYE_RADIUS_MM = 12.0
SKULL_MM = 6.5
SINUS_DEPTH_MM = 3.5  # from the inner table to the centre line of a sinus
VAULT_CENTRE = (0.0, 16.0, 6.0)
DENS_TIP = (0.0, 24.0, -70.0)
TUMOUR_CENTRE = (-31.0, -8.0, 32.0)


class Person:
    """Person 0 has average proportions; any other number draws its own."""

    def __init__(self, number: int) -> None:
        random = np.random.default_rng(number)

        def vary(mean: float, spread: float) -> float:
            return mean + spread * random.uniform(-1, 1) * (number != 0)

        self.scale = np.array([vary(1, 0.06), vary(1, 0.06), vary(1, 0.05)])
        self.scalp_mm = vary(6.5, 1.2)
        self.taper = vary(0.1, 0.05)  # how much narrower the forehead is than the back
        self.eye = (vary(32, 2), vary(-58, 1.5), vary(-32, 1.5))  # the left one
        self.nose_tip = (0.0, vary(-94, 4), vary(-60, 3), vary(9, 1))
        self.dominant_side = 1 if number % 3 == 2 else -1  # the right, in most people
        self.confluence_x = self.dominant_side * vary(3.5, 2)
        self.confluence_z = vary(-17, 3)
        self.bumps = Waves.random(random, 150, 5)
        self.folds = Waves.random(random, 20, 16)
        self.streaks = Waves.random(random, 24, 8)

    def vault(self, points: Points) -> np.ndarray:
        """The inner table of the skull, closed below as if it had no base."""
        x, y, z = points
        # A skull is an egg, and squarer than an ellipsoid at the forehead and the shoulders.
        narrowed = x * (1 - self.taper * np.clip((y - 25) / 85, -1, 0.3))
        height = np.clip((z - VAULT_CENTRE[2]) / 67, -1, 1) ** 2
        squared = 1 - 0.11 * height
        egg = (narrowed * squared, (y - VAULT_CENTRE[1]) * squared, z - VAULT_CENTRE[2])
        dome = ellipsoid(egg, (0, 0, 0), (67, 85, 67))
        dome += 1.1 * self.bumps(points) * ramp(z, -20, 20)
        return join(dome, posterior_fossa(points), 6)

    def cavity(self, points: Points, vault: np.ndarray) -> np.ndarray:
        """The inside of the skull: the vault, above the three fossae of the base."""
        _, y, z = points
        floor = -15 - 5 * ramp(y, -45, -5) - 10 * ramp(y, 0, 35)
        temporal = ellipsoid(mirrored(points), (39, 6, -20), (23, 35, 21))
        fossae = np.minimum(temporal, posterior_fossa(points))
        return np.maximum(vault, join(floor - z, fossae, 6))

    def skin(self, points: Points, vault: np.ndarray) -> np.ndarray:
        x, y, z = points
        both = mirrored(points)
        cheeks = ellipsoid(points, (0, -18, -52), (69, 60, 60))
        jaw = ellipsoid(points, (0, -29, -95), (53, 55, 42))
        neck = np.hypot(x, (y - 36 + 0.1 * np.minimum(z + 70, 0)) * 0.98) - 56
        body = join(join(cheeks, jaw, 10), np.maximum(neck, z + 30), 12)
        head = join(vault - SKULL_MM - self.scalp_mm, body, 8)
        head = join(head, rod(both, (0, -76.5, -7, 7), (42, -60, -12, 7)), 7)  # brow
        head = join(head, rod(both, (43, -46, -42, 16), (56, -5, -36, 15)), 10)  # cheekbone
        eye_x, eye_y, eye_z = self.eye
        head = carve(head, ellipsoid(both, (eye_x + 2, eye_y - 21, eye_z), (19, 13, 11)), 6)
        lids = ellipsoid(both, self.eye, (EYE_RADIUS_MM + 2.5,) * 3)
        bridge = rod(points, (0, -72, -29, 6.5), self.nose_tip)
        wings = rod(both, (0, -70, -38, 9), (9, -82, -64, 9))
        return join(join(head, lids, 4), join(bridge, wings, 6), 4)

    def tentorium(self, points: Points) -> np.ndarray:
        """Height above the tent, whose ridge runs from the splenium down to the confluence."""
        x, y, z = points
        ridge = self.confluence_z + 22 * np.clip((92 - y) / 48, 0, 1) - 22 * ramp(y, 42, 10)
        rim = self.confluence_z - 7
        return z - rim - (ridge - rim) * np.clip(1 - np.abs(x) / 56, 0, 1) ** 1.3

    @cached_property
    def sagittal_sinus(self) -> np.ndarray:
        """Rows (x, y, z, radius) from the confluence to the forehead, about 0.5 mm apart."""
        part = np.linspace(0, 1, 501)
        first = np.arctan2(self.confluence_z - VAULT_CENTRE[2], 77)
        angle = first + part * (np.radians(172) - first)
        starts = np.add(VAULT_CENTRE, np.outer(self.confluence_x * ramp(part, 0.3, 0), (1, 0, 0)))
        line = self._under_skull(starts, np.column_stack([0 * part, np.cos(angle), np.sin(angle)]))
        return np.column_stack([line, 4.4 - 2.8 * ramp(part, 0.25, 1)])

    def transverse_sinus(self, side: int) -> np.ndarray:
        """Rows (x, y, z, radius) from the confluence, through the sigmoid, down the jugular."""
        confluence = self.sagittal_sinus[0, :3]
        angle = np.radians(np.linspace(14, 88, 9))
        starts = np.column_stack([0 * angle, 0 * angle + 42, confluence[2] - 4.5 * angle])
        outward = np.column_stack([side * np.sin(angle), np.cos(angle), 0 * angle])
        below = np.array([(50, 35, -37), (42, 33, -50), (30, 24, -58), (33, 14, -190)])
        line = np.vstack([confluence, self._under_skull(starts, outward), below * (side, 1, 1)])
        return np.column_stack([line, np.full(len(line), 4.4 if side == self.dominant_side else 3)])

    def landmarks(self) -> dict[str, np.ndarray]:
        """The true points, by the definitions of Demir (2010), section 3.1."""
        left = np.array(self.eye)
        right = left * (-1, 1, 1)
        sinus = self.sagittal_sinus[:, :3]
        heights = (sinus - left) @ np.cross(right - left, sinus[0] - left)
        return {
            "nose": self._nose(),
            "eye_left": left,
            "eye_right": right,
            "sinus_confluence": sinus[0],
            "sinus_apex": sinus[np.argmax(np.abs(heights))],
            "dens": np.array(DENS_TIP),
        }

    def _nose(self) -> np.ndarray:
        """The skin on the midline, midway in height between the nasion and the tip."""
        heights = np.arange(-72, -10, 0.1)
        profile = _surface(
            lambda points: self.skin(points, self.vault(points)),
            np.outer(heights, (0, 0, 1)) + np.array([0, -50, 0]),
            np.array([0, -1, 0]),
        )
        tip = np.argmin(profile[:, 1])
        nasion = tip + np.argmax(profile[tip:, 1])
        return profile[(tip + nasion) // 2]

    def _under_skull(self, starts: np.ndarray, directions: np.ndarray) -> np.ndarray:
        return _surface(lambda points: self.vault(points) + SINUS_DEPTH_MM, starts, directions)


def posterior_fossa(points: Points) -> np.ndarray:
    return ellipsoid(points, (0, 50, -31), (54, 42, 29))


def _surface(
    shape: Callable[[Points], np.ndarray], starts: np.ndarray, directions: np.ndarray
) -> np.ndarray:
    """Where rays from inside a shape leave it, by bisection."""
    points, step = starts, 64.0 * unit_vectors(directions)
    for _ in range(20):
        x, y, z = (points + step).T
        points, step = points + step * (shape((x, y, z)) < 0)[:, None], step / 2
    return points
