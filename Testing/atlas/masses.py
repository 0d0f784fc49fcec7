"""A mass put into a real head, which pushes the brain aside by a known displacement."""

from dataclasses import dataclass

import numpy as np

from LandmarkRegistrationLib.core.geometry import lattice
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.imaging.filtering import cropped, smoothed

# Centres in the atlas, LPS mm. Each mass has a broad base on the dura.
SITES = {"falx": (12, -22, 42), "convexity": (-50, 18, 44), "skull base": (6, -26, -12)}
# The brightness of the rim and of the centre, as shares of typical brain tissue.
KINDS = {"solid": (1.9, 1.9), "ring": (1.9, 0.55), "dark": (0.55, 0.55)}
RADIUS_MM, RIM_MM = 18.0, 4.0
REPLACED_MM = 12.0  # the ball of brain that it replaces; the rest of its volume pushes
REACH_MM = 60.0
OEDEMA_MM, OEDEMA_DARKENING = 8.0, 0.2
NEAR_MM = 15.0


@dataclass(frozen=True, eq=False)
class Mass:
    """``origins`` are where the brain at ``points`` lay in the healthy head."""

    scan: Volume
    mask: Volume
    centre: np.ndarray
    points: np.ndarray
    origins: np.ndarray

    def errors(self, transform, healthy):
        """Mean and 95th percentile in mm against the healthy head's fit: near, then further."""
        apart = np.linalg.norm(transform.map(self.points) - healthy.map(self.origins), axis=1)
        near = np.linalg.norm(self.points - self.centre, axis=1) < RADIUS_MM + NEAR_MM
        return [(apart[part].mean(), np.percentile(apart[part], 95)) for part in (near, ~near)]


def with_mass(scan, brain, transform, site, kind):
    """``brain`` and ``transform`` are the healthy scan's mask and its fit, which finds the site."""
    centre = transform.unmap(np.array([SITES[site]], float))[0]
    inside, free = smoothed(brain, 1.0, 2.0), smoothed(brain, 4.0, 2.0)

    def origins(points):
        radius = np.maximum(np.linalg.norm(points - centre, axis=-1), RADIUS_MM)
        push = 1 - np.cbrt(radius**3 - RADIUS_MM**3 + REPLACED_MM**3) / radius
        push *= np.clip(2 * free.sample(points) - 1, 0, 1)  # the skull does not give way
        push *= np.clip(3 * (1 - radius / REACH_MM), 0, 1)
        return points - push[..., None] * (points - centre)

    ill = scan.with_array(scan.array.astype(np.float32))
    box = cropped(ill, centre, REACH_MM)
    points = box.to_world(lattice(*map(range, box.shape)))
    radius, within = np.linalg.norm(points - centre, axis=-1), inside.sample(points)
    tissue = np.median(box.array[within > 0.5])
    oedema = np.clip(2 * (RADIUS_MM + OEDEMA_MM - radius) / OEDEMA_MM, 0, 1) * within
    pushed = scan.sample(origins(points)) * (1 - OEDEMA_DARKENING * oedema)
    share = np.clip((RADIUS_MM - radius) / 2 + 0.5, 0, 1) * within
    core = (radius < RADIUS_MM - RIM_MM) & (free.sample(points) > 0.85)
    box.array[:] = pushed + share * (tissue * np.where(core, *KINDS[kind][::-1]) - pushed)

    sample = inside.to_world(np.argwhere(inside.array > 0.9)[::5])
    sample = sample[np.linalg.norm(sample - centre, axis=1) > RADIUS_MM]
    return Mass(ill, box.with_array(share > 0.5), centre, sample, origins(sample))
